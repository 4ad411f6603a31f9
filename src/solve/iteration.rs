//! Newton's iteration on one fixed system `F(x) = 0`:
//!
//! ```text
//! J(x) dx = -F(x),        x <- x + damped(dx)
//! ```
//!
//! It knows nothing of continuation or of time. Those change the equations between solves, and start it again.

use super::damping::{self, DampingApplied};
use super::equations::Equations;
use super::factors::Factors;
use super::monitor::{ConvergenceMonitor, largest};
use super::steering::{self, Steering};
use super::stopping::StoppingTests;
use super::time::unstable_modes::unstable_part;
use super::{Method, Outcome, Settings};
use crate::device::LinearisationPoint;
use crate::linalg::{Cancel, LinearError, LinearSolver, Sign};
use crate::netlist::Damping;

/// Beyond this size, adding a step to an iterate would lose the digits that matter.
const HUGE_ITERATE: f64 = 1e5;
/// A residual of this size comes from such an iterate, and shows that it is no solution.
const ABSURD_RESIDUAL: f64 = 1e15;

#[derive(Clone)]
pub struct NewtonIteration {
    equations: Equations,
    factors: Factors,
    /// The present iterate.
    x: Vec<f64>,
    /// The point from which the last step was taken.
    previous: Vec<f64>,
    /// The last step, before damping.
    direction: Vec<f64>,
    /// What damping did to that step.
    damping: DampingApplied,
    monitor: ConvergenceMonitor,
    /// Whether the last residual was nothing but rounding error.
    was_rounding: bool,
    /// What changes each step of the present stage, besides damping.
    steering: Option<Box<Steering>>,
    /// Scratch: `J^-1 dF/dp`.
    response: Vec<f64>,
    /// Why the last linear solve failed, if it did.
    linear_error: Option<LinearError>,
    /// The sign that the Jacobian's determinant must have at the solution, if any.
    required_sign: Option<Sign>,
}

impl NewtonIteration {
    /// At `x = 0`, not yet evaluated.
    pub fn new(equations: Equations) -> Self {
        let zeros = || vec![0.0; equations.circuit().size()];
        Self {
            factors: Factors::new(equations.circuit()),
            x: zeros(),
            previous: zeros(),
            direction: zeros(),
            damping: DampingApplied::FullStep,
            monitor: ConvergenceMonitor::default(),
            was_rounding: false,
            steering: None,
            response: Vec::new(),
            linear_error: None,
            required_sign: None,
            equations,
        }
    }

    /// One iteration, the `number`th on these equations. Gives an outcome if the iterates have converged or
    /// clearly never will; running out of iterations is the caller's to decide.
    #[inline]
    pub fn iterate(&mut self, settings: &Settings, number: usize) -> Option<Outcome> {
        self.equations.devices_mut().begin_iteration(number, self.damping == DampingApplied::FullStep);
        if let Err(error) = self.solve_for_direction(settings) {
            return Some(self.fail_linear_solve(error));
        }
        let is_reversed = self.required_sign.is_some_and(|sign| self.reverse_unstable_step(sign));
        self.damping = damping::take_step(self, settings);
        if self.monitor.is_enabled() {
            self.monitor.record(&self.x, self.step_norm(), self.residual_norm());
        }
        if !is_reversed && self.has_converged(settings) { Some(Outcome::Converged) } else { self.failure() }
    }

    #[inline]
    fn solve_for_direction(&mut self, settings: &Settings) -> Result<(), LinearError> {
        self.previous.copy_from_slice(&self.x);
        // The next iterate is the root of the linearised equations, wherever the step starts. After junctions were
        // limited or a formula divided by zero `x` can be huge, and starting from zero reaches that root with no digits
        // lost.
        let was_limited = self.equations.devices().counts().limited > 0;
        let is_plain = settings.damping == Damping::Junction && self.required_sign.is_none() && self.steering.is_none();
        if is_plain
            && (was_limited || self.monitor.is_enabled() && self.residual_norm() > ABSURD_RESIDUAL)
            && largest(self.x.iter().copied()) > HUGE_ITERATE
        {
            self.previous.fill(0.0);
            self.equations.evaluate_linearisation(&self.previous);
        }
        self.direction.iter_mut().zip(self.equations.residual()).for_each(|(step, f)| *step = -f);
        self.factors.solve(&self.equations, settings.method, &mut self.direction)?;
        if self.steering.is_some() { self.steer_direction(settings) } else { Ok(()) }
    }

