//! A deck that is ready to run, and the loop over its `.step` runs and analyses.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::checkpoints::TransientKey;
use super::dc::{combinations, target_name};
use super::{
    Alterations, Cancel, Checkpoints, Completion, MeasuringSink, RunContext, RunError, RunEvent, Sink, ac, dc,
    frequency_domain, operating_point, transient,
};
use crate::circuit::Circuit;
use crate::netlist::{Analysis, AnalysisCard, Deck, Diagnostic, ElementId, Overrides, TransientSpec};
use crate::solve::{InitialGuess, Newton, Settings};

/// Once the `.step` runs have taken this long, the rest are shared among threads. The results are the same.
const WORTH_THREADS: Duration = Duration::from_millis(2);
static OPERATING_POINT: [AnalysisCard; 1] = [AnalysisCard { analysis: Analysis::OperatingPoint, span: None }];

/// A deck, the values that override it, and the circuit built from the two. Cheap to clone.
#[derive(Clone)]
pub struct Simulation {
    deck: Arc<Deck>,
    overrides: Overrides,
    circuit: Arc<Circuit>,
    /// What a script has changed, to be applied again whenever the deck is flattened.
    alterations: Option<Arc<Alterations>>,
    /// Where its transients keep checkpoints, if they do. Copies with other overrides share them.
    checkpoints: Option<Checkpoints>,
}

impl Simulation {
    /// Flattens the deck, builds its devices and checks its topology. None if any diagnostic is an error.
    pub fn load(deck: Arc<Deck>, overrides: Overrides) -> (Option<Self>, Vec<Diagnostic>) {
        let (netlist, mut diagnostics) = deck.flatten(&overrides);
        let circuit = netlist.and_then(|netlist| {
            let (circuit, found) = Circuit::build(netlist);
            diagnostics.extend(found);
            circuit
        });
        (
            circuit.map(|circuit| Self {
                deck,
                overrides,
                circuit: Arc::new(circuit),
                alterations: None,
                checkpoints: None,
            }),
            diagnostics,
        )
    }

    /// Makes its transients keep checkpoints, so that [`Self::capture_solve`] need not start from time zero.
    pub fn with_checkpoints(self, checkpoints: Checkpoints) -> Self {
        Self { checkpoints: Some(checkpoints), ..self }
    }

    /// Where one of its transients keeps checkpoints, and what they are kept under.
    pub(super) fn checkpoints(&self, spec: &TransientSpec) -> Option<(&Checkpoints, TransientKey)> {
        let checkpoints = self.checkpoints.as_ref()?;
        let alterations = self.alterations.as_deref().cloned().unwrap_or_default();
        Some((checkpoints, (self.overrides.clone(), alterations, *spec)))
    }

    pub fn deck(&self) -> &Arc<Deck> {
        &self.deck
    }

    pub fn overrides(&self) -> &Overrides {
        &self.overrides
    }

    pub fn circuit(&self) -> &Arc<Circuit> {
        &self.circuit
    }

    /// The deck's analyses, or the operating point if it names none.
    pub fn analyses(&self) -> &[AnalysisCard] {
        let named = &self.circuit.netlist().commands.analyses;
        if named.is_empty() { &OPERATING_POINT } else { named }
    }

    /// The solve of the operating point with the deck's settings, paused at iteration 0.
    pub fn newton(&self) -> Newton {
        Newton::new(Arc::clone(&self.circuit), Settings::of(self.circuit.options()), &InitialGuess::default())
    }

    /// This simulation's overrides, with `values` added or replaced.
    fn overridden(&self, values: impl Iterator<Item = (String, f64)>) -> Overrides {
        let mut overrides = self.overrides.clone();
        for (name, value) in values {
            overrides.values.retain(|(other, _)| *other != name);
            overrides.values.push((name, value));
        }
        overrides
    }

    /// A copy with other element values. Nothing is parsed again, and the unknowns and the matrix pattern stay.
    pub fn with_values(&self, values: &[(ElementId, f64)]) -> Result<Self, Diagnostic> {
        let mut netlist = self.circuit.netlist().clone();
        for &(id, value) in values {
            netlist.elements[id.0 as usize].value = Some(value);
        }
        let overrides = self.overridden(values.iter().map(|&(id, value)| (netlist.element_name(id).to_owned(), value)));
        Ok(Self { overrides, circuit: Arc::new(self.circuit.restamp(netlist)?), checkpoints: None, ..self.clone() })
    }

    /// A copy with other values for anything that `--set` can name. The deck is flattened again, so expressions that
    /// depend on them follow.
    pub fn with_overrides(&self, values: &[(String, f64)]) -> Result<Self, Diagnostic> {
        if values.is_empty() {
            return Ok(self.clone());
        }
        let overrides = self.overridden(values.iter().cloned());
        let (netlist, diagnostics) = self.deck.flatten(&overrides);
        let mut netlist = netlist.ok_or_else(|| first_error(diagnostics))?;
        if let Some(alterations) = &self.alterations {
            alterations.amend(&mut netlist);
            netlist.commands.analyses.clone_from(&self.circuit.netlist().commands.analyses);
        }
        Ok(Self { overrides, circuit: Arc::new(self.circuit.restamp(netlist)?), ..self.clone() })
    }

