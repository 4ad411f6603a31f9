//! SPICE's limits on how far one Newton iteration may move a device's voltages.
//!
//! Each function returns `wanted` itself when it does not limit.

/// No FET limit acts on a move shorter than this.
pub const FREE_FET_STEP: f64 = 0.5;

/// Above `critical`, a junction moves to the voltage that carries the current which its tangent predicted.
#[inline(always)]
pub fn junction(wanted: f64, previous: f64, n_vt: f64, critical: f64) -> f64 {
    if wanted <= critical || (wanted - previous).abs() <= 2.0 * n_vt {
        return wanted;
    }
    if previous <= 0.0 {
        return n_vt * (wanted / n_vt).ln();
    }
    let growth = 1.0 + (wanted - previous) / n_vt;
    if growth > 0.0 { previous + n_vt * growth.ln() } else { critical }
}

/// A gate voltage stops near the threshold on its way through, and elsewhere moves in proportion to its overdrive.
pub fn gate(wanted: f64, previous: f64, threshold: f64) -> f64 {
    let overdrive = previous - threshold;
    let stride = 2.0 * overdrive.abs() + 2.0;
    let (lowest, highest) = if overdrive >= 3.5 {
        (threshold + 2.0, previous + stride)
    } else if overdrive >= 0.0 {
        (threshold - 0.5, threshold + 4.0)
    } else {
        (previous - stride, threshold + 0.5)
    };
    within(wanted, lowest, highest)
}

/// A drain voltage that was not negative grows geometrically, and stops just past zero on its way through.
pub fn drain(wanted: f64, previous: f64) -> f64 {
    if previous >= 3.5 { within(wanted, 2.0, 3.0 * previous + 2.0) } else { within(wanted, -0.5, 4.0) }
}

/// Unlike `clamp`, this does not panic on the NaN of a diverged iteration.
fn within(value: f64, lowest: f64, highest: f64) -> f64 {
    value.max(lowest).min(highest)
}
