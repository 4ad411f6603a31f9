//! The first point of a transient.
//!
//! Without `uic` it is the operating point, with the sources at time zero and the `.ic` voltages held. Then, in turn:
//!
//! - If that is **not unique**, as in a latch that copies its own output, it is solved again with every node weakly tied
//!   to its `.nodeset` value or to zero.
//! - If there is **none**, as in a relaxation oscillator, the transient starts as under `uic`.
//! - What could not be held is **set afterwards**: an inductor's current, and a voltage that an inductor shorts.
//! - If it is **unstable**, `.options kick` moves it along the mode that grows.
//!
//! A state that is given rather than solved is only charges and fluxes. Two steps too short to move any of them then
//! find the other unknowns. The first absorbs the impulses of conditions that contradict each other, and the second
//! gives `dq/dt`.

use std::sync::Arc;

use super::initial::{self, InitialState};
use super::sources::TimeSources;
use super::{Phase, StepOutcome, Transient};
use crate::circuit::{Circuit, FixedBy, join_names};
use crate::device::{Pair, TransientTiming, Unknown};
use crate::netlist::{Continuation, Diagnostic, TransientSpec, engineering};
use crate::solve::equations::Equations;
use crate::solve::holds::Hold;
use crate::solve::homotopy::{Homotopy, node_rows};
use crate::solve::monitor::largest;
use crate::solve::{InitialGuess, Newton, Outcome, Settings, instability};

/// The length of the steps that find the first point, and the most to which it is raised if they fail, as shares of the
/// longest step.
const INITIALISING_STEP: f64 = 1e-7;
const LONGEST_INITIALISING_STEP: f64 = 1e-3;
/// A weak hold on a node that a current charges for ever gives that node a huge voltage. One above this, and above ten
/// times the sources, is taken for that.
const MOST_WEAKLY_HELD_VOLTS: f64 = 100.0;
/// A voltage may drift by this share in the steps that find the first point.
const LEAST_MISS: f64 = 1e-3;

/// The solve that is pending on the way to the first point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StartPhase {
    OperatingPoint,
    WeaklyHeld,
    Initialising { first: bool, size: f64 },
}

/// What has happened on the way to the first point.
#[derive(Clone, Debug, Default)]
pub struct StartReport {
    warnings: Vec<Diagnostic>,
    /// Why there is no plain operating point, and the unknowns concerned.
    failure: Option<(String, Vec<Unknown>)>,
    /// The node that was kicked, and its voltage before.
    kicked: Option<(Unknown, f64)>,
    /// Whether the start is from the initial conditions alone.
    is_given: bool,
}

/// The solve of the operating point at time zero.
pub fn operating_point(circuit: &Arc<Circuit>, spec: &TransientSpec, sources: &TimeSources) -> Newton {
    let mut bias = vec![0.0; circuit.size()];
    sources.apply(0.0, &mut bias);
    let schedule = TimeSources::schedule(circuit, TransientTiming::of(spec), spec.startup);
    let mut equations = Equations::at_time_zero(Arc::clone(circuit), bias, schedule);
    equations.set_holds(firm_holds(circuit).filter(|_| !spec.use_initial_conditions).collect());
    Newton::on(equations, Settings::of(circuit.options()), &InitialGuess::default())
}

fn firm_holds(circuit: &Circuit) -> impl Iterator<Item = Hold> {
    let free = circuit.initial_voltages().filter(|(.., fixed_by)| *fixed_by == FixedBy::Nothing);
    free.map(|(across, volts, _)| Hold::firm(circuit, across, volts))
}

/// `v(a)` or `v(a,b)`
fn voltage_name(circuit: &Circuit, Pair(plus, minus): Pair) -> String {
    let name = |node: Unknown| circuit.netlist().nodes.get(node.0);
    if minus == Unknown::GROUND { circuit.unknown_name(plus) } else { format!("v({},{})", name(plus), name(minus)) }
}

