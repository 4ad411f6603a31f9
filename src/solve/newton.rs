//! Newton's method on `F(x) = 0`, one iteration at a time: `J dx = -F`, then `x += damped(dx)`.
//!
//! A [`Newton`] is a value. A clone holds everything that decides the later iterates, the pivot order and the
//! devices' limiting state included, and so repeats them bit for bit.

use std::sync::Arc;

use super::continuation::{Path, Strategy};
use super::equations::{Equations, Homotopy};
use super::factors::Factors;
use super::progress::{Progress, largest};
use super::{DampingApplied, Diagnosis, InitialGuess, Settings};
use crate::circuit::Circuit;
use crate::device::{LinearisationPoint, Unknown};
use crate::linalg::Cancel;
use crate::linalg::LinearError;
use crate::netlist::{Continuation, Damping};

/// Beyond this size, adding a step to an iterate would lose the digits that matter.
const WILD: f64 = 1e5;
/// Meyer capacitances jump between regions, and a time step that lands on a jump has no solution. After this many
/// iterations they are held, which leaves them as good a mean over the step as before.
const MEYER_ITERATIONS: usize = 3;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The step and the residual are small on the unmodified circuit.
    Converged,
    /// The iterates repeat with this period.
    Cycle(usize),
    /// The iterates overflowed, or grew without bound.
    Diverged,
    /// The Jacobian has no inverse.
    Singular,
    /// The iterations ran out.
    Limit,
}

impl Outcome {
    /// `converged`, `cycle`, `diverged`, `singular` or `limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::Cycle(_) => "cycle",
            Self::Diverged => "diverged",
            Self::Singular => "singular",
            Self::Limit => "limit",
        }
    }
}

/// What to do before the next iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pending {
    Nothing,
    FirstGuess,
    NextStage,
    EasierStage,
    Rung(Strategy),
}

#[derive(Clone)]
pub struct Newton {
    pub(super) equations: Equations,
    pub(super) factors: Factors,
    pub(super) settings: Settings,
    pub(super) x: Vec<f64>,
    pub(super) previous: Vec<f64>,
    /// The last undamped step.
    pub(super) direction: Vec<f64>,
    pub(super) progress: Progress,
    pub(super) linear_error: Option<LinearError>,
    /// Why plain Newton failed, which says more about the circuit than why the last rung did.
    pub(super) first_failure: Option<Arc<Diagnosis>>,
    /// Whether to follow the iterates' pattern. A time step in batch is too short to need it.
    pub(super) watching: bool,
    pub(super) path: Path,
    /// Where each rung starts, and whether the junctions start at their first guess. Unset, it is zero.
    origin: (Option<Arc<[f64]>>, bool),
    pub(super) pending: Pending,
    pub(super) k: usize,
    pub(super) damped: DampingApplied,
    was_rounding: bool,
    pub(super) stage_end: Option<Outcome>,
    pub(super) outcome: Option<Outcome>,
}

impl Newton {
    /// The operating point, paused at iteration 0.
    pub fn new(circuit: Arc<Circuit>, settings: Settings, start: &InitialGuess) -> Self {
        Self::on(Equations::new(circuit), settings, start)
    }

    pub(super) fn on(equations: Equations, settings: Settings, start: &InitialGuess) -> Self {
        let zeros = || vec![0.0; equations.circuit().size()];
        let mut newton = Self {
            factors: Factors::new(equations.circuit()),
            settings,
            x: zeros(),
            previous: zeros(),
            direction: zeros(),
            progress: Progress::default(),
            linear_error: None,
            first_failure: None,
            watching: true,
            path: Path::plain(Strategy::Plain),
            origin: (None, false),
            pending: Pending::Nothing,
            k: 0,
            damped: DampingApplied::FullStep,
            was_rounding: false,
            stage_end: None,
            outcome: None,
            equations,
        };
        newton.restart(start);
        newton
    }

