//! Finds one Newton solve in the middle of an analysis, by running the analysis again up to it.

use std::sync::{Arc, Weak};

use crate::analysis::{
    Alterations, Cancel, Completion, ScriptedAnalysis, ScriptedRun, Simulation, SolveSelector, StepRecord,
};
use crate::netlist::{Analysis, Deck, Diagnostic, ElementKind, Netlist, Sweep, SweepTarget, engineering};
use crate::output::chart::altered_values;
use crate::solve::Newton;
use crate::tui::snapshot::Snapshot;
use crate::tui::solution::SolveConditions;

/// Says which solve to find.
#[derive(Clone, Debug)]
pub struct SolveSearch {
    /// An index into the deck's analyses.
    pub analysis: usize,
    /// Set instead if a script altered the circuit or made up the analysis. It holds only for that reading of the deck.
    pub scripted: Option<(Arc<ScriptedAnalysis>, Weak<Deck>)>,
    /// The values of the `.step` run to look in.
    pub step: Vec<(String, f64)>,
    pub breakpoint: SolveSelector,
    /// Solves with a lower number than this are passed over.
    pub from: usize,
}

/// A solve that a search has found.
#[derive(Clone, Debug)]
pub struct SolveLocation {
    pub search: SolveSearch,
    /// Its position among the solves of the analysis.
    pub number: usize,
    /// Its time or sweep value, and how it ended in the run.
    pub record: StepRecord,
    /// `t = 1.2 ms`
    pub label: String,
    /// The time of a transient's solve, and otherwise zero.
    pub time: f64,
    /// Tells the element table whether this is an operating point, a sweep point or a time point.
    pub setting: SolveConditions,
}

/// The name and unit of an analysis's independent variable. None unless it is a DC sweep or a transient.
pub fn axis<'a>(analysis: &'a Analysis, netlist: &'a Netlist) -> Option<(&'a str, &'static str)> {
    let Analysis::Dc(sweeps) = analysis else {
        return matches!(analysis, Analysis::Transient(_)).then_some(("t", "s"));
    };
    Some(match sweeps.first()?.target {
        SweepTarget::Element(id) => match netlist.element(id).kind {
            ElementKind::VoltageSource => (netlist.element_name(id), "V"),
            ElementKind::CurrentSource => (netlist.element_name(id), "A"),
            _ => (netlist.element_name(id), ""),
        },
        _ => ("sweep", ""),
    })
}

impl SolveSearch {
    /// A search in the analysis and `.step` run that gave a plot. None if the deck no longer has that analysis.
    pub fn in_plot(snapshot: &Snapshot, plot: usize, breakpoint: SolveSelector) -> Option<Self> {
        let header = &snapshot.results.plots.get(plot)?.header;
        if let Some(scripted) = header.origin.scripted() {
            return Self::in_script(snapshot, scripted, &header.step, breakpoint);
        }
        let analysis = snapshot.analysis_of(plot)?;
        Some(Self { analysis, scripted: None, step: header.step.clone(), breakpoint, from: 0 })
    }

    /// A search for the first solve of one of a script's analyses, or for the one at which it failed.
    pub fn in_run(snapshot: &Snapshot, run: &ScriptedRun) -> Option<Self> {
        let has_failed = run.completion == Completion::Failed;
        let breakpoint = if has_failed { SolveSelector::Failure } else { SolveSelector::Solve(0) };
        Self::in_script(snapshot, &run.analysis, &run.step, breakpoint)
    }

    fn in_script(
        snapshot: &Snapshot,
        scripted: &Arc<ScriptedAnalysis>,
        step: &[(String, f64)],
        breakpoint: SolveSelector,
    ) -> Option<Self> {
        let (simulation, step) = (snapshot.simulation.as_ref()?, step.to_vec());
        let position = simulation.position_of(&scripted.card.analysis);
        if let Some(analysis) = position.filter(|_| *scripted.alterations == Alterations::default()) {
            return Some(Self { analysis, scripted: None, step, breakpoint, from: 0 });
        }
        let scripted = Some((Arc::clone(scripted), Arc::downgrade(simulation.deck())));
        let is_current = snapshot.results.generation == snapshot.generation;
        is_current.then_some(Self { analysis: position.unwrap_or(usize::MAX), scripted, step, breakpoint, from: 0 })
    }

