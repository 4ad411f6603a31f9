//! The stability limit of forward Euler.
//!
//! One step multiplies a mode `exp(s t)` by `z = 1 + h s`, so a decaying mode needs `h <= -2 Re(s) / |s|²`. Arnoldi's
//! method on the step's own linear map finds the largest `z`, with the factors that the step has made.

use nalgebra::DVector;

use super::arnoldi::{Arnoldi, scattered};
use crate::solve::iteration::NewtonIteration;

const MOST_MODES: usize = 30;
/// Growth or decay of less than this in a step is none.
const FLAT: f64 = 1e-5;

/// The longest stable step, if `h` is longer. Zero for a lossless oscillation, which grows at any step.
pub fn stability_limit(iteration: &mut NewtonIteration, h: f64) -> Option<f64> {
    let size = iteration.x().len();
    let seed = scattered(size);
    let mut start = DVector::zeros(size);
    iteration.equations().circuit().pattern().multiply_add(
        &iteration.equations().linearisation().c,
        seed.as_slice(),
        start.as_mut_slice(),
    );

    let arnoldi = Arnoldi::new(start, MOST_MODES, 1e-7, &mut |charge| amplify(iteration, charge, h))?;
    let gains = arnoldi.ritz_values(arnoldi.size())?;
    let unstable = gains.iter().filter(|z| z.re.hypot(z.im) > 1.0 + FLAT && z.re < 1.0 + FLAT);
    let limit = |re: f64, im: f64| if re > -FLAT { 0.0 } else { -2.0 * h * re / (re * re + im * im) };
    unstable.map(|z| limit(z.re - 1.0, z.im)).reduce(f64::min)
}

/// The linear map of one step on a perturbation of the charges: solve `C dx = dq`, and return `(C - h G) dx`.
fn amplify(iteration: &mut NewtonIteration, charge: &DVector<f64>, h: f64) -> Option<DVector<f64>> {
    let mut dx = charge * iteration.equations().a0();
    iteration.solve_jacobian(dx.as_mut_slice()).ok()?;
    let (pattern, linearisation) = (iteration.equations().circuit().pattern(), iteration.equations().linearisation());
    let mut next = DVector::zeros(dx.len());
    pattern.multiply_add(&linearisation.c, dx.as_slice(), next.as_mut_slice());
    pattern.multiply_add(&linearisation.g, (dx * -h).as_slice(), next.as_mut_slice());
    Some(next)
}