    /// Goes back to iteration 0, from a fresh start.
    pub fn restart(&mut self, start: &InitialGuess) {
        let circuit = Arc::clone(self.circuit());
        let nodesets = if start.zero { &[][..] } else { &circuit.netlist().commands.nodesets };
        self.x.fill(0.0);
        for (unknown, value) in
            nodesets.iter().map(|&(node, volts)| (Unknown(node.0), volts)).chain(start.guesses.clone())
        {
            self.x[unknown.index()] = value;
        }
        self.x[0] = 0.0;
        self.clear_verdicts();
        self.k = 0;
        let is_zero = nodesets.is_empty() && start.guesses.is_empty();
        self.origin = ((!is_zero).then(|| self.x[..].into()), is_zero && !start.zero);
        let rung = Strategy::first(self.settings.continuation);
        let holds = rung == Strategy::Plain && !nodesets.is_empty() && start.guesses.is_empty();
        self.begin_rung(if holds { Strategy::Nodesets } else { rung }, holds || self.origin.1);
        self.previous.copy_from_slice(&self.x);
        self.direction.fill(0.0);
    }

    /// Starts another solve from the present `x`, after the equations have changed a little. Every rung of a ladder
    /// starts there too. `is_evaluated` says that the residual is that of the new equations already.
    #[inline]
    pub(super) fn resume(&mut self, is_evaluated: bool) {
        self.clear_verdicts();
        self.k = 0;
        self.equations.holds_meyer = false;
        self.path = Path::plain(Strategy::Plain);
        self.equations.set_aid(Homotopy::None);
        self.origin = (self.watching.then(|| self.x[..].into()), false);
        if !is_evaluated {
            self.equations.evaluate(&self.x, self.aim());
        }
    }

    fn clear_verdicts(&mut self) {
        self.progress.clear();
        (self.outcome, self.stage_end, self.linear_error, self.first_failure) = (None, None, None, None);
        (self.pending, self.damped, self.was_rounding) = (Pending::Nothing, DampingApplied::FullStep, false);
    }

    fn aim(&self) -> LinearisationPoint {
        if self.settings.damping == Damping::Junction { LinearisationPoint::Limited } else { LinearisationPoint::Exact }
    }

    /// Performs one iteration, unless the solve has ended. Returns the outcome once there is one.
    #[inline]
    pub fn step(&mut self) -> Option<Outcome> {
        if self.outcome.is_some() {
            return self.outcome;
        }
        if self.pending != Pending::Nothing {
            self.prepare();
        }
        self.k += 1;
        self.path.stage_iterations += 1;
        self.equations.holds_meyer =
            self.path.stage_iterations > MEYER_ITERATIONS && self.damped == DampingApplied::FullStep;
        self.stage_end = match self.find_direction() {
            Ok(()) => {
                self.damped = self.take_step();
                self.judge()
            }
            Err(error) => Some(self.refuse(error)),
        };
        self.outcome = self.stage_end.and_then(|end| self.end_stage(end));
        if self.outcome.is_none() && self.settings.max_iterations.is_some_and(|most| self.k >= most) {
            self.outcome = Some(Outcome::Limit);
        }
        self.outcome
    }

    /// Steps to the end. None if cancelled.
    #[inline]
    pub fn run(&mut self, cancel: &Cancel) -> Option<Outcome> {
        loop {
            let outcome = self.step();
            if outcome != Some(Outcome::Converged) && cancel.is_raised() {
                return None;
            }
            if outcome.is_some() {
                return outcome;
            }
        }
    }

    #[inline]
    fn find_direction(&mut self) -> Result<(), LinearError> {
        self.previous.copy_from_slice(&self.x);
        // The tangents are exact lines, so the same point can be reached from zero, with no digits lost.
        let from_zero = self.equations.activity.limited > 0
            && self.aim() == LinearisationPoint::Limited
            && largest(self.x.iter().copied()) > WILD;
        if from_zero {
            self.previous.fill(0.0);
            self.equations.follow_tangent(&self.previous);
        }
        self.direction.iter_mut().zip(&self.equations.residual).for_each(|(step, f)| *step = -f);
        self.factors.solve(&self.equations, self.settings.method, &mut self.direction)
    }

