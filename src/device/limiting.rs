//! SPICE's voltage limiting (`pnjlim`, `fetlim` and `limvds`), which bounds how far one Newton iteration may move the
//! voltages at which a device is linearised.
//!
//! `previous` is the voltage of the last linearisation, and `wanted` the one that Newton proposes. Each function
//! returns `wanted` itself, bit for bit, when it does not limit, which is how callers tell.

/// Neither [`gate`] nor [`drain`] limits a step of fewer volts than this.
pub const UNLIMITED_FET_STEP: f64 = 0.5;

/// Limits a junction's forward voltage. A long step that ends above `critical` goes instead to the voltage at which the
/// exponential carries the current that the linearisation predicted:
/// `previous + n Vt ln(1 + (wanted - previous) / n Vt)`.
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

/// Limits a FET's gate voltage. A step across the threshold stops near it, and a step away from it is bounded by twice
/// the present overdrive plus 2 V.
pub fn gate(wanted: f64, previous: f64, threshold: f64) -> f64 {
    let overdrive = previous - threshold;
    let max_step = 2.0 * overdrive.abs() + 2.0;
    let (lowest, highest) = if overdrive >= 3.5 {
        (threshold + 2.0, previous + max_step)
    } else if overdrive >= 0.0 {
        (threshold - 0.5, threshold + 4.0)
    } else {
        (previous - max_step, threshold + 0.5)
    };
    within(wanted, lowest, highest)
}

/// Limits a FET's drain-source voltage, given that `previous` is not negative. From 3.5 V or more it may about triple,
/// or fall to 2 V. From less it stays between -0.5 V and 4 V.
pub fn drain(wanted: f64, previous: f64) -> f64 {
    if previous >= 3.5 { within(wanted, 2.0, 3.0 * previous + 2.0) } else { within(wanted, -0.5, 4.0) }
}

/// Unlike `clamp`, this does not panic on the NaN of a diverged iteration.
fn within(value: f64, lowest: f64, highest: f64) -> f64 {
    value.max(lowest).min(highest)
}
