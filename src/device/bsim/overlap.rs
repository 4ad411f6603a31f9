//! The charge where the gate overlaps a diffusion, with the fringing field's (section 7.5).
//!
//! A gate below the diffusion's potential depletes its lightly doped part, whose capacitance then falls:
//!
//! ```text
//! q / W = (CGSO + CF) v + CGSL (v - u - CKAPPA / 2 (sqrt(1 - 4 u / CKAPPA) - 1)),   u = min(v, 0), smoothed
//! ```

use std::f64::consts::PI;

use super::layout::Side;
use super::material::{Material, VACUUM_PERMITTIVITY};
use super::modes::ChargeModel;
use super::parameters::Name::*;
use super::size::Size;
use super::table::Values;
use crate::device::junction::two_terminal;
use crate::device::{BuildContext, Kernel, KernelOutput, Pair, Region};
use crate::linalg::real::Real;

/// Notes 6 and 7 of appendix A.
pub fn derive_defaults(p: &mut Values, material: &Material) {
    for (total, lightly_doped) in [(CGSO, CGSL), (CGDO, CGDL)] {
        let has_overlap = p.is_given(DLC) && p[DLC] > 0.0;
        let farads = if has_overlap { p[DLC] * material.cox - p[lightly_doped] } else { 0.6 * p[XJ] * material.cox };
        p.default_to(total, farads);
    }
    p.default_to(CGBO, 2.0 * p[DWC] * material.cox);
    p.default_to(CF, 2.0 * p[EPSROX] * VACUUM_PERMITTIVITY / PI * (1.0 + 4e-7 / p[TOXE]).ln());
}

#[derive(Clone, Copy, Debug)]
pub struct Overlap {
    /// Both in farads.
    fixed: f64,
    lightly_doped: f64,
    kappa: f64,
    is_smooth: bool,
}

impl Overlap {
    pub fn new(p: &Values, model: ChargeModel, size: &Size, side: Side) -> Self {
        let [fixed, lightly_doped, kappa] = side.pick([CGSO, CGSL, CKAPPAS], [CGDO, CGDL, CKAPPAD]).map(|name| p[name]);
        let width = size.active_width * size.fingers;
        Self {
            fixed: (fixed + p[CF]) * width,
            lightly_doped: if model == ChargeModel::Piecewise { 0.0 } else { lightly_doped * width },
            kappa: kappa.max(1e-9),
            is_smooth: model != ChargeModel::SmoothThreshold,
        }
    }

    /// `v` is the gate's voltage above the diffusion.
    pub fn charge<D: Real>(&self, v: D) -> D {
        const DELTA: f64 = 0.02;
        let negative_part = if self.is_smooth {
            (v + DELTA - ((v + DELTA) * (v + DELTA) + 4.0 * DELTA).sqrt()) * 0.5
        } else {
            -(-v).at_least(0.0)
        };
        let depleted = ((negative_part * (-4.0 / self.kappa) + 1.0).sqrt() - 1.0) * (0.5 * self.kappa);
        v * self.fixed + (v - negative_part - depleted) * self.lightly_doped
    }

    pub fn place(self, context: &mut BuildContext, across: Pair, copies: f64) {
        let overlap = Self { fixed: self.fixed * copies, lightly_doped: self.lightly_doped * copies, ..self };
        if across.0 == across.1 {
            return;
        }
        if overlap.lightly_doped != 0.0 {
            context.kernel(two_terminal(overlap, across));
        } else if overlap.fixed != 0.0 {
            context.capacitance(across, overlap.fixed);
        }
    }
}

impl Kernel<1, 1, 0> for Overlap {
    const STORES_CHARGE: bool = true;

    fn evaluate<D: Real>(&self, [v]: [D; 1], _time: f64) -> KernelOutput<D, 1, 0> {
        let bypass_scale = 0.1 + 0.5 * v.value().abs();
        KernelOutput { current: [D::constant(0.0)], charge: [self.charge(v)], meyer: [], bypass_scale }
    }

    fn region(&self, _controls: [f64; 1]) -> Region {
        Region::None
    }

    fn conducts(&self, _flow: usize) -> bool {
        false
    }
}
