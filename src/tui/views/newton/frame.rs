//! All that is drawn of one iteration, gathered on the worker.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::place::Place;
use super::session::Session;
use crate::circuit::Circuit;
use crate::device::{AnyKernel, Part, Region, Unknown};
use crate::netlist::{ElementId, Kind, NodeId};
use crate::solve::history::HistoryEntry;
use crate::solve::{Diagnosis, IterationSummary, Newton, Outcome, Suspect, ToleranceTest, is_unstable};

const MOST_COLUMNS: usize = 8;
const MOST_SUSPECTS: usize = 6;
const MOST_RESTLESS: usize = 12;
/// The iterations over which changes of region are counted.
const RECENT: usize = 6;
/// With more unknowns than this, the table follows the worst ones.
const FEW_UNKNOWNS: usize = 12;

/// What is worth showing of a circuit, whatever the iterate.
pub struct Cast {
    pub devices: Vec<ElementId>,
    /// Those that control a device come first, and those that a source fixes come last.
    pub unknowns: Vec<Unknown>,
}

/// The kernel that gives a device its I-V curve.
pub fn main_kernel(circuit: &Circuit, id: ElementId) -> Option<Box<dyn AnyKernel>> {
    circuit.parts(id).into_iter().find_map(|part| if let Part::Nonlinear(kernel) = part { Some(kernel) } else { None })
}

fn first_distinct(unknowns: impl Iterator<Item = Unknown>) -> Vec<Unknown> {
    let mut seen = FxHashSet::from_iter([Unknown::GROUND]);
    unknowns.filter(|&unknown| seen.insert(unknown)).take(MOST_COLUMNS).collect()
}

impl Cast {
    pub fn of(circuit: &Circuit) -> Self {
        let netlist = circuit.netlist();
        let may_bend = |&id: &ElementId| {
            let detail = netlist.element(id).detail();
            detail.model.is_some() || detail.formula.is_some()
        };
        let devices: Vec<_> =
            netlist.element_ids().filter(may_bend).filter(|&id| main_kernel(circuit, id).is_some()).collect();
        let sources = netlist.elements.iter().filter(|element| element.kind == Kind::VoltageSource);
        let grounded = sources.filter(|source| source.nodes.contains(&NodeId::GROUND));
        let fixed: FxHashSet<_> = grounded.flat_map(|source| &source.nodes).map(|node| Unknown(node.0)).collect();
        let kernels = devices.iter().take(4 * MOST_COLUMNS).filter_map(|&id| main_kernel(circuit, id));
        let controls = kernels.flat_map(|kernel| kernel.controls().to_vec()).flat_map(|pair| [pair.0, pair.1]);
        let is_named = |unknown: &Unknown| !circuit.unknown_name(*unknown).contains('#');
        let free = controls.filter(is_named).chain(circuit.layout().external());
        let unknowns = first_distinct(free.filter(|node| !fixed.contains(node)).chain(circuit.layout().external()));
        Self { devices, unknowns }
    }
}

/// The unknowns that fail one of the stopping tests.
pub struct Failing {
    pub count: usize,
    /// The largest first.
    pub worst: Vec<ToleranceTest>,
}

impl Failing {
    fn among(tests: impl Iterator<Item = ToleranceTest>) -> Self {
        let mut worst: Vec<_> = tests.filter(|miss| miss.excess() > 1.0).collect();
        let count = worst.len();
        worst.sort_by(|a, b| b.size.total_cmp(&a.size));
        worst.truncate(MOST_SUSPECTS);
        Self { count, worst }
    }
}

pub struct Frame {
    pub newton: Arc<Newton>,
    /// Iteration 0, without any edit.
    pub start: Arc<Newton>,
    pub place: Option<Place>,
    pub cast: Arc<Cast>,
    pub entries: Vec<HistoryEntry>,
    pub branches: Vec<Arc<[f64]>>,
    /// With the edits made since the iteration.
    pub now: IterationSummary,
    pub residuals: Failing,
    pub steps: Failing,
    pub suspects: Vec<Suspect>,
    /// Devices that changed region lately, each with the regions that it went through. The most restless is first.
    pub restless: Vec<(ElementId, Vec<Region>)>,
    pub diagnosis: Option<Diagnosis>,
    /// It has converged at DC, on a point that the circuit would leave.
    pub is_unstable: bool,
}

impl Frame {
    pub fn of(session: &Session) -> Self {
        let history = &session.history;
        let (newton, diagnosis) = (history.newton(), history.newton().diagnosis());
        let recent = &history.entries()[newton.k().saturating_sub(RECENT)..=newton.k()];
        let iterates: Vec<_> = recent.iter().filter_map(|entry| entry.x.as_deref()).collect();
        let mut restless = if iterates.len() > 2 { newton.circuit().regions(&iterates) } else { Vec::new() };
        restless.iter_mut().for_each(|(_, regions)| regions.dedup());
        restless.retain(|(_, regions)| regions.len() > 2);
        restless.sort_by_key(|(_, regions)| usize::MAX - regions.len());
        restless.truncate(MOST_RESTLESS);
        let suspects = match &diagnosis {
            Some(diagnosis) if diagnosis.outcome == Outcome::Singular => diagnosis.suspects.clone(),
            _ => newton.suspects(MOST_SUSPECTS),
        };
        let is_dc = session.place.as_ref().is_none_or(|place| place.time == 0.0);
        Self {
            is_unstable: is_dc && is_unstable(newton),
            newton: Arc::clone(newton),
            start: Arc::clone(history.start()),
            place: session.place.clone(),
            cast: Arc::clone(&session.cast),
            entries: history.entries().to_vec(),
            branches: history.branches().to_vec(),
            now: newton.iteration(),
            residuals: Failing::among(newton.residual_tests()),
            steps: Failing::among(newton.step_tests().filter(|_| newton.k() > 0)),
            suspects,
            restless,
            diagnosis,
        }
    }

    pub fn circuit(&self) -> &Circuit {
        self.newton.circuit()
    }

    pub fn has_converged(&self) -> bool {
        self.newton.outcome() == Some(Outcome::Converged)
    }

    /// The table's unknowns, where the person has chosen none. Once all pass, those shown `before` stay.
    pub fn worst_unknowns(&self, before: &[Unknown]) -> Vec<Unknown> {
        if self.circuit().size() <= FEW_UNKNOWNS || self.now.k == 0 {
            return self.cast.unknowns.clone();
        }
        let before = before.iter().filter(|unknown| unknown.index() < self.circuit().size());
        let suspects = self.suspects.iter().map(|suspect| &suspect.unknown);
        first_distinct(suspects.chain(before).chain(&self.cast.unknowns).copied())
    }
}