impl Transient {
    /// The warnings about the first point. They are complete once it has been accepted.
    pub fn take_start_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.start.warnings)
    }

    /// Starts from the initial conditions alone, as `uic` asks.
    pub(super) fn start_from_conditions(&mut self) {
        let (circuit, iteration) = (Arc::clone(self.newton.circuit()), self.newton.iteration_mut());
        iteration.problem_mut().0.set_homotopy(Homotopy::None);
        let state = initial::state(&circuit, iteration);
        self.start.is_given = true;
        self.start_from(&state);
    }

    fn start_from(&mut self, state: &InitialState) {
        self.leave_dc(&state.x, &state.charge);
        self.delays.preset(&state.delayed);
        let size = INITIALISING_STEP * self.step_control.longest();
        self.phase = Phase::Starting(StartPhase::Initialising { first: true, size });
    }

    /// Sets up the next solve if it is a DC one. Otherwise gives the size of the step that is to be set up.
    pub(super) fn prepare_start(&mut self, phase: StartPhase) -> Option<f64> {
        let circuit = Arc::clone(self.newton.circuit());
        let equations = self.newton.iteration_mut().problem_mut().0;
        let StartPhase::Initialising { first, size } = phase else {
            let mut guesses = vec![0.0; circuit.size()];
            circuit.netlist().commands.nodesets.iter().for_each(|&(node, volts)| guesses[node.0 as usize] = volts);
            let weak = node_rows(&circuit).map(|row| Hold::weak(&circuit, Unknown(row as u32), guesses[row]));
            equations.set_holds(firm_holds(&circuit).chain(weak).collect());
            self.newton.restart(&InitialGuess::default());
            return None;
        };
        if first {
            equations.devices_mut().avoid_poles();
        }
        Some(size)
    }

    /// Judges a solve on the way to the first point.
    pub(super) fn conclude_start(&mut self, phase: StartPhase) -> StepOutcome {
        let converged = self.newton.outcome() == Some(Outcome::Converged);
        match phase {
            StartPhase::OperatingPoint if converged => self.leave_operating_point(),
            StartPhase::OperatingPoint => self.after_failed_operating_point(),
            StartPhase::WeaklyHeld if converged && self.is_within_reason() => {
                self.warn_of_choice();
                self.leave_operating_point()
            }
            StartPhase::WeaklyHeld => self.start_from_rest(),
            StartPhase::Initialising { first, size } if converged => {
                self.charges.accept(&self.newton, self.formula, size);
                self.accept_solution(0.0);
                self.phase = Phase::Starting(StartPhase::Initialising { first: false, size });
                if first {
                    return StepOutcome::Preliminary;
                }
                self.check_kick();
                self.check_differences();
                self.start_stepping()
            }
            // Beside `C/h` for so short a step, a large resistance can vanish in rounding.
            StartPhase::Initialising { first, size }
                if size < LONGEST_INITIALISING_STEP * self.step_control.longest() =>
            {
                self.phase = Phase::Starting(StartPhase::Initialising { first, size: 100.0 * size });
                // Switches may have found no consistent state, so they keep the one that they start in.
                self.hold_branches();
                self.restore_accepted();
                StepOutcome::Rejected
            }
            StartPhase::Initialising { .. } => StepOutcome::NewtonFailed,
        }
    }

    /// A deck that names its continuation has asked for that alone, and a conflicting loop is a fault of the deck.
    fn after_failed_operating_point(&mut self) -> StepOutcome {
        let (newton, circuit) = (&self.newton, self.newton.circuit());
        let is_singular = newton.outcome() == Some(Outcome::Singular);
        let conflicts = is_singular && circuit.conflicting_loop(newton.x()).is_some();
        let may_go_on = circuit.options().continuation == Continuation::Auto && !newton.solver_gave_up() && !conflicts;
        let Some(diagnosis) = newton.diagnosis().filter(|_| may_go_on) else { return StepOutcome::NewtonFailed };
        self.start.failure = Some((diagnosis.sentence, diagnosis.suspects.iter().map(|it| it.unknown).collect()));
        if !is_singular {
            return self.start_from_rest();
        }
        self.phase = Phase::Starting(StartPhase::WeaklyHeld);
        StepOutcome::Rejected
    }

    fn is_within_reason(&self) -> bool {
        let sources = largest(self.newton.equations().bias().iter().copied());
        let volts = largest(node_rows(self.newton.circuit()).map(|row| self.newton.x()[row]));
        volts <= MOST_WEAKLY_HELD_VOLTS.max(10.0 * sources)
    }

    fn warn_of_choice(&mut self) {
        let (circuit, x) = (self.newton.circuit(), self.newton.x());
        let unknowns = self.start.failure.iter().flat_map(|(_, unknowns)| unknowns);
        let nodes = unknowns.filter(|unknown| unknown.index() < circuit.netlist().nodes.len());
        let value =
            |&node: &Unknown| format!("{} = {}", circuit.unknown_name(node), engineering(x[node.index()], 4, "V"));
        let values = match join_names(&nodes.map(value).collect::<Vec<_>>()) {
            none if none.is_empty() => "the one nearest to zero".into(),
            values => values,
        };
        let message = format!("the operating point is not unique, and the transient starts from {values}");
        self.start.warnings.push(Diagnostic::warning(message).hint("`.ic` or `.nodeset` chooses another"));
    }

    fn start_from_rest(&mut self) -> StepOutcome {
        let why = self.start.failure.take().map(|(sentence, _)| sentence).unwrap_or_default();
        let message = "no operating point was found, so the transient starts as under `uic`: \
            from the initial conditions, and otherwise from zero";
        let hint = format!("{why}; if the circuit has none, as a relaxation oscillator has not, add `uic` to the card");
        self.start.warnings.push(Diagnostic::warning(message).hint(hint));
        self.start_from_conditions();
        StepOutcome::Rejected
    }

    fn leave_operating_point(&mut self) -> StepOutcome {
        let (circuit, x) = (Arc::clone(self.newton.circuit()), self.newton.x().to_vec());
        let mut changes = initial::changes(&circuit, &x, self.unheld_voltages(&x));
        if changes.is_none() {
            changes = self.kick(&x);
        } else if circuit.options().kick.is_some() {
            self.start.warnings.push(Diagnostic::warning("`kick` has no effect: `.ic` moves the first point already"));
        }
        let Some(changes) = changes else {
            let charge = self.newton.equations().charge().to_vec();
            self.leave_dc(&x, &charge);
            return self.start_stepping();
        };
        let state = initial::displaced(self.newton.iteration_mut(), &changes);
        self.start_from(&state);
        StepOutcome::Preliminary
    }

    /// Warns of the `.ic` voltages that the operating point `x` does not meet, and returns those that can still be set.
    fn unheld_voltages(&mut self, x: &[f64]) -> Vec<(Pair, f64)> {
        let circuit = Arc::clone(self.newton.circuit());
        let options = circuit.options();
        let unmet = |wanted| {
            let all = circuit.initial_voltages().filter(|&(across, volts, fixed_by)| {
                fixed_by == wanted && (across.of(x) - volts).abs() > options.reltol * volts.abs() + options.vntol
            });
            all.map(|(across, volts, _)| (across, volts)).collect::<Vec<_>>()
        };
        let mut warn = |voltages: &[(Pair, f64)], message: &dyn Fn(String) -> String, hint| {
            let names: Vec<_> = voltages.iter().map(|&(across, _)| voltage_name(&circuit, across)).collect();
            let warning = Diagnostic::warning(message(join_names(&names))).at(circuit.netlist().commands.initial_span);
            self.start.warnings.extend((!names.is_empty()).then(|| warning.hint(hint)));
        };
        warn(
            &unmet(FixedBy::Sources),
            &|names| format!("the `.ic` of {names} has no effect"),
            "voltage sources, or other `.ic` values, already fix that voltage",
        );
        let shorted = unmet(FixedBy::Inductors);
        warn(
            &shorted,
            &|names| format!("an inductor shorts {names} at DC, so its `.ic` is set after the operating point"),
            "the inductor starts with its DC current, unless `.ic` gives that too",
        );
        shorted
    }

    /// If the operating point `x` is unstable: the change that `kick` asks for, or else a warning.
    fn kick(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let (circuit, instability) = (self.newton.circuit(), instability(&self.newton));
        let warning = match (instability, circuit.options().kick) {
            (None, None) => return None,
            (None, Some(_)) => Diagnostic::warning("`kick` has no effect: the first point is stable, or held by `.ic`"),
            (Some(instability), kick) => {
                if let (Some((node, shape)), Some(volts)) = (&instability.mode, kick) {
                    self.start.kicked = Some((*node, x[node.index()]));
                    return Some(shape.iter().map(|share| share * volts).collect());
                }
                let hint = match instability.mode {
                    Some(_) => "it may stay there, as no real circuit would: `.options kick=1m` pushes it off",
                    None => "it may stay there, as no real circuit would: start it elsewhere with `.ic` or `.nodeset`",
                };
                Diagnostic::warning(format!("the transient's first point {}", instability.describe(circuit))).hint(hint)
            }
        };
        self.start.warnings.push(warning);
        None
    }

    /// A voltage between two nodes is lost if no capacitance holds it, or if a controlled source moves one of them.
    fn check_differences(&mut self) {
        let (circuit, x) = (self.newton.circuit(), self.newton.x());
        let options = circuit.options();
        for (across, volts, _) in
            circuit.initial_voltages().filter(|it| self.start.is_given && it.0.1 != Unknown::GROUND)
        {
            let size = largest([volts, x[across.0.index()], x[across.1.index()]].into_iter());
            if (across.of(x) - volts).abs() > options.reltol.max(LEAST_MISS) * size + options.vntol {
                let (name, found) = (voltage_name(circuit, across), engineering(across.of(x), 4, "V"));
                let warning = Diagnostic::warning(format!("the `.ic` of {name} is not met: it starts at {found}"));
                let hint = "no capacitance holds it, or something else sets one of its nodes: give each node's voltage";
                self.start.warnings.push(warning.at(circuit.netlist().commands.initial_span).hint(hint));
            }
        }
    }

    /// A kick lasts only if the mode stores charge or flux, and is slower than the steps that find the first point.
    fn check_kick(&mut self) {
        let (Some((node, before)), Some(volts)) = (self.start.kicked, self.newton.circuit().options().kick) else {
            return;
        };
        if (self.newton.x()[node.index()] - before) / volts < 0.1 {
            let name = self.newton.circuit().unknown_name(node);
            let message =
                format!("the transient's first point is unstable, and no capacitance holds the kick at {name}");
            self.start.warnings.push(Diagnostic::warning(message).hint("choose a stable state with `.nodeset`"));
        }
    }
}
