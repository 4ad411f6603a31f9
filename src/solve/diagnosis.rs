//! Why a solve failed, in one sentence, with what to try and whom to blame.

use std::fmt::Write;

use super::iteration::NewtonIteration;
use super::shares::{Share, shares};
use super::{Method, Outcome, Settings, Strategy, ToleranceTest};
use crate::circuit::{BranchLoop, Circuit, SHORT_AT_DC, join_names};
use crate::device::{Unknown, UnknownUnit};
use crate::linalg::LinearError;
use crate::netlist::{Continuation, Damping, Diagnostic, ElementId, engineering};

const MOST_SUSPECTS: usize = 3;

/// An unknown that fails a stopping test.
#[derive(Clone, Debug, PartialEq)]
pub struct Suspect {
    pub unknown: Unknown,
    pub residual: f64,
    pub step: f64,
    /// The elements that add most to its equation, and how much.
    pub contributors: Vec<(ElementId, f64)>,
    /// The rest of the residual. With the contributors, these add up to it.
    pub other_shares: Vec<(Share, f64)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnosis {
    pub outcome: Outcome,
    /// What happened.
    pub sentence: String,
    /// What to try.
    pub advice: String,
    pub suspects: Vec<Suspect>,
    /// Devices that changed region in the last iteration.
    pub changed_region: Vec<ElementId>,
}

/// The unknowns that are furthest from passing, the worst first. Those that fail the residual test lead.
pub(super) fn suspects(iteration: &NewtonIteration, settings: &Settings, most: usize) -> Vec<Suspect> {
    let worst = |tests: &mut dyn Iterator<Item = ToleranceTest>| {
        let mut failed: Vec<ToleranceTest> = tests.filter(|test| test.excess() > 1.0).collect();
        failed.sort_by(|a, b| b.size.abs().total_cmp(&a.size.abs()));
        failed.into_iter().map(|test| test.unknown).take(most).collect::<Vec<_>>()
    };
    let mut unknowns = worst(&mut iteration.tests(settings).residuals());
    let moving = worst(&mut iteration.tests(settings).steps());
    unknowns.extend(moving.into_iter().filter(|unknown| !unknowns.contains(unknown)).collect::<Vec<_>>());
    unknowns.into_iter().take(most).map(|unknown| Suspect::of(iteration, unknown)).collect()
}

impl Suspect {
    fn of(iteration: &NewtonIteration, unknown: Unknown) -> Self {
        let (contributors, other_shares) = shares(iteration.equations(), iteration.x(), unknown, MOST_SUSPECTS);
        let row = unknown.index();
        Self {
            unknown,
            residual: iteration.equations().residual()[row],
            step: iteration.direction()[row],
            contributors,
            other_shares,
        }
    }
}

/// A stage of a solve, at the iteration in which it failed.
#[derive(Clone, Copy)]
pub(super) struct FailedStage<'a> {
    pub iteration: &'a NewtonIteration,
    pub settings: &'a Settings,
    pub strategy: Strategy,
    /// The iterations of the whole solve so far.
    pub k: usize,
    pub outcome: Outcome,
}

impl Diagnosis {
    /// Given that of plain Newton, the diagnosis when the other strategies have failed as well.
    pub(super) fn after_every_strategy(&self) -> Self {
        let sentence =
            format!("{}, and gmin stepping, source stepping and a pseudo-transient failed too", self.sentence);
        let advice = match self.outcome {
            Outcome::Singular => &self.advice,
            _ => "the circuit may have no solution: check the elements named, or give a `.nodeset` near one",
        };
        Self { sentence, advice: advice.into(), ..self.clone() }
    }

    pub(super) fn of_stage(stage: FailedStage) -> Self {
        let FailedStage { iteration, settings, outcome, .. } = stage;
        let circuit = iteration.equations().circuit();
        if outcome == Outcome::Singular
            && iteration.linear_error().is_none()
            && let Some((branch_loop, volts)) = circuit.conflicting_loop(iteration.x())
        {
            return Self::of_conflict(iteration, branch_loop, volts);
        }
        let suspects = match iteration.linear_error() {
            Some(LinearError::Singular(singular)) if outcome == Outcome::Singular => {
                let involved = singular.unknowns.iter().filter(|&&index| index != 0).take(2 * MOST_SUSPECTS);
                involved.map(|&index| Suspect::of(iteration, Unknown(index as u32))).collect()
            }
            _ => {
                // Beside an overflow, the other failed tests are only its effects.
                let mut suspects = suspects(iteration, settings, MOST_SUSPECTS);
                if suspects.iter().any(|suspect| !suspect.residual.is_finite()) {
                    suspects.retain(|suspect| !suspect.residual.is_finite());
                }
                suspects
            }
        };
        let names: Vec<_> = suspects.iter().map(|suspect| circuit.unknown_name(suspect.unknown)).collect();
        let names = if names.is_empty() { "the iterate".into() } else { join_names(&names) };
        let (mut sentence, advice) = explain(stage, &names);
        let _ = match (stage.strategy, iteration.equations().homotopy()) {
            (Strategy::Plain | Strategy::Nodesets, _) => Ok(()),
            (Strategy::Source | Strategy::SourceArc, homotopy) => {
                write!(sentence, ", with the sources at {:.2}%", 100.0 * homotopy.source_scale())
            }
            (Strategy::Gmin | Strategy::GminArc, homotopy) => {
                write!(sentence, ", with gmin at {}", engineering(homotopy.gmin(), 3, "S"))
            }
            (Strategy::PseudoTransient, _) => write!(sentence, ", before the pseudo-transient came to rest"),
        };
        let regions = circuit.regions(&[iteration.previous(), iteration.x()]);
        let changed_region = regions.into_iter().filter(|(_, seen)| seen[0] != seen[1]).map(|(id, _)| id).collect();
        Self { outcome, sentence, advice: advice.into(), suspects, changed_region }
    }

