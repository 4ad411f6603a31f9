//! The element table: each element's voltage, current, power and region at one solution. Only the visible rows are
//! evaluated, and sorting and filtering run on a worker.

mod details;
mod draw;
mod order;
mod quantities;

use std::sync::Arc;

use ratatui::layout::Rect;

pub use details::details;
pub use order::{Arrangement, ORDERS};
pub use quantities::offered_quantities;

use crate::analysis::Simulation;
use crate::netlist::{Element, ElementId, ElementKind, engineering};
use crate::solve::Outcome;
use crate::tui::snapshot::Snapshot;
use crate::tui::solution::{Solution, SolveConditions};
use crate::tui::widgets::{Motion, Scroll};
use crate::tui::worker::{Waker, Worker};

/// The unit of an element's value.
pub fn unit(element: &Element) -> &'static str {
    match element.kind {
        ElementKind::Resistor | ElementKind::Ccvs => "ohm",
        ElementKind::Capacitor => "F",
        ElementKind::Inductor => "H",
        ElementKind::VoltageSource => "V",
        ElementKind::CurrentSource => "A",
        ElementKind::Vccs => "S",
        _ => "",
    }
}

/// Formats a value, or a dot for NaN, which marks a current or power that the solution does not give.
fn quantity(value: f64, digits: usize, unit: &str) -> String {
    if value.is_nan() { "·".to_owned() } else { engineering(value, digits, unit) }
}

/// What the rows were last sorted and filtered from. When any of it changes, they are arranged again.
struct ArrangementInputs {
    generation: u64,
    arrangement: Arrangement,
    x: Option<Arc<[f64]>>,
}

#[derive(Default)]
pub struct ElementTable {
    pub arrangement: Arrangement,
    /// The names of the operating quantities to show. None for the usual columns.
    pub quantities: Vec<&'static str>,
    /// What the table shows. None until there is a solution of the present circuit.
    pub solution: Option<Solution>,
    /// The elements after sorting and filtering. None means all of them, in netlist order.
    rows: Option<Vec<ElementId>>,
    /// The number of elements in the circuit.
    elements: usize,
    /// The [`Snapshot::structure`] that `rows` and `elements` belong to.
    structure: u64,
    arranged_from: Option<ArrangementInputs>,
    /// Sorts and filters.
    arranger: Worker<Vec<ElementId>>,
    /// The generation for which the operating point was requested, and the solution once it has arrived.
    operating_point: (u64, Option<Solution>),
    /// Solves for the operating point.
    solver: Worker<Solution>,
    scroll: Scroll,
    /// Where the rows were last drawn.
    body: Rect,
}

impl ElementTable {
    fn len(&self) -> usize {
        self.rows.as_ref().map_or(self.elements, Vec::len)
    }

    fn element_at(&self, row: usize) -> Option<ElementId> {
        match &self.rows {
            Some(rows) => rows.get(row).copied(),
            None => (row < self.elements).then_some(ElementId(row as u32)),
        }
    }

    pub fn current(&self) -> Option<ElementId> {
        self.element_at(self.scroll.row)
    }

    pub fn apply(&mut self, motion: Motion) {
        self.scroll.apply(motion, self.len());
    }

    pub fn click(&mut self, y: u16) {
        self.scroll.row = self.scroll.row_at(y, self.body, self.len()).unwrap_or(self.scroll.row);
    }

    /// Moves to an element, unless the filter hides it.
    pub fn reveal(&mut self, id: ElementId) {
        let row = self.rows.as_ref().map_or(Some(id.0 as usize), |rows| rows.iter().position(|&other| other == id));
        self.scroll.reveal(row.unwrap_or(self.scroll.row));
    }

    /// Changes the order or the filter, and moves to the first row.
    pub fn rearrange(&mut self, change: impl FnOnce(&mut Arrangement)) {
        change(&mut self.arrangement);
        self.scroll.row = 0;
    }

    /// Follows the snapshot, showing the view's solution if it has published one, and else the operating point.
    pub fn update(&mut self, snapshot: &Snapshot, published: Option<&Solution>, waker: &Waker) {
        let Some(simulation) = &snapshot.simulation else { return };
        if std::mem::replace(&mut self.structure, snapshot.structure) != snapshot.structure {
            (self.rows, self.elements) = (None, simulation.circuit().netlist().elements.len());
            snapshot.selected.into_iter().for_each(|id| self.reveal(id));
        }
        let published =
            published.filter(|solution| solution.circuit.netlist().elements.len() == self.elements).cloned();
        self.solution = published.or_else(|| self.operating_point(simulation, snapshot.generation, waker));
        self.arrange(simulation, snapshot, waker);
    }

    /// The operating point, if it is ready. The first call for a generation starts solving for it.
    fn operating_point(&mut self, simulation: &Simulation, generation: u64, waker: &Waker) -> Option<Solution> {
        if self.operating_point.0 != generation {
            self.operating_point = (generation, None);
            let simulation = simulation.clone();
            self.solver.start(waker, move |job| {
                let mut newton = simulation.newton();
                newton.set_cancel(job.cancel.clone());
                if newton.run(&job.cancel) == Some(Outcome::Converged) {
                    job.send(Solution::of(&newton, SolveConditions::OperatingPoint, "operating point".to_owned()));
                }
            });
        }
        if let Some(solution) = self.solver.messages().pop() {
            self.operating_point.1 = Some(solution);
        }
        self.operating_point.1.clone()
    }

    /// Takes the rows that the worker has arranged, and starts it again if their inputs have changed.
    fn arrange(&mut self, simulation: &Simulation, snapshot: &Snapshot, waker: &Waker) {
        let x = self.solution.as_ref().map(|solution| Arc::clone(&solution.x));
        let same_deck = |inputs: &ArrangementInputs| {
            inputs.generation == snapshot.generation && inputs.arrangement == self.arrangement
        };
        let same_x = |inputs: &ArrangementInputs| inputs.x.as_ref().map(Arc::as_ptr) == x.as_ref().map(Arc::as_ptr);
        if self.arrangement == Arrangement::default() {
            self.arranger.abandon();
            self.arranged_from = None;
            if self.rows.take().is_some() {
                snapshot.selected.into_iter().for_each(|id| self.reveal(id));
            }
            return;
        }
        let (deck_is_same, x_is_same) =
            (self.arranged_from.as_ref().is_some_and(same_deck), self.arranged_from.as_ref().is_some_and(same_x));
        if !deck_is_same {
            self.arranger.abandon();
        } else if let Some(rows) = self.arranger.messages().pop() {
            self.rows = Some(rows);
            // A cursor on the first row stays there. On any other row it follows the selected element.
            snapshot.selected.filter(|_| self.scroll.row > 0).into_iter().for_each(|id| self.reveal(id));
        }
        if !(self.arranger.is_running() || (deck_is_same && x_is_same)) {
            let (circuit, arrangement) = (Arc::clone(simulation.circuit()), self.arrangement.clone());
            self.arranged_from =
                Some(ArrangementInputs { generation: snapshot.generation, arrangement: arrangement.clone(), x });
            let solution = self.solution.clone();
            self.arranger.start(waker, move |job| job.send(arrangement.rows(&circuit, solution.as_ref(), &job.cancel)));
        }
    }
}
