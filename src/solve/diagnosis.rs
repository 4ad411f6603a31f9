//! Why a solve failed, in one sentence, with what to try and whom to blame.

use std::fmt::Write;

use super::{Method, Newton, Outcome, Strategy, ToleranceTest};
use crate::circuit::{Circuit, listing};
use crate::device::{Unit, Unknown};
use crate::linalg::LinearError;
use crate::netlist::{Damping, Diagnostic, ElementId, engineering};

const MOST_SUSPECTS: usize = 3;

/// An unknown that fails a stopping test.
#[derive(Clone, Debug, PartialEq)]
pub struct Suspect {
    pub unknown: Unknown,
    pub residual: f64,
    pub step: f64,
    /// The elements that add most to its equation, and how much.
    pub contributors: Vec<(ElementId, f64)>,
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

impl Newton {
    /// The unknowns that are furthest from passing, the worst first. Those that fail the residual test lead.
    pub fn suspects(&self, most: usize) -> Vec<Suspect> {
        let worst = |tests: &mut dyn Iterator<Item = ToleranceTest>| {
            let mut misses: Vec<ToleranceTest> = tests.filter(|miss| miss.excess() > 1.0).collect();
            misses.sort_by(|a, b| b.size.abs().total_cmp(&a.size.abs()));
            misses.into_iter().map(|miss| miss.unknown).take(most).collect::<Vec<_>>()
        };
        let mut unknowns = worst(&mut self.residual_tests());
        let moving = worst(&mut self.step_tests());
        unknowns.extend(moving.into_iter().filter(|unknown| !unknowns.contains(unknown)).collect::<Vec<_>>());
        unknowns.into_iter().take(most).map(|unknown| self.suspect(unknown)).collect()
    }

    fn suspect(&self, unknown: Unknown) -> Suspect {
        let mut contributors = self.circuit().contributions(unknown, &self.x);
        contributors.truncate(MOST_SUSPECTS);
        let (residual, step) = (self.residual()[unknown.index()], self.direction[unknown.index()]);
        Suspect { unknown, residual, step, contributors }
    }

    /// None unless the solve has failed.
    pub fn diagnosis(&self) -> Option<Diagnosis> {
        let outcome = self.outcome().filter(|&outcome| outcome != Outcome::Converged)?;
        let exhausted = self.strategy() == Strategy::PseudoTransient
            && self.settings.max_iterations.is_none_or(|most| self.k() < most);
        Some(match self.first_failure.as_deref().filter(|_| exhausted) {
            Some(first) => Diagnosis {
                sentence: format!(
                    "{}, and gmin stepping, source stepping and a pseudo-transient failed too",
                    first.sentence
                ),
                advice: match first.outcome {
                    Outcome::Singular => first.advice.clone(),
                    _ => "the circuit may have no solution: check the elements named, or give a `.nodeset` near one"
                        .into(),
                },
                ..first.clone()
            },
            None => Diagnosis::of_stage(self, outcome),
        })
    }
}

impl Diagnosis {
    pub(super) fn of_stage(newton: &Newton, outcome: Outcome) -> Self {
        let circuit = newton.circuit();
        let suspects = match &newton.linear_error {
            Some(LinearError::Singular(singular)) if outcome == Outcome::Singular => {
                let involved = singular.unknowns.iter().filter(|&&index| index != 0).take(2 * MOST_SUSPECTS);
                involved.map(|&index| newton.suspect(Unknown(index as u32))).collect()
            }
            _ => {
                // Beside an overflow, the other misses are only its effects.
                let mut suspects = newton.suspects(MOST_SUSPECTS);
                if suspects.iter().any(|suspect| !suspect.residual.is_finite()) {
                    suspects.retain(|suspect| !suspect.residual.is_finite());
                }
                suspects
            }
        };
        let names: Vec<_> = suspects.iter().map(|suspect| circuit.unknown_name(suspect.unknown)).collect();
        let names = if names.is_empty() { "the iterate".into() } else { listing(&names) };
        let (mut sentence, advice) = explain(newton, outcome, &names);
        let now = newton.iteration();
        let _ = match now.strategy {
            Strategy::Plain | Strategy::Nodesets => Ok(()),
            Strategy::Source => write!(sentence, ", with the sources at {:.2}%", 100.0 * now.source_scale),
            Strategy::Gmin => write!(sentence, ", with gmin at {}", engineering(now.gmin, 3, "S")),
            Strategy::PseudoTransient => write!(sentence, ", before the pseudo-transient came to rest"),
        };
        let regions = circuit.regions(&[&newton.previous, &newton.x]);
        let restless = regions.into_iter().filter(|(_, seen)| seen[0] != seen[1]).map(|(id, _)| id).collect();
        Self { outcome, sentence, advice: advice.into(), suspects, changed_region: restless }
    }

