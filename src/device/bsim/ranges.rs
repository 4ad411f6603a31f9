//! The values that a parameter may have once its size and temperature terms are added.

use super::card::ModelCard;
use super::parameters::Name::{self, *};
use super::parameters::ROWS;
use super::size::Size;
use super::table::{Generation, Values};

/// Why a card and an instance make no transistor.
pub struct Fault {
    /// The parameter to point at.
    pub parameter: Option<Name>,
    pub message: String,
    pub hint: String,
}

/// L, W and P terms can carry a parameter out of its range. These are moved back, and libraries rely on that.
pub fn move_into_range(card: &ModelCard, p: &mut Values) {
    let is_bsim4 = card.generation == Generation::Bsim4;
    let mut raise = |names: &[Name], floor: f64| names.iter().for_each(|&name| p[name] = p[name].max(floor));
    if is_bsim4 {
        raise(&[RSW, RSWMIN, RDW, RDWMIN, EU], 0.0);
        raise(&[CKAPPAS, CKAPPAD], 0.02);
        raise(&[NGCON], 1.0);
    }
    if p[PARAMCHK] == 1.0 {
        let mut raise = |names: &[Name], floor: f64| names.iter().for_each(|&name| p[name] = p[name].max(floor));
        raise(&[RDSW, RDSWMIN, CGSO, CGDO, CGBO, LC], 0.0);
        raise(&[A2], 0.01);
        raise(&[XN], 3.0);
        if is_bsim4 {
            raise(&[PRWG], 0.0);
        }
        if p[A2] > 1.0 {
            (p[A1], p[A2]) = (0.0, 1.0);
        }
    }
}

pub fn check_ranges(card: &ModelCard, p: &Values, size: &Size) -> Result<(), Fault> {
    let fault = |name: Name, demand: &str| {
        let spelling = card.generation.spelling(name);
        Err(Fault {
            parameter: Some(name),
            message: format!("`{spelling}` must {demand}, but is {:.4e} at this size and temperature", p[name]),
            hint: format!("{spelling}: {}", ROWS[name as usize].meaning),
        })
    };
    let mut positive = vec![TOXE, TOXP, TOXM, EPSROX, NDEP, NSUB, NSD, XJ, U0, VSAT, PCLM, NJS, NJD];
    let is_on = |selector| p[selector] != 0.0;
    positive.extend([EOT, EPSRSUB, NI0SUB].into_iter().filter(|_| is_on(MTRLMOD)));
    positive.extend([TOXREF, NIGC, POXEDGE].into_iter().filter(|_| is_on(IGCMOD)));
    positive.extend([TOXREF, NIGBACC, NIGBINV].into_iter().filter(|_| is_on(IGBMOD)));
    positive.extend([XRCRG1].into_iter().filter(|_| p[RGATEMOD] > 1.0));
    positive.extend([SCREF].into_iter().filter(|_| is_on(WPEMOD)));
    if let Some(&name) = positive.iter().find(|&&name| p[name].is_nan() || p[name] <= 0.0) {
        return fault(name, "be positive");
    }
    let not_negative = [NGATE, DVT1, DVT1W, DSUB, DROUT, DELTA, CLC, FPROUT, PDITS, PDITSL, RSH, RSHG, GBMIN, JTWEFF];
    if let Some(&name) = not_negative.iter().find(|&&name| p[name] < 0.0) {
        return fault(name, "not be negative");
    }
    match [LPE0, LPEB].into_iter().find(|&name| p[name] < -size.length) {
        Some(name) => fault(name, "not be below minus the channel length"),
        None => Ok(()),
    }
}