    fn steer_direction(&mut self, settings: &Settings) -> Result<(), LinearError> {
        let Self { equations, factors, x, direction, response, .. } = self;
        match self.steering.as_deref() {
            Some(Steering::Within(plane)) => {
                let homotopy = equations.homotopy();
                homotopy.slope(equations.circuit(), x, response);
                factors.solve(equations, settings.method, response)?;
                let parameter = plane.constrain(x, homotopy.parameter(), response, direction);
                equations.set_homotopy(homotopy.with_parameter(parameter));
            }
            Some(Steering::AwayFrom { solutions, volts }) => {
                steering::deflate(equations, solutions, *volts, x, direction)
            }
            None => {}
        }
        Ok(())
    }

    /// Applies until the next stage begins.
    pub fn steer(&mut self, steering: Option<Steering>) {
        self.steering = steering.map(Box::new);
    }

    /// Turns the step away from a root that is unstable, and says whether it was.
    fn reverse_unstable_step(&mut self, stable_sign: Sign) -> bool {
        if self.determinant_sign().is_some_and(|sign| sign != stable_sign) {
            self.direction.iter_mut().for_each(|step| *step = -*step);
            return true;
        }
        let Some(part) = unstable_part(self, self.direction.clone().into()) else { return false };
        self.direction.iter_mut().zip(&part).for_each(|(step, part)| *step -= 2.0 * part);
        true
    }

    fn fail_linear_solve(&mut self, error: LinearError) -> Outcome {
        self.forget_step();
        let outcome = match error {
            _ if !self.residual_norm().is_finite() => Outcome::Diverged,
            LinearError::Singular(_) | LinearError::NotApplicable(_) => Outcome::Singular,
            LinearError::NotConverged(_) | LinearError::Cancelled => Outcome::Limit,
        };
        self.linear_error = Some(error);
        outcome
    }

    /// The residual must be small, with no junction limited. Then it is enough that the step is small too, or that
    /// the next step is known to be zero or noise.
    #[inline]
    fn has_converged(&mut self, settings: &Settings) -> bool {
        let was_rounding = std::mem::take(&mut self.was_rounding);
        let (tests, counts) = (self.tests(settings), self.equations.devices().counts());
        if counts.limited > 0 || !tests.residual_is_small() {
            return false;
        }
        // In a time step that bypassed every device the equations were linear, and a full step has solved them.
        let was_linear =
            self.equations.in_transient() && counts.evaluated == 0 && self.damping == DampingApplied::FullStep;
        if was_linear || tests.step_is_small() {
            return true;
        }
        self.was_rounding = tests.residual_is_rounding();
        was_rounding && self.was_rounding
    }

    fn failure(&self) -> Option<Outcome> {
        let is_limited = self.equations.devices().counts().limited > 0;
        if !self.equations.residual().iter().all(|f| f.is_finite()) || !is_limited && self.monitor.diverges() {
            return Some(Outcome::Diverged);
        }
        self.monitor.cycle().map(Outcome::Cycle)
    }

    /// Sets `x = previous + shorten(direction)`, component by component, and evaluates the equations there.
    #[inline]
    pub fn try_step(&mut self, point: LinearisationPoint, shorten: impl Fn(f64) -> f64) {
        for ((x, from), step) in self.x.iter_mut().zip(&self.previous).zip(&self.direction) {
            *x = from + shorten(*step);
        }
        if point == LinearisationPoint::Exact {
            self.equations.devices_mut().invalidate_sums();
        }
        self.evaluate(point);
    }

