//! The stability limit of forward Euler.
//!
//! One step multiplies a mode `exp(s t)` by `z = 1 + h s`, so a decaying mode needs `h <= -2 Re(s) / |s|²`. Arnoldi's
//! method on the step's own linear map finds the largest `z`, with the factors that the step has made.

use nalgebra::{DMatrix, DVector};

use crate::solve::{Method, Newton};

const MOST_MODES: usize = 30;
/// Growth or decay of less than this in a step is none.
const FLAT: f64 = 1e-5;

/// The longest stable step, if `h` is longer. Zero for a lossless oscillation, which grows at any step.
pub fn limit(newton: &mut Newton, h: f64) -> Option<f64> {
    let size = newton.x.len();
    let seed = DVector::from_fn(size, |row, _| if row == 0 { 0.0 } else { (row as f64 * 2.399_963).sin() + 0.1 });
    let mut start = DVector::zeros(size);
    newton.circuit().pattern().multiply_add(&newton.linearisation().c, seed.as_slice(), start.as_mut_slice());

    let mut basis = vec![start.try_normalize(0.0)?];
    let mut projected = DMatrix::zeros(MOST_MODES + 1, MOST_MODES);
    let mut modes = 0;
    while modes < MOST_MODES && modes < basis.len() {
        let mut next = amplify(newton, &basis[modes], h)?;
        let length = next.norm();
        for (row, earlier) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
            let share = earlier.dot(&next);
            projected[(row, modes)] += share;
            next.axpy(-share, earlier, 1.0);
        }
        projected[(modes + 1, modes)] = next.norm();
        basis.extend(next.try_normalize(1e-7 * length));
        modes += 1;
    }
    let schur = projected.view((0, 0), (modes, modes)).into_owned().try_schur(1e-14, 10_000)?;
    let gains = schur.complex_eigenvalues();
    let unstable = gains.iter().filter(|z| z.re.hypot(z.im) > 1.0 + FLAT && z.re < 1.0 + FLAT);
    let limit = |re: f64, im: f64| if re > -FLAT { 0.0 } else { -2.0 * h * re / (re * re + im * im) };
    unstable.map(|z| limit(z.re - 1.0, z.im)).reduce(f64::min)
}

/// A change of the charges that one step is held to, as the change that the next is held to: `(C - h G) dx`.
fn amplify(newton: &mut Newton, charge: &DVector<f64>, h: f64) -> Option<DVector<f64>> {
    let mut dx = charge * newton.equations.a0;
    newton.factors.solve(&newton.equations, Method::Newton, dx.as_mut_slice()).ok()?;
    let (pattern, tangent) = (newton.circuit().pattern(), newton.linearisation());
    let mut next = DVector::zeros(dx.len());
    pattern.multiply_add(&tangent.c, dx.as_slice(), next.as_mut_slice());
    pattern.multiply_add(&tangent.g, (dx * -h).as_slice(), next.as_mut_slice());
    next.iter().all(|q| q.is_finite()).then_some(next)
}
