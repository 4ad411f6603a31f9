//! The selectors of a card, which choose among alternative equations.

use super::card::ModelCard;
use super::parameters::Name::{self, *};
use super::parameters::ROWS;
use super::ranges::Fault;
use super::table::{Generation, Values};

#[derive(Clone, Copy, Debug)]
pub struct Modes {
    pub mobility: MobilityModel,
    pub charge: ChargeModel,
    pub flicker_noise: FlickerNoise,
    pub thermal_noise: ThermalNoise,
}

/// Section 5.2. The generations number these differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MobilityModel {
    /// The body bias adds to the first-order term.
    Additive,
    /// The same, with a field that leaves out the threshold: for depletion-mode devices.
    Depletion,
    /// The body bias multiplies both terms.
    Multiplicative,
    /// A power of the field.
    Universal,
}

/// Section 7.4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChargeModel {
    /// Long-channel formulas for each region.
    Piecewise,
    /// Smooth at the threshold, but not at flat band or at saturation. BSIM3 only.
    SmoothThreshold,
    Smooth,
    /// Smooth, with charge layers of finite thickness.
    ChargeThickness,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlickerNoise {
    Simple,
    Unified,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ThermalNoise {
    /// SPICE2's 2/3 of the conductances.
    Conductance,
    /// The same, with a factor that rises to 1 at `vds = 0`.
    TriodeConductance,
    Charge,
    Holistic,
}

impl Modes {
    /// `p` holds the card's selectors, with the instance's in place of those that it overrides.
    pub fn new(card: &ModelCard, p: &Values) -> Result<Self, Fault> {
        use {ChargeModel::*, MobilityModel::*};
        let choose = |selector: Name, supported: &[u8]| {
            supported.iter().position(|&value| f64::from(value) == p[selector]).ok_or_else(|| {
                let (name, list) = (card.generation.spelling(selector), supported.iter().map(u8::to_string));
                let (meaning, list) = (ROWS[selector as usize].meaning, list.collect::<Vec<_>>().join(", "));
                Fault {
                    parameter: Some(selector),
                    message: format!("{} with {name}={} is not supported", card.generation.name(), p[selector]),
                    hint: format!("{name} ({meaning}) may be {list}"),
                }
            })
        };
        let up_to = |selector, last: u8| choose(selector, &Vec::from_iter(0..=last));
        up_to(TRNQSMOD, 0)?;
        up_to(ACNQSMOD, 0)?;
        if card.generation == Generation::Bsim3 {
            choose(ACM, &[0, 1, 2, 3, 10, 11, 12, 13])?;
            let noise = choose(NOIMOD, &[1, 2, 3, 4, 5, 6][..if card.version < 33 { 4 } else { 6 }])? + 1;
            return Ok(Self {
                mobility: [Additive, Depletion, Multiplicative][choose(MOBMOD, &[1, 2, 3])?],
                charge: [Piecewise, SmoothThreshold, Smooth, ChargeThickness]
                    [up_to(CAPMOD, if card.version < 32 { 2 } else { 3 })?],
                flicker_noise: if matches!(noise, 2 | 3 | 6) { FlickerNoise::Unified } else { FlickerNoise::Simple },
                thermal_noise: match noise {
                    1 | 3 => ThermalNoise::Conductance,
                    2 | 4 => ThermalNoise::Charge,
                    _ => ThermalNoise::TriodeConductance,
                },
            });
        }
        for selector in [CVCHARGEMOD, RDSMOD, IGBMOD, GIDLMOD, MTRLMOD, MTRLCOMPATMOD, PERMOD, WPEMOD] {
            up_to(selector, 1)?;
        }
        for (selector, last) in [(RGATEMOD, 3), (RBODYMOD, 2), (DIOMOD, 2), (IGCMOD, 2), (GEOMOD, 10), (RGEOMOD, 8)] {
            up_to(selector, last)?;
        }
        up_to(TEMPMOD, if card.version < 46 { 2 } else { 3 })?;
        let mobility = choose(MOBMOD, &[0, 1, 2, 4, 5, 6][..if card.version < 48 { 3 } else { 6 }])?;
        Ok(Self {
            mobility: [Additive, Multiplicative, Universal][mobility % 3],
            charge: [Piecewise, Smooth, ChargeThickness][up_to(CAPMOD, 2)?],
            flicker_noise: [FlickerNoise::Simple, FlickerNoise::Unified][up_to(FNOIMOD, 1)?],
            thermal_noise: [ThermalNoise::Charge, ThermalNoise::Holistic][up_to(TNOIMOD, 1)?],
        })
    }
}
