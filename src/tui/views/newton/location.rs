//! Finds one Newton solve in the middle of an analysis, by running the analysis again up to it.

use crate::analysis::{Cancel, Completion, Simulation, SolveSelector, StepRecord};
use crate::netlist::{Analysis, Diagnostic, ElementKind, Netlist, Sweep, SweepTarget, engineering};
use crate::solve::Newton;
use crate::tui::snapshot::Snapshot;
use crate::tui::solution::SolveConditions;

/// Says which solve to find.
#[derive(Clone, Debug)]
pub struct SolveSearch {
    /// An index into the deck's analyses.
    pub analysis: usize,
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
        let analysis = snapshot.analysis_of(plot)?;
        Some(Self { analysis, step: snapshot.results.plots[plot].header.step.clone(), breakpoint, from: 0 })
    }

    /// Searches for a failed solve of the last run: one in each failed plot, and then one in each `.step` run's
    /// operating point, since a failure there leaves no plot.
    pub fn failures(snapshot: &Snapshot, simulation: &Simulation) -> Vec<Self> {
        let breakpoint = SolveSelector::Failure;
        let plots = snapshot.results.plots.iter().enumerate();
        let failed = plots.filter(|(_, plot)| plot.completion == Some(Completion::Failed));
        let mut searches: Vec<_> = failed.filter_map(|(plot, _)| Self::in_plot(snapshot, plot, breakpoint)).collect();
        let netlist = simulation.circuit().netlist();
        if let Some(analysis) = simulation.analyses().iter().position(|card| axis(&card.analysis, netlist).is_none()) {
            searches.extend(simulation.steps().map(|step| Self { analysis, step, breakpoint, from: 0 }));
        }
        searches
    }

    /// The solve, paused at iteration 0. None if the analysis has no such solve, or the search was cancelled.
    pub fn run(self, simulation: &Simulation, cancel: &Cancel) -> Result<Option<(SolveLocation, Newton)>, Diagnostic> {
        let Some(caught) = simulation.capture_solve(self.analysis, &self.step, self.breakpoint, self.from, cancel)?
        else {
            return Ok(None);
        };
        let (analysis, record) = (&simulation.analyses()[self.analysis].analysis, caught.record);
        let mut label = match axis(analysis, simulation.circuit().netlist()) {
            Some((name, unit)) => format!("{name} = {}", engineering(record.at, 5, unit)),
            None => "operating point".into(),
        };
        label.extend(self.step.iter().map(|(name, value)| format!(", {name} = {}", engineering(*value, 4, ""))));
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
