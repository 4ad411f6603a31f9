//! The circuit's whole state at the cursor, for the element table.
//!
//! A plot lacks the devices' inner nodes, so the analysis is run again as far as the cursor.

use crate::analysis::SolveSelector;
use crate::solve::Outcome;
use crate::tui::chart::Browser;
use crate::tui::context::Context;
use crate::tui::solution::Solution;
use crate::tui::views::newton::Search;
use crate::tui::worker::Worker;

/// Rows times unknowns. A larger run takes too long to repeat at each move of the cursor.
const MOST_WORK: usize = 2_000_000;

/// A cursor on one run of one set of results.
#[derive(Clone, Copy, PartialEq)]
struct Mark {
    generation: u64,
    plot: usize,
    first_row: usize,
    cursor: f64,
}

#[derive(Default)]
pub struct Moment {
    asked: Option<Mark>,
    solver: Worker<Option<Solution>>,
}

impl Moment {
    pub fn follow(&mut self, browser: &Browser, cx: &mut Context) {
        let (snapshot, results) = (cx.snapshot, &cx.snapshot.results);
        let Some(simulation) = &snapshot.simulation else { return };
        let mark = browser.run().zip(browser.cursor()).and_then(|((plot, rows), cursor)| {
            let has_ended = results.generation == snapshot.generation && results.plots[plot].completion.is_some();
            let is_small = results.plots[plot].rows() * simulation.circuit().size() <= MOST_WORK;
            (has_ended && is_small).then_some(Mark {
                generation: results.generation,
                plot,
                first_row: rows.start,
                cursor,
            })
        });
        if std::mem::replace(&mut self.asked, mark) != mark {
            let point = mark.and_then(|_| browser.point(results));
            let Some(search) = point.and_then(|(plot, row)| Search::in_plot(snapshot, plot, SolveSelector::Row(row)))
            else {
                self.solver.abandon();
                return cx.publish(None);
            };
            let simulation = simulation.clone();
            self.solver.start(cx.waker, move |job| {
                job.send(search.run(&simulation, &job.cancel).ok().flatten().and_then(|(place, mut newton)| {
                    let has_converged = newton.run(&job.cancel) == Some(Outcome::Converged);
                    has_converged.then(|| Solution::of(&newton, place.setting, place.label))
                }));
            });
        }
        if let Some(solution) = self.solver.messages().pop() {
            cx.publish(solution);
        }
    }
}
