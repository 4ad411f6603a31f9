//! One iterative solve, as a value that can be stepped and copied.

use std::sync::Arc;

use super::super::LinearError;
use super::super::matrix::{add_scaled, dot, norm};
use super::gmres::Cycle;
use super::{Iterative, Recurrence};

const DEFAULT_TOLERANCE: f64 = 1e-10;
/// With no tolerance given, a residual that only rounding holds up is accepted if it is below this.
const WORST_ROUNDING: f64 = 1e-6;
const DIVERGED: f64 = 1e12;
/// A solve has stalled when its recent rate would need this many times the iterations that it has left.
const HOPELESS: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Running,
    Converged,
    /// The residual falls too slowly to reach the tolerance within the limit.
    Stalled,
    /// The tolerance is finer than rounding allows.
    AtRounding,
    Diverged,
    /// A step was undefined: the matrix is singular, or for CG not positive definite.
    BrokeDown,
    Limit,
}

/// What a method carries from one step to the next. Every method can begin again from `Fresh`.
#[derive(Clone, Debug)]
enum Memory {
    Fresh,
    /// `r' M^-1 r` of the last step, whose direction is still in place.
    Conjugate(f64),
    Gmres(Cycle),
}

#[derive(Clone, Debug)]
pub struct Iteration {
    method: Arc<Iterative>,
    /// Scaled so that its largest entry is 1, which keeps squares in range.
    rhs: Arc<[f64]>,
    scale: f64,
    rhs_norm: f64,
    x: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
    work: Vec<f64>,
    memory: Memory,
    /// The true residual when the recurrence last claimed convergence and was wrong.
    refuted_at: f64,
    history: Vec<f64>,
    status: Status,
}

impl Iteration {
    /// Starts from zero.
    pub(in super::super) fn new(method: Arc<Iterative>, rhs: &[f64]) -> Self {
        let largest = rhs.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let scale = if largest > 0.0 { largest } else { 1.0 };
        let residual: Vec<f64> = rhs.iter().map(|value| value / scale).collect();
        let rhs_norm = norm(&residual);
        let (status, first) = if rhs_norm == 0.0 { (Status::Converged, 0.0) } else { (Status::Running, 1.0) };
        let [x, direction, image] = [(); 3].map(|()| vec![0.0; rhs.len()]);
        let (rhs, work, memory, history) = (residual[..].into(), Vec::new(), Memory::Fresh, vec![first]);
        let refuted_at = f64::INFINITY;
        Self { method, rhs, scale, rhs_norm, x, residual, direction, image, work, memory, refuted_at, history, status }
    }

    pub fn status(&self) -> Status {
        self.status
    }

    /// `|b - A x| / |b|` at the start and after each iteration.
    pub fn residuals(&self) -> &[f64] {
        &self.history
    }

    pub fn count(&self) -> usize {
        self.history.len() - 1
    }

    /// The present iterate.
    pub fn solution(&self) -> Vec<f64> {
        let mut x = self.x.clone();
        if let Memory::Gmres(cycle) = &self.memory {
            cycle.correct(&self.method, &mut x, &mut Vec::new());
        }
        x.iter_mut().for_each(|value| *value *= self.scale);
        x
    }

    /// Performs one iteration, unless the solve has ended.
    pub fn step(&mut self) -> Status {
        if self.status != Status::Running {
            return self.status;
        }
        let estimate = match self.method.recurrence {
            Recurrence::Stationary => self.relax(),
            Recurrence::Conjugate => self.conjugate(),
            Recurrence::Gmres { restart } => self.minimise(restart),
        };
        self.history.push(estimate / self.rhs_norm);
        self.status = self.judge();
        self.status
    }

    /// `x += M^-1 r`
    fn relax(&mut self) -> f64 {
        self.method.precondition(&mut self.residual, &mut self.work);
        add_scaled(&mut self.x, 1.0, &self.residual);
        self.begin_again()
    }