    fn of_conflict(iteration: &NewtonIteration, branch_loop: &BranchLoop, volts: f64) -> Self {
        let netlist = iteration.equations().circuit().netlist();
        let names: Vec<_> = branch_loop.elements().into_iter().map(|id| netlist.element_name(id)).collect();
        let (kinds, names, volts) = (branch_loop.kinds(), join_names(&names), engineering(volts, 3, "V"));
        Self {
            outcome: Outcome::Singular,
            sentence: format!("a loop of {kinds} has no DC solution: the voltages of {names} add up to {volts}"),
            advice: SHORT_AT_DC.into(),
            suspects: vec![Suspect::of(iteration, branch_loop.closing().current)],
            changed_region: Vec::new(),
        }
    }

    /// For a batch run. `what` is the solve that failed: `the operating point`.
    pub fn report(&self, circuit: &Circuit, what: &str) -> Diagnostic {
        let netlist = circuit.netlist();
        let names = |ids: &mut dyn Iterator<Item = ElementId>| {
            join_names(&ids.map(|id| netlist.element_label(id)).collect::<Vec<_>>())
        };
        let mut hint = self.advice.clone();
        for suspect in self.suspects.iter().filter(|suspect| !suspect.contributors.is_empty()) {
            let name = circuit.unknown_name(suspect.unknown);
            let elements = names(&mut suspect.contributors.iter().map(|&(id, _)| id));
            let unit = if circuit.units()[suspect.unknown.index()] == UnknownUnit::Volt { "A" } else { "V" };
            let _ = match self.outcome {
                Outcome::Singular => write!(hint, "; {name} belongs to {elements}"),
                _ if !suspect.residual.is_finite() => write!(hint, "; the overflow at {name} comes from {elements}"),
                _ if suspect.step.abs() > 0.0 && suspect.residual == 0.0 => write!(hint, "; {name} still moves"),
                _ => write!(hint, "; {name} is off by {}, from {elements}", engineering(suspect.residual, 3, unit)),
            };
        }
        if !self.changed_region.is_empty() {
            let _ = write!(hint, "; still changing region: {}", names(&mut self.changed_region.iter().copied()));
        }
        let culprit = self.suspects.iter().find_map(|suspect| suspect.contributors.first());
        Diagnostic::error(format!("{what} failed: {}", self.sentence))
            .at(culprit.map(|&(id, _)| netlist.element(id).span))
            .hint(hint)
    }
}

/// What happened at the unknowns that `names` lists, and what to try.
fn explain(stage: FailedStage, names: &str) -> (String, &'static str) {
    let FailedStage { iteration, settings, strategy, k, outcome } = stage;
    let overflowed = !iteration.residual_norm().is_finite();
    let next_to_try = match (settings.method, settings.damping, strategy) {
        (Method::Substitution, ..) => "substitution converges only where the linear parts dominate: try Newton",
        (_, Damping::None, _) => "try damping, or a continuation",
        (.., Strategy::Plain | Strategy::Nodesets) => "try gmin stepping, source stepping or a pseudo-transient",
        (.., Strategy::PseudoTransient) => "try another continuation, or a guess near the solution",
        _ if settings.continuation == Continuation::ArcLength => "try a pseudo-transient",
        _ => "the path of solutions may fold back here: try arc length or a pseudo-transient",
    };
    match (outcome, iteration.linear_error()) {
        (_, Some(LinearError::NotApplicable(why))) => (why.clone(), "use `.options solver=auto`"),
        (_, Some(LinearError::NotConverged(why))) => {
            (why.clone(), "try another `solver` or `precond`, or raise `maxiter`")
        }
        (Outcome::Singular, _) => (
            format!("the Jacobian is singular: nothing determines {names}"),
            "look for a node that only devices in cut-off or control inputs touch, or for sources that set the same voltage",
        ),
        (Outcome::Cycle(period), _) => {
            (format!("the iterates repeat in a cycle of period {period} at {names}"), next_to_try)
        }
        (Outcome::Diverged, _) if overflowed => (
            format!("a wild step made the equations overflow at {names}"),
            if settings.damping == Damping::None { "try junction or log damping" } else { next_to_try },
        ),
        (Outcome::Diverged, _) => (format!("the iterates grow without bound at {names}"), next_to_try),
        _ if iteration.monitor().stalls() => (
            format!("the iteration has stalled: the residual no longer falls at {names}"),
            if settings.damping == Damping::Backtrack {
                "this is a dip of the residual, not a root: try a pseudo-transient"
            } else {
                next_to_try
            },
        ),
        _ if iteration.monitor().descends() => (
            format!("the residual at {names} falls too slowly to converge in {k} iterations"),
            if settings.damping == Damping::Junction {
                "allow more iterations with `itl1`"
            } else {
                "try junction damping, or allow more iterations"
            },
        ),
        _ => (format!("{names} did not settle in {k} iterations"), next_to_try),
    }
}
