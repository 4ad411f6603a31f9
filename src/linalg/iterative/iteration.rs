//! One iterative solve of `A x = b`, as a value that can be stepped and copied.
//!
//! A step is one iteration of a stationary method, of conjugate gradients (CG) or of GMRES. With `r = b - A x`, the
//! solve has converged when `|r| / |b|` is within the tolerance. CG and GMRES only estimate `|r|`, by a recurrence, so
//! the true residual is computed before convergence is accepted.

use std::sync::Arc;

use super::super::LinearError;
use super::super::matrix::{add_scaled, dot, norm};
use super::gmres::GmresCycle;
use super::{IterativeSolver, Recurrence};

const DEFAULT_TOLERANCE: f64 = 1e-10;
/// If the user gave no tolerance and rounding error keeps the default out of reach, a relative residual up to this is
/// accepted.
const ROUNDING_TOLERANCE: f64 = 1e-6;
/// A solve has diverged when its relative residual exceeds this.
const DIVERGED_RESIDUAL: f64 = 1e12;
/// A solve has stalled when its recent rate would need this many times the iterations that it has left.
const STALL_FACTOR: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IterativeStatus {
    Running,
    Converged,
    /// The residual falls too slowly to reach the tolerance within the limit.
    Stalled,
    /// The tolerance is finer than rounding allows.
    AtRounding,
    Diverged,
    /// A step was undefined: the matrix is singular, or for CG not positive definite.
    BrokeDown,
    /// The iteration limit, `maxiter`, was reached.
    Limit,
}

/// What CG or GMRES carries from one step to the next.
#[derive(Clone, Debug)]
enum KrylovState {
    /// Nothing: the method is stationary, or has just started or restarted.
    Empty,
    /// `r' M^-1 r` of the last CG step. That step's search direction is still in `direction`.
    Cg(f64),
    Gmres(GmresCycle),
}

#[derive(Clone, Debug)]
pub struct IterativeSolve {
    method: Arc<IterativeSolver>,
    /// `b / scale`, whose largest entry is 1, so that sums of squares neither overflow nor underflow.
    rhs: Arc<[f64]>,
    /// The largest magnitude in `b`. Every vector here is divided by it.
    scale: f64,
    rhs_norm: f64,
    /// The iterate. During a GMRES cycle, this and `residual` stay as they were at the cycle's start.
    x: Vec<f64>,
    residual: Vec<f64>,
    /// CG's search direction `p`. Scratch space for GMRES.
    direction: Vec<f64>,
    /// Scratch space for `M^-1 r` and then `A p`.
    image: Vec<f64>,
    /// The preconditioner's scratch space.
    work: Vec<f64>,
    krylov: KrylovState,
    /// The true relative residual when the estimate last met the tolerance. Infinite until then.
    last_true_residual: f64,
    /// The relative residual at the start and after each iteration.
    history: Vec<f64>,
    status: IterativeStatus,
}

impl IterativeSolve {
    /// Starts from zero.
    pub(in super::super) fn new(method: Arc<IterativeSolver>, rhs: &[f64]) -> Self {
        let largest = rhs.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let scale = if largest > 0.0 { largest } else { 1.0 };
        let residual: Vec<f64> = rhs.iter().map(|value| value / scale).collect();
        let rhs_norm = norm(&residual);
        let (status, first) =
            if rhs_norm == 0.0 { (IterativeStatus::Converged, 0.0) } else { (IterativeStatus::Running, 1.0) };
        let [x, direction, image] = [(); 3].map(|()| vec![0.0; rhs.len()]);
        let (rhs, work, krylov, history) = (residual[..].into(), Vec::new(), KrylovState::Empty, vec![first]);
        let last_true_residual = f64::INFINITY;
        Self {
            method,
            rhs,
            scale,
            rhs_norm,
            x,
            residual,
            direction,
            image,
            work,
            krylov,
            last_true_residual,
            history,
            status,
        }
    }

    pub fn status(&self) -> IterativeStatus {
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
        if let KrylovState::Gmres(cycle) = &self.krylov {
            cycle.correct(&self.method, &mut x, &mut Vec::new());
        }
        x.iter_mut().for_each(|value| *value *= self.scale);
        x
    }

    /// Performs one iteration, unless the solve has ended.
    pub fn step(&mut self) -> IterativeStatus {
        if self.status != IterativeStatus::Running {
            return self.status;
        }
        let estimate = match self.method.recurrence {
            Recurrence::Stationary => self.stationary_step(),
            Recurrence::Cg => self.cg_step(),
            Recurrence::Gmres { restart } => self.gmres_step(restart),
        };
        self.history.push(estimate / self.rhs_norm);
        self.status = self.check_convergence();
        self.status
    }

    /// `x += M^-1 r`. Like the other two steps, it returns the norm of the new residual, or NaN on a breakdown.
    fn stationary_step(&mut self) -> f64 {
        self.method.precondition(&mut self.residual, &mut self.work);
        add_scaled(&mut self.x, 1.0, &self.residual);
        self.restart()
    }