    /// `p = z + beta p`, `x += alpha p`, with `z = M^-1 r`, `beta = r'z / (r'z before)` and `alpha = r'z / p'Ap`.
    fn conjugate(&mut self) -> f64 {
        self.image.copy_from_slice(&self.residual);
        self.method.precondition(&mut self.image, &mut self.work);
        let product = dot(&self.residual, &self.image);
        let beta = if let Memory::Conjugate(before) = self.memory { product / before } else { 0.0 };
        self.direction.iter_mut().zip(&self.image).for_each(|(p, z)| *p = z + beta * *p);
        self.memory = Memory::Conjugate(product);

        self.method.matrix.multiply(&self.direction, &mut self.image);
        let alpha = product / dot(&self.direction, &self.image);
        if !(alpha.is_finite() && alpha > 0.0) {
            return f64::NAN;
        }
        add_scaled(&mut self.x, alpha, &self.direction);
        add_scaled(&mut self.residual, -alpha, &self.image);
        norm(&self.residual)
    }

    fn minimise(&mut self, restart: usize) -> f64 {
        let mut cycle = match std::mem::replace(&mut self.memory, Memory::Fresh) {
            Memory::Gmres(cycle) => cycle,
            _ => Cycle::new(&self.residual),
        };
        let estimate = cycle.extend(&self.method, [&mut self.direction, &mut self.image], &mut self.work);
        let is_full = cycle.steps() >= restart;
        if !estimate.is_nan() {
            self.memory = Memory::Gmres(cycle);
        }
        // A claim of convergence is left for `judge` to test.
        if is_full && estimate > self.tolerance() * self.rhs_norm { self.begin_again() } else { estimate }
    }

    /// Drops what the method remembers, and returns the norm of the true residual.
    fn begin_again(&mut self) -> f64 {
        if let Memory::Gmres(cycle) = std::mem::replace(&mut self.memory, Memory::Fresh) {
            cycle.correct(&self.method, &mut self.x, &mut self.work);
        }
        self.method.matrix.residual(&self.x, &self.rhs, &mut self.residual)
    }

    fn tolerance(&self) -> f64 {
        self.method.tolerance.unwrap_or(DEFAULT_TOLERANCE)
    }

    fn judge(&mut self) -> Status {
        let count = self.count();
        if self.history[count].is_nan() {
            self.history[count] = self.history[count - 1];
            return Status::BrokeDown;
        }
        let mut is_stuck = false;
        if self.history[count] <= self.tolerance() {
            // A recurrence drifts from the true residual, so only that can end the solve.
            self.history[count] = self.begin_again() / self.rhs_norm;
            is_stuck = self.history[count] > 0.5 * std::mem::replace(&mut self.refuted_at, self.history[count]);
        }
        let residual = self.history[count];
        if residual <= self.tolerance() {
            Status::Converged
        } else if residual > DIVERGED {
            Status::Diverged
        } else if is_stuck || self.is_too_slow() {
            let residual = self.begin_again();
            if residual > 4.0 * self.method.matrix.rounding_residual(&self.x) {
                Status::Stalled
            } else if self.method.tolerance.is_none() && residual <= WORST_ROUNDING * self.rhs_norm {
                Status::Converged
            } else {
                Status::AtRounding
            }
        } else if count >= self.method.max_iterations {
            Status::Limit
        } else {
            Status::Running
        }
    }

    /// Compares the best residuals of the last two windows. A window is long enough for a change to cross a square
    /// grid several times. CG is exempt, since it can rest for long and then finish at once.
    fn is_too_slow(&self) -> bool {
        let (count, window) = (self.count(), 100 + 4 * self.x.len().isqrt());
        if self.method.recurrence == Recurrence::Conjugate || count < 3 * window || !count.is_multiple_of(window) {
            return false;
        }
        let best = |end: usize| self.history[end + 1 - window..=end].iter().copied().fold(f64::INFINITY, f64::min);
        let fall_per_step = (best(count - window) / best(count)).ln() / window as f64;
        let steps_left = self.method.max_iterations.saturating_sub(count) as f64;
        HOPELESS * steps_left * fall_per_step < (best(count) / self.tolerance()).ln()
    }

    /// The error to report, if it has ended without converging.
    pub fn failure(&self) -> Option<LinearError> {
        let what = match self.status {
            Status::Running | Status::Converged => return None,
            Status::Stalled => "stalled",
            Status::AtRounding => "reached the limit of rounding",
            Status::Diverged => "diverged",
            Status::BrokeDown => "broke down on a singular or indefinite matrix",
            Status::Limit => "reached maxiter",
        };
        let (count, tolerance) = (self.count(), self.tolerance());
        Some(LinearError::NotConverged(format!(
            "{} {what} at iteration {count}, with a relative residual of {:.1e} (itol is {tolerance:e})",
            self.method.name, self.history[count]
        )))
    }
}
