//! Everything that the Newton view draws of one iteration. It is gathered on the worker, so that drawing never waits.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::location::SolveLocation;
use super::session::NewtonSession;
use crate::circuit::Circuit;
use crate::device::{AnyKernel, Part, Region, Unknown};
use crate::netlist::{ElementId, ElementKind, NodeId};
use crate::solve::history::HistoryEntry;
use crate::solve::{Diagnosis, Instability, IterationSummary, Newton, Outcome, Suspect, ToleranceTest, instability};

const MOST_COLUMNS: usize = 8;
const MOST_SUSPECTS: usize = 6;
const MOST_REGION_CHANGES: usize = 12;
/// The number of past iterations over which changes of region are counted.
const RECENT_ITERATIONS: usize = 6;
/// With more unknowns than this, the table shows those furthest from converging instead of a fixed set.
const FEW_UNKNOWNS: usize = 12;

/// The devices and unknowns of a circuit that are worth showing. They do not depend on the iterate.
pub struct CircuitFeatures {
    /// The elements that have a nonlinear kernel, in ascending order.
    pub devices: Vec<ElementId>,
    /// The table's default columns. Those that control a device come first, and those that a source fixes come last.
    pub unknowns: Vec<Unknown>,
}

/// The kernel that gives a device its I-V curve.
pub fn main_kernel(circuit: &Circuit, id: ElementId) -> Option<Box<dyn AnyKernel>> {
    circuit.parts(id).into_iter().find_map(|part| if let Part::Nonlinear(kernel) = part { Some(kernel) } else { None })
}

/// Whether an unknown is a current, or lies inside a device or a subcircuit.
fn is_inner(circuit: &Circuit, unknown: Unknown) -> bool {
    circuit.layout().owner(unknown).is_some() || circuit.unknown_name(unknown).contains('.')
}

/// The first [`MOST_COLUMNS`] different unknowns, without ground.
fn first_distinct(unknowns: impl Iterator<Item = Unknown>) -> Vec<Unknown> {
    let mut seen = FxHashSet::from_iter([Unknown::GROUND]);
    unknowns.filter(|&unknown| seen.insert(unknown)).take(MOST_COLUMNS).collect()
}

impl CircuitFeatures {
    pub fn of(circuit: &Circuit) -> Self {
        let netlist = circuit.netlist();
        let may_be_nonlinear = |&id: &ElementId| {
            let detail = netlist.element(id).detail();
            detail.model.is_some() || detail.formula.is_some()
        };
        let devices: Vec<_> =
            netlist.element_ids().filter(may_be_nonlinear).filter(|&id| main_kernel(circuit, id).is_some()).collect();
        let sources = netlist.elements.iter().filter(|element| element.kind == ElementKind::VoltageSource);
        let grounded = sources.filter(|source| source.nodes.contains(&NodeId::GROUND));
        let fixed: FxHashSet<_> = grounded.flat_map(|source| &source.nodes).map(|node| Unknown(node.0)).collect();
        let kernels = devices.iter().take(4 * MOST_COLUMNS).filter_map(|&id| main_kernel(circuit, id));
        let controls = kernels.flat_map(|kernel| kernel.controls().to_vec()).flat_map(|pair| [pair.0, pair.1]);
        let own_nodes = circuit.layout().external().filter(|&unknown| !is_inner(circuit, unknown));
        let free =
            controls.filter(|&unknown| !is_inner(circuit, unknown)).chain(own_nodes).chain(circuit.layout().external());
        let unknowns = first_distinct(free.filter(|node| !fixed.contains(node)).chain(circuit.layout().external()));
        Self { devices, unknowns }
    }
}

/// The unknowns that fail one of the stopping tests.
pub struct FailedTests {
    pub count: usize,
    /// The few with the largest residual or step, the largest first.
    pub worst: Vec<ToleranceTest>,
}

impl FailedTests {
    fn among(tests: impl Iterator<Item = ToleranceTest>) -> Self {
        let mut worst: Vec<_> = tests.filter(|test| test.excess() > 1.0).collect();
        let count = worst.len();
        worst.sort_by(|a, b| b.size.total_cmp(&a.size));
        worst.truncate(MOST_SUSPECTS);
        Self { count, worst }
    }
}