    /// For a batch run. `what` is the solve that failed: `the operating point`.
    pub fn report(&self, circuit: &Circuit, what: &str) -> Diagnostic {
        let netlist = circuit.netlist();
        let names = |ids: &mut dyn Iterator<Item = ElementId>| {
            listing(&ids.map(|id| netlist.element_name(id)).collect::<Vec<_>>())
        };
        let mut hint = self.advice.clone();
        for suspect in self.suspects.iter().filter(|suspect| !suspect.contributors.is_empty()) {
            let name = circuit.unknown_name(suspect.unknown);
            let elements = names(&mut suspect.contributors.iter().map(|&(id, _)| id));
            let unit = if circuit.units()[suspect.unknown.index()] == Unit::Volt { "A" } else { "V" };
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

fn explain(newton: &Newton, outcome: Outcome, names: &str) -> (String, &'static str) {
    let settings = newton.settings;
    let overflowed = !newton.iteration().residual.is_finite();
    let calmer = match (settings.method, settings.damping, newton.strategy()) {
        (Method::Substitution, ..) => "substitution converges only where the linear parts dominate: try Newton",
        (_, Damping::None, _) => "try damping, or a continuation",
        (.., Strategy::Plain | Strategy::Nodesets) => "try gmin stepping, source stepping or a pseudo-transient",
        (.., Strategy::PseudoTransient) => "try another continuation, or a guess near the solution",
        _ => "the path of solutions may fold back here: try a pseudo-transient",
    };
    match (outcome, &newton.linear_error) {
        (_, Some(LinearError::NotApplicable(why))) => (why.clone(), "use `.options solver=auto`"),
        (_, Some(LinearError::NotConverged(why))) => {
            (why.clone(), "try another `solver` or `precond`, or raise `maxiter`")
        }
        (Outcome::Singular, _) => (
            format!("the Jacobian is singular: nothing determines {names}"),
            "look for a node that only devices in cut-off or control inputs touch, or for sources that set the same voltage",
        ),
        (Outcome::Cycle(period), _) => {
            (format!("the iterates repeat in a cycle of period {period} at {names}"), calmer)
        }
        (Outcome::Diverged, _) if overflowed => (
            format!("a wild step made the equations overflow at {names}"),
            if settings.damping == Damping::None { "try junction or log damping" } else { calmer },
        ),
        (Outcome::Diverged, _) => (format!("the iterates grow without bound at {names}"), calmer),
        _ if newton.progress.stalls() => (
            format!("the iteration has stalled: the residual no longer falls at {names}"),
            if settings.damping == Damping::Backtrack {
                "this is a dip of the residual, not a root: try a pseudo-transient"
            } else {
                calmer
            },
        ),
        _ if newton.progress.creeps() => (
            format!("the residual at {names} falls too slowly to converge in {} iterations", newton.k()),
            if settings.damping == Damping::Junction {
                "allow more iterations with `itl1`"
            } else {
                "try junction damping, or allow more iterations"
            },
        ),
        _ => (format!("{names} did not settle in {} iterations", newton.k()), calmer),
    }
}
