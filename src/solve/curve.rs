//! The curve of solutions that a DC sweep follows by arc length, with the swept quantity as its parameter.

use std::sync::Arc;

use super::continuation::{ArcLimits, ArcPath, ArcPoint, ArcStep, CORRECTOR_ITERATIONS};
use super::equations::Equations;
use super::homotopy::Homotopy;
use super::{Newton, Settings};
use crate::circuit::Circuit;
use crate::device::LinearisationPoint;
use crate::linalg::Sign;
use crate::netlist::{Continuation, ElementId};

/// As shares of the sweep's span and of each unknown's largest value.
const LONGEST_STEP: f64 = 0.02;
const FOLD_STEP: f64 = 2e-4;
/// A point must be more accurate than the shortest step is long.
const RELTOL: f64 = 1e-6;

/// `F(x)` at DC, with these values for some of the sources.
pub fn residual_at(circuit: Arc<Circuit>, sources: &[(ElementId, f64)], x: &[f64]) -> Vec<f64> {
    let mut equations = Equations::new(circuit);
    equations.set_sources(sources);
    equations.evaluate(x, LinearisationPoint::Exact);
    equations.residual().to_vec()
}

pub struct SolutionCurve {
    path: ArcPath,
    /// The pending step, and the solution from which its next solve starts.
    pending: Option<(ArcStep, Arc<[f64]>)>,
    /// The iterations of the pending step's first solve.
    iterations: Option<usize>,
}

impl SolutionCurve {
    /// Begins at the solution that `newton` holds, where the swept quantity is at `value` and `dF/dp` is `slope`. It
    /// sets out in the direction of `span`. None if the Jacobian is singular there.
    pub fn new(newton: &mut Newton, value: f64, slope: Arc<[f64]>, span: f64) -> Option<Self> {
        let iteration = newton.iteration_mut();
        iteration.problem_mut().0.set_homotopy(Homotopy::Swept { value, built: value, slope });
        iteration.evaluate_exactly();
        let limits = ArcLimits {
            parameter_scale: span,
            first_step: LONGEST_STEP,
            longest_step: LONGEST_STEP,
            fold_step: FOLD_STEP,
            scales_each: true,
        };
        Some(Self { path: ArcPath::new(iteration, limits)?, pending: None, iterations: None })
    }

    /// The swept value and the solution at the last point.
    pub fn point(&self) -> (f64, &[f64]) {
        (self.path.point().parameter, &self.path.point().x)
    }

    /// 1 while the swept value rises along the curve, and -1 while it falls.
    pub fn heading(&self) -> f64 {
        self.path.heading()
    }

    pub fn determinant_sign(&self) -> Option<Sign> {
        self.path.determinant_sign()
    }

    /// The length of the last step, as a share of the span or of an unknown's largest value.
    pub fn last_step(&self) -> f64 {
        self.path.last_step()
    }

    /// Plans a step, which ends on the swept value `stop` if it would otherwise pass it. Says whether it does.
    pub fn plan(&mut self, stop: Option<f64>) -> bool {
        let step = self.path.next_step(stop);
        let ends_on_stop = step.plane.is_none();
        (self.pending, self.iterations) = (Some((step, Arc::clone(&self.path.point().x))), None);
        ends_on_stop
    }

    /// The swept value for which the circuit is to be built next, and a solution near there.
    pub fn target(&self) -> (f64, Arc<[f64]>) {
        let last = (self.path.point().parameter, Arc::clone(&self.path.point().x));
        self.pending.as_ref().map_or(last, |(step, from)| (step.predicted.parameter, Arc::clone(from)))
    }

    /// Sets up the pending step's solve in `newton`, whose circuit is that of [`Self::target`].
    pub fn start_solve(&self, newton: &mut Newton, slope: Arc<[f64]>, settings: Settings) {
        let Some((step, from)) = &self.pending else { return };
        let value = step.predicted.parameter;
        let settings = Settings {
            continuation: Continuation::None,
            patience: CORRECTOR_ITERATIONS,
            reltol: settings.reltol.min(RELTOL),
            ..settings
        };
        newton.start_near(Some(from), settings);
        let homotopy = Homotopy::Swept { value, built: value, slope };
        super::continuation::begin_corrector(newton.iteration_mut(), &settings, from, step.clone(), homotopy);
    }

    /// Makes the solution that `newton` has found the new target, and returns how far the swept value has moved.
    pub fn retarget(&mut self, newton: &Newton) -> f64 {
        let Some((step, from)) = &mut self.pending else { return 0.0 };
        self.iterations.get_or_insert(newton.k());
        *from = newton.x().into();
        let found = ArcPoint { x: Arc::clone(from), parameter: newton.equations().homotopy().parameter() };
        let built = std::mem::replace(&mut step.predicted, found).parameter;
        (step.predicted.parameter - built).abs()
    }

    /// Moves on to the solution that `newton` holds. False if it cannot be trusted to be the next on the curve.
    pub fn advance(&mut self, newton: &mut Newton) -> bool {
        self.path.advance(newton.iteration_mut(), self.iterations.unwrap_or(0))
    }

    /// Shortens the step after one that failed. False if the curve is lost.
    pub fn retreat(&mut self, newton: &mut Newton) -> bool {
        let is_on_curve = self.path.retreat();
        if is_on_curve {
            self.path.turn_any_corner(newton.iteration_mut());
        }
        is_on_curve
    }
}
