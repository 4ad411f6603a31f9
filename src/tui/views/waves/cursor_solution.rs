//! Gives the element table the circuit's whole solution at the chart's cursor.
//!
//! A plot lacks the devices' internal nodes, so the analysis is run again as far as the cursor: a transient from
//! its nearest checkpoint.

use crate::analysis::SolveSelector;
use crate::netlist::AnalysisKind;
use crate::solve::Outcome;
use crate::tui::chart::PlotBrowser;
use crate::tui::context::ViewContext;
use crate::tui::solution::Solution;
use crate::tui::views::newton::SolveSearch;
use crate::tui::worker::Worker;

/// The largest run, in rows times unknowns, that is quick enough to repeat at each move of the cursor.
const MOST_WORK: usize = 2_000_000;
/// A transient with up to this many unknowns has checkpoints close together, however long it is.
const MOST_CHECKPOINTED: usize = 2000;

/// Identifies a point of the results, so that the solve is repeated only when that changes.
#[derive(Clone, Copy, PartialEq)]
struct CursorPoint {
    generation: u64,
    plot: usize,
    /// Tells apart the curves of a nested sweep, which share a plot.
    first_row: usize,
    cursor: f64,
}

#[derive(Default)]
pub struct CursorSolution {
    /// The point that the worker was last started on.
    asked: Option<CursorPoint>,
    solver: Worker<Option<Solution>>,
}

impl CursorSolution {
    pub fn follow(&mut self, browser: &PlotBrowser, cx: &mut ViewContext) {
        let (snapshot, results) = (cx.snapshot, &cx.snapshot.results);
        let Some(simulation) = &snapshot.simulation else { return };
        let position = browser.run().zip(browser.cursor()).and_then(|((plot, rows), cursor)| {
            let has_ended = results.generation == snapshot.generation && results.plots[plot].completion.is_some();
            let (size, is_transient) = (simulation.circuit().size(), browser.kind() == Some(AnalysisKind::Transient));
            let is_small = results.plots[plot].rows() * size <= MOST_WORK || is_transient && size <= MOST_CHECKPOINTED;
            (has_ended && is_small).then_some(CursorPoint {
                generation: results.generation,
                plot,
                first_row: rows.start,
                cursor,
            })
        });
        if std::mem::replace(&mut self.asked, position) != position {
            let point = position.and_then(|_| browser.point(results));
            let Some(search) =
                point.and_then(|(plot, row)| SolveSearch::in_plot(snapshot, plot, SolveSelector::Row(row)))
            else {
                self.solver.abandon();
                return cx.publish(None);
            };
            let simulation = simulation.clone();
            self.solver.start(cx.waker, move |job| {
                job.send(search.run(&simulation, &job.cancel).ok().flatten().and_then(|(location, mut newton)| {
                    let has_converged = newton.run(&job.cancel) == Some(Outcome::Converged);
                    has_converged.then(|| Solution::of(&newton, location.setting, location.label))
                }));
            });
        }
        if let Some(solution) = self.solver.messages().pop() {
            cx.publish(solution);
        }
    }
}
