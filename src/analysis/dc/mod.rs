//! `.dc`: a sweep of operating points, by natural-parameter continuation.
//!
//! Each point solves `f(x) = b` by Newton, from the solution of the point before and within `itl2` iterations. If that
//! fails, the step is halved and the target is approached through intermediate points, which are not saved. When
//! halving does not help either, the point is solved like an operating point, with homotopy: from the last
//! solution, and failing that from a cold start.

mod arc_length;

use std::sync::Arc;

pub use arc_length::UNSTABLE_COLUMN;

use super::run::failure;
use super::{PlotColumn, PlotHeader, PlotRow, RunContext, RunError, SavedVectors, Simulation, StepRecord, VectorType};
use crate::circuit::Circuit;
use crate::netlist::{
    AnalysisKind, Continuation, Diagnostic, ElementId, ElementKind, Netlist, Sweep, SweepMethod, SweepTarget,
    engineering,
};
use crate::solve::{Newton, Outcome, Settings};

/// How often the step towards one sweep point may be halved before homotopy takes over.
const MOST_HALVINGS: u32 = 4;

/// The name of what a sweep varies, as `--set` would spell it.
pub fn target_name<'a>(target: &'a SweepTarget, netlist: &'a Netlist) -> &'a str {
    match target {
        SweepTarget::Element(id) => netlist.element_name(*id),
        SweepTarget::Parameter(name) => name,
        SweepTarget::Temperature => "temp",
    }
}

/// Every combination of the sweeps' values, the first varying fastest.
pub(super) fn combinations(sweeps: &[Sweep]) -> impl ExactSizeIterator<Item = Vec<f64>> + '_ {
    let count = sweeps.iter().fold(1usize, |count, sweep| count.saturating_mul(sweep.values.len()));
    (0..count).map(move |mut rest| {
        let pick = |sweep: &Sweep| {
            let value = sweep.values[rest % sweep.values.len()];
            rest /= sweep.values.len();
            value
        };
        sweeps.iter().map(pick).collect()
    })
}

/// The name and type of the plot's first column. Those of sources, resistors and temperature are ngspice's.
fn axis<'a>(target: &'a SweepTarget, netlist: &'a Netlist) -> (&'a str, VectorType) {
    match target {
        SweepTarget::Element(id) => match netlist.element(*id).kind {
            ElementKind::VoltageSource => ("v(v-sweep)", VectorType::Voltage),
            ElementKind::CurrentSource => ("i(i-sweep)", VectorType::Current),
            ElementKind::Resistor => ("res-sweep", VectorType::Resistance),
            _ => (netlist.element_name(*id), VectorType::Plain),
        },
        SweepTarget::Parameter(name) => (name, VectorType::Plain),
        SweepTarget::Temperature => ("temp-sweep", VectorType::Temperature),
    }
}

/// Carries one Newton solver from point to point. `sweeps[0]` is the inner sweep.
struct DcSweeper<'a> {
    simulation: &'a Simulation,
    sweeps: &'a [Sweep],
    newton: Newton,
    /// The values, other than those of sources, that the circuit was last built with.
    built_with: Vec<(String, f64)>,
    /// The last value of the inner sweep that was solved, and its solution.
    last: Option<(f64, Vec<f64>)>,
}