    fn refuse(&mut self, error: LinearError) -> Outcome {
        self.direction.fill(0.0);
        self.previous.copy_from_slice(&self.x);
        let outcome = match error {
            _ if !largest(self.equations.residual.iter().copied()).is_finite() => Outcome::Diverged,
            LinearError::Singular(_) | LinearError::NotApplicable(_) => Outcome::Singular,
            LinearError::NotConverged(_) | LinearError::Cancelled => Outcome::Limit,
        };
        self.linear_error = Some(error);
        outcome
    }

    /// How the stage ends, if it does here.
    #[inline]
    fn judge(&mut self) -> Option<Outcome> {
        if self.watching {
            self.progress.record(&self.x, self.step_size(), largest(self.equations.residual.iter().copied()));
        }
        let was_rounding = std::mem::take(&mut self.was_rounding);
        if self.equations.activity.limited == 0 && self.residual_is_small() {
            if self.stayed_on_tangent() || self.step_is_small() {
                return Some(Outcome::Converged);
            }
            self.was_rounding = self.residual_is_rounding();
            if was_rounding && self.was_rounding {
                return Some(Outcome::Converged);
            }
        }
        let is_limited = self.equations.activity.limited > 0;
        if !self.equations.residual.iter().all(|f| f.is_finite()) || !is_limited && self.progress.diverges() {
            return Some(Outcome::Diverged);
        }
        let spent = self.path.stage_is_spent(self.settings.patience, self.progress.creeps()).then_some(Outcome::Limit);
        self.progress.cycle().map(Outcome::Cycle).or(spent)
    }

    /// In a time step that moved no device off its tangent, the equations were linear: the next step would be zero.
    fn stayed_on_tangent(&self) -> bool {
        self.equations.in_transient()
            && self.equations.activity.evaluated == 0
            && self.damped == DampingApplied::FullStep
    }

    pub(super) fn step_size(&self) -> f64 {
        if self.k == 0 { 0.0 } else { largest(self.x.iter().zip(&self.previous).map(|(x, from)| x - from)) }
    }

    /// Whether the linear solver, not the circuit, is at fault, so that an easier circuit would not help.
    pub fn solver_gave_up(&self) -> bool {
        !matches!(self.linear_error, None | Some(LinearError::Singular(_)))
    }

    /// Plans the next stage, or gives the outcome of the whole solve.
    #[inline]
    fn end_stage(&mut self, end: Outcome) -> Option<Outcome> {
        let (rung, patience) = (self.path.rung, self.settings.patience);
        if end == Outcome::Converged && matches!(self.equations.aid(), Homotopy::None) {
            return Some(end);
        }
        if self.solver_gave_up() {
            return Some(end);
        }
        self.pending = match (rung, end) {
            (Strategy::Nodesets, _) => Pending::Rung(Strategy::Plain),
            (_, Outcome::Converged) if self.path.advance(&self.x, patience) => Pending::NextStage,
            _ if end != Outcome::Converged && self.path.retreat(patience) => Pending::EasierStage,
            _ => {
                let climbs = self.settings.continuation == Continuation::Auto && !self.circuit().is_linear();
                let failure = if end == Outcome::Converged { Outcome::Limit } else { end };
                if climbs && rung == Strategy::Plain {
                    self.first_failure = Some(Arc::new(Diagnosis::of_stage(self, failure)));
                }
                match rung.next().filter(|_| climbs) {
                    Some(next) => Pending::Rung(next),
                    None => return Some(self.first_failure.as_ref().map_or(failure, |first| first.outcome)),
                }
            }
        };
        None
    }

    /// Done late, so that between two steps everything shown belongs to the iteration just made.
    fn prepare(&mut self) {
        match std::mem::replace(&mut self.pending, Pending::Nothing) {
            Pending::Nothing | Pending::FirstGuess => {
                return self.equations.evaluate(&self.x, LinearisationPoint::FirstGuess(self.equations.headroom()));
            }
            Pending::NextStage => self.begin_stage(false),
            Pending::EasierStage => {
                let is_cold = self.go_back(self.path.foothold());
                self.begin_stage(is_cold);
            }
            Pending::Rung(rung) => {
                let was_held = self.path.rung == Strategy::Nodesets && self.stage_end == Some(Outcome::Converged);
                let is_cold = !was_held && self.go_back(None);
                self.begin_rung(rung, is_cold);
            }
        }
        if self.pending == Pending::FirstGuess {
            self.prepare();
        }
    }

