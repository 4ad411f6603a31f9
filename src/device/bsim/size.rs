//! Effective length and width (section 1.3). Widths are those of one finger.
//!
//! ```text
//! Leff = L + XL - 2 (LINT + LL / L^LLN + LW / W^LWN + LWL / (L^LLN W^LWN))
//! Weff = W / NF + XW - 2 (WINT + WL / L^WLN + WW / W^WWN + WWL / (L^WLN W^WWN))
//! ```

use super::parameters::Name::{self, *};
use super::table::{Generation, Values};

#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub fingers: f64,
    /// As drawn.
    pub drawn_length: f64,
    pub drawn_width: f64,
    /// `Leff` and `Weff'`, for currents.
    pub length: f64,
    pub width: f64,
    /// `Lactive` and `Wactive`, for charges.
    pub active_length: f64,
    pub active_width: f64,
    /// `Weffcj`, for the junctions and series resistances.
    pub junction_width: f64,
}

impl Size {
    pub fn new(generation: Generation, p: &Values, drawn_length: f64, total_width: f64, fingers: f64) -> Self {
        let drawn_width = total_width / fingers;
        let (length, width) = (drawn_length + p[XL], drawn_width + p[XW]);
        let (l, w) = if generation == Generation::Bsim3 { (drawn_length, drawn_width) } else { (length, width) };
        let both_sides = |[constant, by_l, by_w, by_area]: [Name; 4], [l_power, w_power]: [Name; 2]| {
            let (l, w) = (l.powf(p[l_power]), w.powf(p[w_power]));
            2.0 * (p[constant] + p[by_l] / l + p[by_w] / w + p[by_area] / (l * w))
        };
        let effective_width = width - both_sides([WINT, WL, WW, WWL], [WLN, WWN]);
        Self {
            fingers,
            drawn_length,
            drawn_width,
            length: length - both_sides([LINT, LL, LW, LWL], [LLN, LWN]),
            width: effective_width,
            active_length: length - both_sides([DLC, LLC, LWC, LWLC], [LLN, LWN]),
            active_width: width - both_sides([DWC, WLC, WWC, WWLC], [WLN, WWN]),
            junction_width: match generation {
                Generation::Bsim3 => effective_width,
                Generation::Bsim4 => width - both_sides([DWJ, WLC, WWC, WWLC], [WLN, WWN]),
            },
        }
    }

    /// The first dimension that is not positive, and the parameter that takes from it.
    pub fn vanished(&self) -> Option<(&'static str, &'static str)> {
        let dimensions = [
            (self.length, "channel length", "lint"),
            (self.width, "channel width", "wint"),
            (self.active_length, "length for charges", "dlc"),
            (self.active_width, "width for charges", "dwc"),
            (self.junction_width, "junction width", "dwj"),
        ];
        dimensions.into_iter().find(|(size, ..)| size.is_nan() || *size <= 0.0).map(|(_, what, offset)| (what, offset))
    }
}
