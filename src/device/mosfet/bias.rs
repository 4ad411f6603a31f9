//! The controls `[vgs, vds, vbs]` of any MOSFET's channel: the exchange of drain and source, and limiting.

use crate::device::limiting;
use crate::linalg::real::Real;

/// If `is_reversed`, the controls with drain and source exchanged: `vgd`, `vsd` and `vbd`. Applying it twice gives the
/// original controls.
#[inline(always)]
pub fn swap_if_reversed<D: Real>([vgs, vds, vbs]: [D; 3], is_reversed: bool) -> [D; 3] {
    if is_reversed { [vgs - vds, -vds, vbs - vds] } else { [vgs, vds, vbs] }
}

/// Where to linearise, when Newton asks for `wanted`. `threshold` gives the threshold at a bias with `vds >= 0`.
#[inline(always)]
pub fn limit_bias(wanted: [f64; 3], previous: [f64; 3], vt: f64, threshold: impl Fn([f64; 3]) -> f64) -> [f64; 3] {
    // The bound is halved because `vgd = vgs - vds` can move by the sum of two controls' steps.
    let is_short = (0..3).all(|i| (wanted[i] - previous[i]).abs() < 0.5 * limiting::UNLIMITED_FET_STEP);
    if is_short { wanted } else { limit_long_step(wanted, previous, vt, &threshold) }
}

/// SPICE's limiting of the gate, drain and bulk voltages in turn. It takes as the source the terminal that acted as
/// such at `previous`.
#[cold]
fn limit_long_step(wanted: [f64; 3], previous: [f64; 3], vt: f64, threshold: &dyn Fn([f64; 3]) -> f64) -> [f64; 3] {
    let is_reversed = previous[1] < 0.0;
    let ([vgs, vds, vbs], [old_vgs, old_vds, old_vbs]) =
        (swap_if_reversed(wanted, is_reversed), swap_if_reversed(previous, is_reversed));
    let von = threshold([old_vgs, old_vds, old_vbs]);
    let new_vgs = limiting::gate(vgs, old_vgs, von);
    // If the gate was limited, the drain moves with it, so that `vgd` keeps its proposed value.
    let new_vds = limiting::drain(if new_vgs == vgs { vds } else { vds + new_vgs - vgs }, old_vds);
    // The bulk is limited as a junction, against whichever terminal now acts as the source.
    let limit_bulk = |wanted: f64, previous: f64| limiting::junction(wanted, previous, vt, 0.75);
    let new_vbs = if new_vds >= 0.0 {
        limit_bulk(vbs, old_vbs)
    } else {
        let vbd = limit_bulk(vbs - vds, old_vbs - old_vds);
        if vbd == vbs - vds && new_vds == vds { vbs } else { vbd + new_vds }
    };
    let limited = [new_vgs, new_vds, new_vbs];
    if limited == [vgs, vds, vbs] { wanted } else { swap_if_reversed(limited, is_reversed) }
}