    /// Evaluates the equations at `x`.
    #[inline]
    pub fn evaluate(&mut self, point: LinearisationPoint) {
        self.equations.evaluate(&self.x, point);
    }

    /// Evaluates the equations at `x` with no junction limited, and stamps the devices afresh.
    pub fn evaluate_exactly(&mut self) {
        self.equations.devices_mut().invalidate_sums();
        self.evaluate(LinearisationPoint::Exact);
    }

    /// Forgets what was seen of earlier iterates, when the equations have changed.
    #[inline]
    pub fn begin_stage(&mut self) {
        self.monitor.clear();
        (self.linear_error, self.was_rounding, self.steering) = (None, false, None);
    }

    /// The same, when a whole new solve begins.
    #[inline]
    pub fn begin_solve(&mut self) {
        self.begin_stage();
        self.damping = DampingApplied::FullStep;
    }

    /// Makes the last step zero.
    pub fn forget_step(&mut self) {
        self.previous.copy_from_slice(&self.x);
        self.direction.fill(0.0);
    }

    /// Replaces `rhs` with `J^-1 rhs`, with the factors of the last iteration if they still hold.
    pub fn solve_jacobian(&mut self, rhs: &mut [f64]) -> Result<(), LinearError> {
        self.factors.solve(&self.equations, Method::Newton, rhs)
    }

    /// Makes the iteration end only where the Jacobian's determinant has this sign. Elsewhere each step is reversed
    /// (Branin's method), which leads away from the roots of the other sign, and on round a fold.
    pub fn require_determinant_sign(&mut self, sign: Option<Sign>) {
        self.required_sign = sign;
    }

    /// That of the Jacobian last factored.
    #[inline]
    pub fn determinant_sign(&self) -> Option<Sign> {
        self.factors.solver().determinant_sign()
    }

    pub fn set_cancel(&mut self, cancel: Cancel) {
        self.factors.set_cancel(cancel);
    }

    #[inline]
    pub fn tests<'a>(&'a self, settings: &'a Settings) -> StoppingTests<'a> {
        let Self { equations, x, previous, direction, .. } = self;
        StoppingTests { equations, settings, x, previous, direction }
    }

    pub fn equations(&self) -> &Equations {
        &self.equations
    }

    /// The equations and the iterate, for whoever changes the problem between iterations. Evaluate afterwards.
    #[inline]
    pub fn problem_mut(&mut self) -> (&mut Equations, &mut [f64]) {
        (&mut self.equations, &mut self.x)
    }

    pub fn x(&self) -> &[f64] {
        &self.x
    }

    pub fn previous(&self) -> &[f64] {
        &self.previous
    }

    pub fn direction(&self) -> &[f64] {
        &self.direction
    }

    pub fn damping(&self) -> DampingApplied {
        self.damping
    }

    pub fn monitor(&self) -> &ConvergenceMonitor {
        &self.monitor
    }

    pub fn monitor_mut(&mut self) -> &mut ConvergenceMonitor {
        &mut self.monitor
    }

    pub fn linear_solver(&self) -> &LinearSolver {
        self.factors.solver()
    }

    pub fn linear_error(&self) -> Option<&LinearError> {
        self.linear_error.as_ref()
    }

    /// Whether the linear solver, not the circuit, is at fault, so that an easier circuit would not help.
    pub fn solver_gave_up(&self) -> bool {
        !matches!(self.linear_error, None | Some(LinearError::Singular(_)))
    }

    /// The largest component of the last step, after damping.
    pub fn step_norm(&self) -> f64 {
        largest(self.x.iter().zip(&self.previous).map(|(x, from)| x - from))
    }

    /// The largest component of the residual.
    pub fn residual_norm(&self) -> f64 {
        largest(self.equations.residual().iter().copied())
    }

    pub fn bytes(&self) -> usize {
        self.equations.bytes() + self.factors.bytes() + 3 * 8 * self.x.len()
    }
}
