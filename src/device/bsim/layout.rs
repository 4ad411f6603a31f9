//! The area, perimeter and resistance of the source and drain diffusions, where the card leaves them to the model:
//! chapter 11 for BSIM4, and HSPICE's `acm` methods for BSIM3.

use super::card::ModelCard;
use super::instance::BsimInstance;
use super::parameters::Name::*;
use super::size::Size;
use super::table::{Generation, Values};
use crate::netlist::Options;

/// Source and drain as the card names them, whichever way the current flows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Source,
    Drain,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Source, Self::Drain];

    #[inline]
    pub fn pick<T>(self, source: T, drain: T) -> T {
        if self == Self::Source { source } else { drain }
    }
}

/// Of all fingers together.
#[derive(Clone, Copy, Debug)]
pub struct Diffusion {
    pub area: f64,
    /// The perimeter along the isolation, and along the gate.
    pub sidewall: f64,
    pub gate_edge: f64,
    pub finger_width: f64,
    /// The perimeter that leaks with the sidewall's current density.
    pub leaking_sidewall: f64,
    pub ohms: f64,
}

/// What the instance's card says of one diffusion.
struct Written {
    area: Option<f64>,
    perimeter: Option<f64>,
    squares: Option<f64>,
}

/// How a diffusion at the end of a row of fingers continues (table 11-1).
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Isolated,
    /// With another transistor, at a contact.
    Shared,
    /// With another transistor, without a contact.
    Merged,
}

impl Diffusion {
    pub fn new(
        card: &ModelCard,
        p: &Values,
        instance: &BsimInstance,
        size: &Size,
        side: Side,
        options: &Options,
    ) -> Self {
        let default_area = Some(side.pick(options.defas, options.defad)).filter(|&area| area > 0.0);
        let written = Written {
            area: side.pick(instance.r#as, instance.ad).or(default_area),
            perimeter: side.pick(instance.ps, instance.pd),
            squares: side.pick(instance.nrs, instance.nrd),
        };
        match card.generation {
            Generation::Bsim3 => Self::by_acm(card.version, p, &written, size, side, instance.geo),
            Generation::Bsim4 => Self::of_fingers(p, &written, size, side, instance.min != 0.0),
        }
    }

    fn of_fingers(p: &Values, written: &Written, size: &Size, side: Side, is_drain_outermost: bool) -> Self {
        use End::*;
        let (width, fingers, geometry) = (size.junction_width, size.fingers, p[GEOMOD] as usize);
        let (to_gate, to_isolation, uncontacted) = (p[DMCG] - p[DMCGT], p[DMCI], p[DMDG] - p[DMCGT]);
        // Each finger has one strip of this diffusion beside it. `outer` of the strips end the row.
        let (end, outer) = match geometry {
            9 | 10 => (Isolated, f64::from(side.pick(9, 10) == geometry)),
            _ => {
                let of_source = [Isolated, Isolated, Shared, Shared, Isolated, Shared, Merged, Merged, Merged];
                let of_drain = [Isolated, Shared, Isolated, Shared, Merged, Merged, Isolated, Shared, Merged];
                let is_outermost = is_drain_outermost == (side == Side::Drain);
                let outer = if fingers as u32 % 2 == 1 { 1.0 } else { 2.0 * f64::from(is_outermost) };
                (side.pick(of_source, of_drain)[geometry], outer)
            }
        };
        let inner = (fingers - outer).max(0.0);
        let (outer_length, outer_edge) = match end {
            Isolated => (to_gate + to_isolation, width),
            Shared => (to_gate, 0.0),
            Merged => (uncontacted, 0.0),
        };
        let length = outer * outer_length + inner * to_gate;

        let squares = || {
            let has_point_contact = side.pick([3.0, 4.0, 6.0], [2.0, 4.0, 8.0]).contains(&p[RGEOMOD]);
            let has_no_contact = side.pick([7.0, 8.0], [5.0, 6.0]).contains(&p[RGEOMOD]);
            let of_outer = match end {
                _ if geometry >= 9 => to_gate / width,
                Merged => uncontacted / width,
                _ if has_no_contact => 0.0,
                Isolated if has_point_contact => width / (3.0 * outer_length),
                Shared if has_point_contact => width / (6.0 * outer_length),
                _ => to_gate / width,
            };
            let strips = [(outer, of_outer), (inner, to_gate / width)];
            let in_parallel =
                strips.iter().filter(|strip| strip.1 > 0.0).map(|(count, each)| count / each).sum::<f64>();
            if in_parallel > 0.0 && p[RGEOMOD] != 0.0 { 1.0 / in_parallel } else { 0.0 }
        };
        let gate_edge = width * fingers;
        let given_sidewall = written.perimeter.map(|perimeter| perimeter - p[PERMOD] * gate_edge);
        let sidewall = given_sidewall.unwrap_or(2.0 * length + outer * outer_edge).max(0.0);
        Self {
            area: written.area.unwrap_or(length * width).max(0.0),
            sidewall,
            gate_edge,
            finger_width: width,
            leaking_sidewall: sidewall,
            ohms: p[RSH] * written.squares.unwrap_or_else(squares),
        }
    }

    /// Methods 0 and 10 are Berkeley's: only what is written counts. 1 goes by the width alone. 2 derives what is
    /// missing from `hdif`, and 3 also knows of shared diffusions. 11 to 13 are 1 to 3 for the resistance.
    fn by_acm(version: u8, p: &Values, written: &Written, size: &Size, side: Side, geo: f64) -> Self {
        let (method, shrink) = (p[ACM] as u8, p[WMLT]);
        let (width, half_length) = (size.drawn_width * shrink + p[XW], p[HDIF] * shrink);
        let scaled = |area: f64, perimeter: f64| {
            (
                written.area.map_or(area, |it| it * shrink * shrink),
                written.perimeter.map_or(perimeter, |it| it * shrink),
            )
        };
        let uses_hdif = method == 2 || (method == 12 && p[CALCACM] == 1.0) || (version < 32 && half_length > 0.0);
        let is_shared = geo == 3.0 || geo == side.pick(2.0, 1.0);
        let (area, perimeter) = match method {
            1 | 11 => (width * shrink, width),
            3 if is_shared => scaled(half_length * width, 2.0 * half_length),
            3 => scaled(2.0 * half_length * width, 4.0 * half_length + width),
            _ if uses_hdif => scaled(2.0 * half_length * width, 4.0 * half_length + 2.0 * width),
            _ => (written.area.unwrap_or(0.0), written.perimeter.unwrap_or(0.0)),
        };
        let gate_edge = match method {
            1 | 11 => 0.0,
            3 => width,
            _ if version < 32 => size.width,
            2 | 12 | 13 => width.min(perimeter),
            _ => size.width.min(perimeter),
        };
        let [lightly_doped, contact] = side.pick([RS, RSC], [RD, RDC]).map(|name| p[name]);
        let beyond_sheet = (p[LD] + p[LDIF]) / width * lightly_doped + contact;
        let ohms = match method % 10 {
            0 => p[RSH] * written.squares.unwrap_or(1.0),
            1 => p[RSH] * written.squares.unwrap_or(0.0) + beyond_sheet,
            _ => p[RSH] * written.squares.unwrap_or(half_length / width) + beyond_sheet,
        };
        let sidewall = if method == 3 { perimeter } else { (perimeter - gate_edge).max(0.0) };
        Self { area, sidewall, gate_edge, finger_width: width, leaking_sidewall: perimeter, ohms }
    }
}
