//! Which solve is open: the operating point, or one from the middle of an analysis.

use crate::analysis::{Cancel, Completion, Simulation, SolveSelector, StepRecord};
use crate::netlist::{Analysis, Diagnostic, Kind, Netlist, Sweep, SweepTarget, engineering};
use crate::solve::Newton;
use crate::tui::snapshot::Snapshot;
use crate::tui::solution::Setting;

/// Where to look for a solve.
#[derive(Clone, Debug)]
pub struct Search {
    pub analysis: usize,
    pub step: Vec<(String, f64)>,
    pub breakpoint: SolveSelector,
    /// Earlier solves are passed over.
    pub from: usize,
}

/// A solve that a search has found.
#[derive(Clone, Debug)]
pub struct Place {
    pub search: Search,
    pub number: usize,
    pub record: StepRecord,
    /// `t = 1.2 ms`
    pub label: String,
    /// Zero but in a transient.
    pub time: f64,
    pub setting: Setting,
}

/// The name and unit of what an analysis advances from solve to solve.
pub fn axis<'a>(analysis: &'a Analysis, netlist: &'a Netlist) -> Option<(&'a str, &'static str)> {
    let Analysis::Dc(sweeps) = analysis else {
        return matches!(analysis, Analysis::Transient(_)).then_some(("t", "s"));
    };
    Some(match sweeps.first()?.target {
        SweepTarget::Element(id) => match netlist.element(id).kind {
            Kind::VoltageSource => (netlist.element_name(id), "V"),
            Kind::CurrentSource => (netlist.element_name(id), "A"),
            _ => (netlist.element_name(id), ""),
        },
        _ => ("sweep", ""),
    })
}

impl Search {
    /// In the run that gave one of the plots.
    pub fn in_plot(snapshot: &Snapshot, plot: usize, breakpoint: SolveSelector) -> Option<Self> {
        let analysis = snapshot.analysis_of(plot)?;
        Some(Self { analysis, step: snapshot.results.plots[plot].header.step.clone(), breakpoint, from: 0 })
    }

    /// Where the last run may have failed. An analysis whose operating point fails leaves no plot to say so.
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

    pub fn run(self, simulation: &Simulation, cancel: &Cancel) -> Result<Option<(Place, Newton)>, Diagnostic> {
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
            Analysis::Transient(_) => Setting::InTime,
            Analysis::Dc(sweeps) => Setting::Swept(sweeps.iter().filter_map(element).collect()),
            _ => Setting::Rest,
        };
        Ok(Some((Place { search: self, number: caught.number, record, label, time, setting }, caught.newton)))
    }
}

impl Place {
    pub fn with(&self, breakpoint: SolveSelector) -> Search {
        Search { breakpoint, from: 0, ..self.search.clone() }
    }

    /// The breakpoint's next hit if it can have several, or else the next solve.
    pub fn next(&self) -> Search {
        match self.search.breakpoint {
            SolveSelector::Iterations(_) | SolveSelector::Rejected => {
                Search { from: self.number + 1, ..self.search.clone() }
            }
            _ => self.with(SolveSelector::Solve(self.number + 1)),
        }
    }
}