    /// Searches for a failed solve of the last run: one in each failed plot, and then one in each `.step` run's
    /// operating point, since a failure there leaves no plot.
    pub fn failures(snapshot: &Snapshot, simulation: &Simulation) -> Vec<Self> {
        let breakpoint = SolveSelector::Failure;
        let plots = snapshot.results.plots.iter().enumerate();
        let failed = plots.filter(|(_, plot)| plot.completion == Some(Completion::Failed));
        let mut searches: Vec<_> = failed.filter_map(|(plot, _)| Self::in_plot(snapshot, plot, breakpoint)).collect();
        let failed_runs = snapshot.results.scripted.iter().filter(|run| run.completion == Completion::Failed);
        searches.extend(failed_runs.filter_map(|run| Self::in_run(snapshot, run)));
        let netlist = simulation.circuit().netlist();
        if let Some(analysis) = simulation.analyses().iter().position(|card| axis(&card.analysis, netlist).is_none()) {
            searches.extend(simulation.steps().map(|step| Self {
                analysis,
                scripted: None,
                step,
                breakpoint,
                from: 0,
            }));
        }
        searches
    }

    /// The solve, paused at iteration 0. None if the analysis has no such solve, or the search was cancelled.
    pub fn run(self, simulation: &Simulation, cancel: &Cancel) -> Result<Option<(SolveLocation, Newton)>, Diagnostic> {
        let ((simulation, position), step) = match &self.scripted {
            None => ((simulation.clone(), self.analysis), &self.step[..]),
            Some((_, deck)) if deck.as_ptr() != Arc::as_ptr(simulation.deck()) => return Ok(None),
            Some((scripted, _)) => (simulation.as_scripted(scripted, &self.step)?, &[][..]),
        };
        let Some(caught) = simulation.capture_solve(position, step, self.breakpoint, self.from, cancel)? else {
            return Ok(None);
        };
        let (analysis, record) = (&simulation.analyses()[position].analysis, caught.record);
        let mut label = match axis(analysis, simulation.circuit().netlist()) {
            Some((name, unit)) => format!("{name} = {}", engineering(record.at, 5, unit)),
            None => "operating point".into(),
        };
        let altered = self.scripted.as_ref().map_or(Vec::new(), |(scripted, _)| altered_values(scripted));
        label.extend(
            altered.iter().chain(&self.step).map(|(name, value)| format!(", {name} = {}", engineering(*value, 4, ""))),
        );
        let time = if matches!(analysis, Analysis::Transient(_)) { record.at } else { 0.0 };
        let element = |sweep: &Sweep| if let SweepTarget::Element(id) = sweep.target { Some(id) } else { None };
        let setting = match analysis {
            Analysis::Transient(_) => SolveConditions::Transient,
            Analysis::Dc(sweeps) => SolveConditions::Swept(sweeps.iter().filter_map(element).collect()),
            _ => SolveConditions::OperatingPoint,
        };
        Ok(Some((SolveLocation { search: self, number: caught.number, record, label, time, setting }, caught.newton)))
    }
}

impl SolveLocation {
    /// Another search in the same analysis and `.step` run.
    pub fn with(&self, breakpoint: SolveSelector) -> SolveSearch {
        SolveSearch { breakpoint, from: 0, ..self.search.clone() }
    }

    /// The breakpoint's next hit if it can have several, or else the next solve.
    pub fn next(&self) -> SolveSearch {
        match self.search.breakpoint {
            SolveSelector::Iterations(_) | SolveSelector::Rejected => {
                SolveSearch { from: self.number + 1, ..self.search.clone() }
            }
            _ => self.with(SolveSelector::Solve(self.number + 1)),
        }
    }
}