    /// The deck loaded again with further parameters and options, and the warnings of that. No file is read.
    pub fn reloaded(&self, more: &Overrides) -> Result<(Self, Vec<Diagnostic>), Diagnostic> {
        if *more == Overrides::default() {
            return Ok((self.clone(), Vec::new()));
        }
        let mut overrides = self.overridden(more.values.iter().cloned());
        if more.options.iter().any(|(name, _)| name == "temp") {
            overrides.values.retain(|(name, _)| name != "temp");
        }
        overrides.options.extend_from_slice(&more.options);
        overrides.subcircuit_values.extend_from_slice(&more.subcircuit_values);
        match Self::load(Arc::clone(&self.deck), overrides) {
            (Some(simulation), warnings) => {
                Ok((Self { checkpoints: self.checkpoints.clone(), ..simulation }, warnings))
            }
            (None, diagnostics) => Err(first_error(diagnostics)),
        }
    }

    /// A copy with a script's changes other than [`Alterations::reload`], and the warnings of building it. The `card`
    /// joins its analyses if it is not among them.
    pub fn altered(
        &self,
        alterations: &Arc<Alterations>,
        card: Option<&AnalysisCard>,
    ) -> Result<(Self, Vec<Diagnostic>), Diagnostic> {
        let overrides = self.overridden(alterations.values.iter().cloned());
        let mut netlist = self.circuit.netlist().clone();
        if alterations.values.iter().any(|(name, _)| netlist.may_change_bin(name)) {
            let (flattened, diagnostics) = self.deck.flatten(&overrides);
            netlist = flattened.ok_or_else(|| first_error(diagnostics))?;
        } else {
            alterations.values.iter().try_for_each(|(name, value)| netlist.set_value(name, *value))?;
        }
        alterations.amend(&mut netlist);
        if let Some(card) = card.filter(|card| self.position_of(&card.analysis).is_none()) {
            netlist.commands.analyses.push(card.clone());
        }
        let (circuit, diagnostics) = Circuit::build(netlist);
        let Some(circuit) = circuit.map(Arc::new) else { return Err(first_error(diagnostics)) };
        Ok((Self { overrides, circuit, alterations: Some(Arc::clone(alterations)), ..self.clone() }, diagnostics))
    }

    /// Where an analysis is among [`Self::analyses`].
    pub fn position_of(&self, analysis: &Analysis) -> Option<usize> {
        self.analyses().iter().position(|card| card.analysis == *analysis)
    }

    /// The values of each `.step` run, by name. Without `.step` there is one run, with an empty list.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = Vec<(String, f64)>> + '_ {
        let netlist = self.circuit.netlist();
        let names = || netlist.commands.steps.iter().map(|sweep| target_name(&sweep.target, netlist).to_owned());
        combinations(&netlist.commands.steps).map(move |values| names().zip(values).collect())
    }

    /// Runs every analysis at every step. One that fails does not stop the others. A script is not run here.
    pub fn run(&self, sink: &mut dyn Sink, cancel: &Cancel) -> Completion {
        let mut whole = Completion::Complete;
        let (began, count) = (Instant::now(), self.steps().len());
        for (done, step) in (1..).zip(self.steps()) {
            whole = whole.and(self.run_step(&step, sink, cancel));
            if whole == Completion::Cancelled {
                break;
            }
            if count - done > 1 && began.elapsed() > WORTH_THREADS && rayon::current_num_threads() > 1 {
                let threads = rayon::current_num_threads().min(count - done);
                return whole.and(super::parallel_steps::run(self, done, threads, sink, cancel));
            }
        }
        whole
    }

    /// Runs every analysis, with its measurements, at one set of `.step` values.
    pub(super) fn run_step(&self, step: &[(String, f64)], sink: &mut dyn Sink, cancel: &Cancel) -> Completion {
        let simulation = match self.with_overrides(step) {
            Ok(simulation) => simulation,
            Err(error) => {
                sink.event(RunEvent::Diagnostic(super::run::in_step(error, step)));
                return Completion::Failed;
            }
        };
        let mut sink = MeasuringSink::new(simulation.circuit.netlist(), sink);
        let mut run = RunContext::new(&mut sink, cancel, step);
        let mut whole = Completion::Complete;
        for card in simulation.analyses() {
            whole = whole.and(if cancel.is_raised() {
                Completion::Cancelled
            } else {
                simulation.run_analysis(card, &mut run)
            });
        }
        whole
    }

    /// Runs one analysis, reports its failure, and ends its plot.
    pub fn run_analysis(&self, card: &AnalysisCard, run: &mut RunContext) -> Completion {
        let result = match &card.analysis {
            Analysis::OperatingPoint => operating_point::run(&self.circuit, run),
            Analysis::Dc(sweeps) => dc::run(self, sweeps, run),
            Analysis::Transient(spec) => transient::run(self, spec, run),
            Analysis::Ac(frequencies) => ac::run(&self.circuit, frequencies, run),
            other => frequency_domain::run(self, other, run),
        };
        let completion = match result.and(run.check_results()) {
            Ok(()) => Completion::Complete,
            Err(RunError::Cancelled) => Completion::Cancelled,
            Err(RunError::Failed(error)) => {
                run.report(Diagnostic { span: error.span.or(card.span), ..error });
                Completion::Failed
            }
        };
        run.end(completion);
        completion
    }
}

fn first_error(diagnostics: Vec<Diagnostic>) -> Diagnostic {
    diagnostics.into_iter().find(Diagnostic::is_error).unwrap_or_else(|| Diagnostic::error("bad value"))
}