impl DcSweeper<'_> {
    /// The independent source that the sweep with this index varies, if it does vary one.
    fn source(&self, sweep: usize) -> Option<ElementId> {
        let SweepTarget::Element(id) = self.sweeps[sweep].target else { return None };
        let kind = self.simulation.circuit().netlist().element(id).kind;
        matches!(kind, ElementKind::VoltageSource | ElementKind::CurrentSource).then_some(id)
    }

    /// Sets the swept quantities to `values`, and returns those of the sources. A source changes only the right-hand
    /// side; anything else rebuilds the devices.
    fn move_to(&mut self, values: &[f64]) -> Result<Vec<(ElementId, f64)>, RunError> {
        let netlist = self.simulation.circuit().netlist();
        let (mut sources, mut others) = (Vec::new(), Vec::new());
        for (index, &value) in values.iter().enumerate() {
            match self.source(index) {
                Some(id) => sources.push((id, value)),
                None => others.push((target_name(&self.sweeps[index].target, netlist).to_owned(), value)),
            }
        }
        if others != self.built_with {
            let circuit = Arc::clone(self.simulation.with_overrides(&others)?.circuit());
            if !self.newton.set_circuit(circuit) {
                self.last = None;
            }
            self.built_with = others;
        }
        self.newton.set_sources(&sources);
        Ok(sources)
    }

    /// One Newton solve at `values`. Returns whether it converged. Homotopy is allowed only as a last resort, or when
    /// there is no earlier solution to start from.
    fn attempt(&mut self, values: &[f64], is_last_resort: bool, run: &mut RunContext) -> Result<bool, RunError> {
        self.move_to(values)?;
        let options = self.simulation.circuit().options();
        let mut settings = Settings::of(options);
        if self.last.is_some() && !is_last_resort {
            (settings.continuation, settings.patience) = (Continuation::None, options.itl2);
        } else if self.last.is_some() && settings.continuation != Continuation::None {
            settings.continuation = Continuation::Auto;
        }
        self.newton.start_near(self.last.as_ref().map(|(_, x)| &x[..]), settings);
        let accepted = run.solve(&mut self.newton)? == Outcome::Converged;
        let size = self.last.as_ref().map_or(0.0, |(last, _)| (values[0] - last).abs());
        run.record(StepRecord { at: values[0], size, iterations: self.newton.k(), accepted });
        if accepted {
            let last = self.last.get_or_insert_default();
            last.0 = values[0];
            self.newton.x().clone_into(&mut last.1);
        }
        Ok(accepted)
    }

    /// Solves the sweep point `goal`, through intermediate values of the inner sweep if need be.
    fn solve_point(&mut self, goal: &[f64], run: &mut RunContext) -> Result<(), RunError> {
        let (mut values, mut halvings) = (goal.to_vec(), 0);
        while let Some((last, _)) = self.last.as_ref().filter(|_| halvings <= MOST_HALVINGS) {
            let last = *last;
            if !self.attempt(&values, false, run)? {
                values[0] = 0.5 * (last + values[0]);
                halvings += 1;
            } else if values[0] == goal[0] {
                return Ok(());
            } else {
                values[0] = goal[0];
            }
        }
        let netlist = self.simulation.circuit().netlist();
        let name = |(sweep, value): (&Sweep, &f64)| {
            format!("{} = {}", target_name(&sweep.target, netlist), engineering(*value, 6, ""))
        };
        let what = format!("the sweep point {}", self.sweeps.iter().zip(goal).map(name).collect::<Vec<_>>().join(", "));
        let may_start_cold =
            self.last.is_some() && self.simulation.circuit().options().continuation != Continuation::None;
        let mut is_solved = self.attempt(goal, true, run)?;
        if !is_solved && may_start_cold {
            self.last = None;
            is_solved = self.attempt(goal, true, run)?;
        }
        if !is_solved {
            return Err(failure(&self.newton, &what));
        }
        run.note_method(&self.newton, &what);
        Ok(())
    }
}

/// Copies the saved vectors out of each solution, in a circuit that the sweep may build again.
struct SweepRows {
    saved: SavedVectors,
    /// The circuit that `saved` is for.
    circuit: Arc<Circuit>,
    /// The plot's, without its axis.
    columns: Vec<PlotColumn>,
    row: Vec<f64>,
}

impl SweepRows {
    fn gather(&mut self, newton: &Newton, value: f64) -> Result<&[f64], RunError> {
        let circuit = newton.circuit();
        if !Arc::ptr_eq(&self.circuit, circuit) {
            let is_rewired = !Arc::ptr_eq(self.circuit.pattern(), circuit.pattern());
            (self.saved, self.circuit) = (SavedVectors::large_signal(circuit), Arc::clone(circuit));
            if is_rewired && self.saved.columns(circuit, None) != self.columns {
                let message = "the sweep changes which nodes and sources the circuit has";
                return Err(Diagnostic::error(message).hint("use `.step` for this parameter").into());
            }
        }
        self.saved.gather_at(0.0, Some(value), newton.x(), &mut self.row);
        Ok(&self.row)
    }
}

pub fn run(simulation: &Simulation, sweeps: &[Sweep], run: &mut RunContext) -> Result<(), RunError> {
    let circuit: &Arc<Circuit> = simulation.circuit();
    let Some(inner) = sweeps.first() else { return Ok(()) };
    let saved = SavedVectors::large_signal(circuit);
    let columns = saved.columns(circuit, Some(axis(&inner.target, circuit.netlist())));
    let mut rows = SweepRows { saved, circuit: Arc::clone(circuit), columns: columns[1..].to_vec(), row: Vec::new() };
    let header = run.header(AnalysisKind::Dc, "DC transfer characteristic", columns);
    let mut newton = simulation.newton();
    newton.set_cancel(run.cancel.clone());
    let mut sweeper = DcSweeper { simulation, sweeps, newton, built_with: Vec::new(), last: None };
    if circuit.options().sweep == SweepMethod::ArcLength {
        if arc_length::can_follow(&inner.values) {
            return arc_length::run(sweeper, rows, header, run);
        }
        run.report(Diagnostic::warning(
            "`sweep=arclength` has no effect unless the sweep's values only rise or only fall",
        ));
    }

    run.begin(PlotHeader { curve_length: (sweeps.len() > 1).then_some(inner.values.len()), ..header });
    let points = combinations(sweeps);
    let count = points.len() as f64;
    for (index, values) in points.enumerate() {
        if index % inner.values.len() == 0 {
            sweeper.last = None;
        }
        sweeper.solve_point(&values, run)?;
        run.row(PlotRow::Real(rows.gather(&sweeper.newton, values[0])?));
        run.solution(sweeper.newton.circuit(), 0.0, sweeper.newton.x());
        run.progress((index + 1) as f64 / count)?;
    }
    Ok(())
}