/// The state of the solve at the iteration that is shown.
pub struct SolveFrame {
    /// The solver at this iteration.
    pub newton: Arc<Newton>,
    /// The solver at iteration 0, before any change of settings or guess.
    pub start: Arc<Newton>,
    /// Where the solve lies in an analysis. None for the deck's operating point.
    pub location: Option<SolveLocation>,
    pub features: Arc<CircuitFeatures>,
    /// One for each iteration made. After going back, some lie beyond the one that is shown.
    pub entries: Vec<HistoryEntry>,
    /// The residual norms of the branches that were left by going back and changing something.
    pub branches: Vec<Arc<[f64]>>,
    /// This iteration's figures, after any edits made since it. Those in `entries` are from before the edits.
    pub now: IterationSummary,
    /// The unknowns that fail the residual test.
    pub residuals: FailedTests,
    /// The unknowns that fail the step test.
    pub steps: FailedTests,
    /// The unknowns furthest from converging, with the elements that add most to each.
    pub suspects: Vec<Suspect>,
    /// The devices that changed region at least twice lately, each with the regions that it went through. The one with
    /// the most changes is first.
    pub region_changes: Vec<(ElementId, Vec<Region>)>,
    /// Why the solve failed, if it has.
    pub diagnosis: Option<Diagnosis>,
    /// If it has converged at DC on a point that the circuit would leave, how.
    pub instability: Option<Instability>,
}

impl SolveFrame {
    pub fn of(session: &NewtonSession) -> Self {
        let history = &session.history;
        let (newton, diagnosis) = (history.newton(), history.newton().diagnosis());
        let recent = &history.entries()[newton.k().saturating_sub(RECENT_ITERATIONS)..=newton.k()];
        let iterates: Vec<_> = recent.iter().filter_map(|entry| entry.x.as_deref()).collect();
        let mut region_changes = if iterates.len() > 2 { newton.circuit().regions(&iterates) } else { Vec::new() };
        region_changes.iter_mut().for_each(|(_, regions)| regions.dedup());
        region_changes.retain(|(_, regions)| regions.len() > 2);
        region_changes.sort_by_key(|(_, regions)| usize::MAX - regions.len());
        region_changes.truncate(MOST_REGION_CHANGES);
        let suspects = match &diagnosis {
            Some(diagnosis) if diagnosis.outcome == Outcome::Singular => diagnosis.suspects.clone(),
            _ => newton.suspects(MOST_SUSPECTS),
        };
        Self {
            instability: instability(newton),
            newton: Arc::clone(newton),
            start: Arc::clone(history.start()),
            location: session.location.clone(),
            features: Arc::clone(&session.features),
            entries: history.entries().to_vec(),
            branches: history.branches().to_vec(),
            now: newton.summary(),
            residuals: FailedTests::among(newton.residual_tests()),
            steps: FailedTests::among(newton.step_tests().filter(|_| newton.k() > 0)),
            suspects,
            region_changes,
            diagnosis,
        }
    }

    pub fn circuit(&self) -> &Circuit {
        self.newton.circuit()
    }

    pub fn has_converged(&self) -> bool {
        self.newton.outcome() == Some(Outcome::Converged)
    }

    /// Whether nothing has been changed since the start, so that the analyses make the same iterations.
    pub fn is_as_run(&self) -> bool {
        self.entries.iter().all(|entry| entry.edits.is_empty())
    }

    /// The table's columns if the user has chosen none: the suspects, filled up with the columns shown `before`, so that
    /// the table does not change once every unknown has converged. The deck's own nodes come first.
    pub fn worst_unknowns(&self, before: &[Unknown]) -> Vec<Unknown> {
        if self.circuit().size() <= FEW_UNKNOWNS || self.now.k == 0 {
            return self.features.unknowns.clone();
        }
        let before = before.iter().filter(|unknown| unknown.index() < self.circuit().size());
        let suspects = self.suspects.iter().map(|suspect| &suspect.unknown);
        let mut unknowns: Vec<_> = suspects.chain(before).chain(&self.features.unknowns).copied().collect();
        unknowns.sort_by_cached_key(|&unknown| is_inner(self.circuit(), unknown));
        first_distinct(unknowns.into_iter())
    }
}