    /// Returns to a solution, or else to the origin, and says whether the junctions need their first guess.
    fn go_back(&mut self, solution: Option<Arc<[f64]>>) -> bool {
        match solution.as_ref().or(self.origin.0.as_ref()) {
            Some(x) => self.x.copy_from_slice(x),
            None => self.x.fill(0.0),
        }
        solution.is_none() && self.origin.1
    }

    fn begin_rung(&mut self, rung: Strategy, is_cold: bool) {
        self.path = match rung {
            Strategy::Source => {
                self.x.fill(0.0);
                self.equations.set_aid(Homotopy::None);
                self.evaluate_afresh();
                Path::sources(self.equations.residual.iter().map(|&f| if f.is_finite() { f } else { 0.0 }).collect())
            }
            Strategy::PseudoTransient => Path::pseudo_transient(&self.x),
            _ => Path::plain(rung),
        };
        self.begin_stage(is_cold && !matches!(rung, Strategy::Source | Strategy::PseudoTransient));
    }

    fn begin_stage(&mut self, is_cold: bool) {
        self.progress.clear();
        (self.linear_error, self.was_rounding) = (None, false);
        self.equations.set_aid(self.path.aid());
        self.evaluate_afresh();
        if is_cold && self.settings.damping == Damping::Junction && !self.circuit().is_linear() {
            self.pending = Pending::FirstGuess;
        }
    }

    pub(super) fn evaluate_afresh(&mut self) {
        self.equations.distrust_sums();
        self.equations.evaluate(&self.x, LinearisationPoint::Exact);
    }

    /// Takes effect from the next iteration. A solve that has ended goes on. Another continuation starts from the
    /// present iterate, but for source stepping, which starts from zero.
    pub fn set_settings(&mut self, settings: Settings) {
        let old = std::mem::replace(&mut self.settings, settings);
        if old == settings {
            return;
        }
        let is_cold = self.k == 0 && (self.origin.1 || self.path.rung == Strategy::Nodesets);
        if old.continuation != settings.continuation || self.outcome.is_some() || is_cold {
            self.start_here(is_cold);
        } else if old.damping != settings.damping || old.method != settings.method {
            self.progress.clear();
            self.path.stage_iterations = 0;
            self.evaluate_afresh();
        }
    }

    /// Replaces one value of the present iterate, and goes on from there.
    pub fn set_guess(&mut self, unknown: Unknown, value: f64) {
        if unknown != Unknown::GROUND {
            self.x[unknown.index()] = value;
            self.origin = (Some(self.x[..].into()), false);
            self.start_here(false);
        }
    }

    fn start_here(&mut self, is_cold: bool) {
        let holds = is_cold && self.path.rung == Strategy::Nodesets;
        self.clear_verdicts();
        self.evaluate_afresh();
        // Nothing can go on from a point at which the devices overflow.
        let is_lost = !largest(self.equations.residual.iter().copied()).is_finite();
        let is_cold = if is_lost { self.go_back(None) } else { is_cold && self.origin.1 };
        let rung = Strategy::first(self.settings.continuation);
        let holds = holds && rung == Strategy::Plain;
        self.begin_rung(if holds { Strategy::Nodesets } else { rung }, holds || is_cold);
    }

    /// Follows the iterates' pattern from here on, in a solve that was taken out of a batch run.
    pub fn track_convergence(&mut self) {
        self.watching = true;
        if self.origin.0.is_none() && self.equations.in_transient() {
            self.origin.0 = Some(self.x[..].into());
        }
    }

    /// Lets the linear solver stop in the middle of a long solve.
    pub fn set_cancel(&mut self, cancel: Cancel) {
        self.factors.set_cancel(cancel);
    }
}