    /// `p = z + beta p`, `x += alpha p`, with `z = M^-1 r`, `beta = r'z / (r'z before)` and `alpha = r'z / p'Ap`.
    fn cg_step(&mut self) -> f64 {
        self.image.copy_from_slice(&self.residual);
        self.method.precondition(&mut self.image, &mut self.work);
        let product = dot(&self.residual, &self.image);
        let beta = if let KrylovState::Cg(before) = self.krylov { product / before } else { 0.0 };
        self.direction.iter_mut().zip(&self.image).for_each(|(p, z)| *p = z + beta * *p);
        self.krylov = KrylovState::Cg(product);

        self.method.matrix.multiply(&self.direction, &mut self.image);
        let alpha = product / dot(&self.direction, &self.image);
        if !(alpha.is_finite() && alpha > 0.0) {
            return f64::NAN;
        }
        add_scaled(&mut self.x, alpha, &self.direction);
        add_scaled(&mut self.residual, -alpha, &self.image);
        norm(&self.residual)
    }

    /// Extends the GMRES cycle, and restarts once it has `restart` steps.
    fn gmres_step(&mut self, restart: usize) -> f64 {
        let mut cycle = match std::mem::replace(&mut self.krylov, KrylovState::Empty) {
            KrylovState::Gmres(cycle) => cycle,
            _ => GmresCycle::new(&self.residual),
        };
        let estimate = cycle.extend(&self.method, [&mut self.direction, &mut self.image], &mut self.work);
        let is_full = cycle.steps() >= restart;
        if !estimate.is_nan() {
            self.krylov = KrylovState::Gmres(cycle);
        }
        // An estimate within the tolerance is returned as it is, for `check_convergence` to verify.
        if is_full && estimate > self.tolerance() * self.rhs_norm { self.restart() } else { estimate }
    }

    /// Brings `x` up to date, discards the Krylov state, recomputes `r = b - A x` and returns its norm.
    fn restart(&mut self) -> f64 {
        if let KrylovState::Gmres(cycle) = std::mem::replace(&mut self.krylov, KrylovState::Empty) {
            cycle.correct(&self.method, &mut self.x, &mut self.work);
        }
        self.method.matrix.residual(&self.x, &self.rhs, &mut self.residual)
    }

    fn tolerance(&self) -> f64 {
        self.method.tolerance.unwrap_or(DEFAULT_TOLERANCE)
    }

    /// Decides whether the solve goes on, from the residual that was last pushed to `history`.
    fn check_convergence(&mut self) -> IterativeStatus {
        let count = self.count();
        if self.history[count].is_nan() {
            self.history[count] = self.history[count - 1];
            return IterativeStatus::BrokeDown;
        }
        let mut is_stuck = false;
        if self.history[count] <= self.tolerance() {
            // The estimate drifts from the true residual, so check that. If the true residual has not halved since the
            // last such check, the solve is stuck.
            self.history[count] = self.restart() / self.rhs_norm;
            is_stuck = self.history[count] > 0.5 * std::mem::replace(&mut self.last_true_residual, self.history[count]);
        }
        let residual = self.history[count];
        if residual <= self.tolerance() {
            IterativeStatus::Converged
        } else if residual > DIVERGED_RESIDUAL {
            IterativeStatus::Diverged
        } else if is_stuck || self.is_too_slow() {
            let residual = self.restart();
            if residual > 4.0 * self.method.matrix.rounding_residual(&self.x) {
                IterativeStatus::Stalled
            } else if self.method.tolerance.is_none() && residual <= ROUNDING_TOLERANCE * self.rhs_norm {
                IterativeStatus::Converged
            } else {
                IterativeStatus::AtRounding
            }
        } else if count >= self.method.max_iterations {
            IterativeStatus::Limit
        } else {
            IterativeStatus::Running
        }
    }

    /// Whether the solve has stalled. The rate of convergence is taken from the best residuals of the last two windows
    /// of iterations, each long enough for a change to cross a square grid several times. CG is exempt, since its
    /// residual can stay on a plateau for long and then fall at once.
    fn is_too_slow(&self) -> bool {
        let (count, window) = (self.count(), 100 + 4 * self.x.len().isqrt());
        if self.method.recurrence == Recurrence::Cg || count < 3 * window || !count.is_multiple_of(window) {
            return false;
        }
        let best = |end: usize| self.history[end + 1 - window..=end].iter().copied().fold(f64::INFINITY, f64::min);
        let fall_per_step = (best(count - window) / best(count)).ln() / window as f64;
        let steps_left = self.method.max_iterations.saturating_sub(count) as f64;
        STALL_FACTOR * steps_left * fall_per_step < (best(count) / self.tolerance()).ln()
    }

    /// The error to report, if it has ended without converging.
    pub fn failure(&self) -> Option<LinearError> {
        let what = match self.status {
            IterativeStatus::Running | IterativeStatus::Converged => return None,
            IterativeStatus::Stalled => "stalled",
            IterativeStatus::AtRounding => "reached the limit of rounding",
            IterativeStatus::Diverged => "diverged",
            IterativeStatus::BrokeDown => "broke down on a singular or indefinite matrix",
            IterativeStatus::Limit => "reached maxiter",
        };
        let (count, tolerance) = (self.count(), self.tolerance());
        Some(LinearError::NotConverged(format!(
            "{} {what} at iteration {count}, with a relative residual of {:.1e} (itol is {tolerance:e})",
            self.method.name, self.history[count]
        )))
    }
}
