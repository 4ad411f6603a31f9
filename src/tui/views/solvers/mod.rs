//! The Solvers view: every linear solver side by side, and the IR drop of the supply nets.

mod commands;
mod comparison;
mod curves;
mod heat_map;
mod ir_drop;
mod nets;
mod stepper;
mod table;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use commands::SolversCommand;
use comparison::ComparisonPage;
use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ir_drop::IrDropPage;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use crate::analysis::grid::SystemKind;
use crate::netlist::{Diagnostic, parse_number, spice_number};
use crate::tui::action::Action;
use crate::tui::context::{Prompt, ViewContext};
use crate::tui::snapshot::Snapshot;
use crate::tui::view::View;
use crate::tui::widgets::Motion;

/// The least time between two progress messages of a job.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Default)]
pub struct SolversView {
    /// Which of the two pages is shown.
    shows_drop: bool,
    comparison: ComparisonPage,
    ir_drop: IrDropPage,
}

/// A function that returns true at most once in each [`PROGRESS_INTERVAL`].
fn throttle() -> impl FnMut() -> bool {
    let mut last = Instant::now();
    move || {
        let is_due = last.elapsed() >= PROGRESS_INTERVAL;
        if is_due {
            last = Instant::now();
        }
        is_due
    }
}

/// An error's message and hint, as two paragraphs.
fn with_hint(error: Diagnostic) -> String {
    error.message + &error.hint.map(|hint| format!("\n\n{hint}")).unwrap_or_default()
}

impl SolversView {
    fn ask_tolerance(&self, cx: &mut ViewContext) {
        let prompt = Prompt::new("Relative residual (itol)").hint("between 0 and 1, such as 1e-6");
        cx.prompt(prompt, |view: &mut Self, text, _| {
            let tolerance = parse_number(text).filter(|&value| value > 0.0 && value < 1.0);
            view.comparison.options.tolerance = Some(tolerance.ok_or("expected a number between 0 and 1")?);
            Ok(())
        });
    }

    fn ask_budget(&self, cx: &mut ViewContext) {
        let prompt =
            Prompt::new("Seconds for each solver").text(spice_number(self.comparison.options.budget.as_secs_f64(), 4));
        cx.prompt(prompt, |view: &mut Self, text, _| {
            let budget = parse_number(text).and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            view.comparison.options.budget =
                budget.filter(|budget| !budget.is_zero()).ok_or("expected a time above zero")?;
            Ok(())
        });
    }
}

impl View for SolversView {
    type Command = SolversCommand;
    const NAME: &'static str = "Solvers";

    fn actions() -> Vec<Action<SolversCommand>> {
        commands::actions()
    }

    fn update(&mut self, cx: &mut ViewContext) {
        self.comparison.update(!self.shows_drop, cx);
        self.ir_drop.update(self.shows_drop, cx);
    }

    fn act(&mut self, command: SolversCommand, cx: &mut ViewContext) {
        match command {
            SolversCommand::Step | SolversCommand::Back | SolversCommand::Continue | SolversCommand::Reset => {
                self.comparison.step(command, cx)
            }
            SolversCommand::ShowDrop | SolversCommand::ShowSolvers => {
                self.shows_drop = command == SolversCommand::ShowDrop
            }
            SolversCommand::Matrix => self.comparison.options.prefers_dc ^= true,
            SolversCommand::Tolerance => self.ask_tolerance(cx),
            SolversCommand::Budget => self.ask_budget(cx),
            SolversCommand::Again if self.shows_drop => self.ir_drop.forget(),
            SolversCommand::Again => self.comparison.forget(),
            SolversCommand::Time(motion) => self.ir_drop.move_cursor(motion),
            SolversCommand::Worst => self.ir_drop.go_to_worst(),
            SolversCommand::Scale => self.ir_drop.shades_whole_run ^= true,
            SolversCommand::Row(motion) if self.shows_drop => self.ir_drop.move_row(motion),
            SolversCommand::Row(motion) => self.comparison.move_row(motion),
        }
    }

    fn enabled(&self, command: SolversCommand, snapshot: &Snapshot) -> bool {
        let has_transient = || snapshot.simulation.as_ref().map(SystemKind::default_for) == Some(SystemKind::TimeStep);
        match command {
            SolversCommand::Again | SolversCommand::Row(_) => true,
            SolversCommand::ShowSolvers => self.shows_drop,
            SolversCommand::Time(_) | SolversCommand::Worst | SolversCommand::Scale => {
                self.shows_drop && self.ir_drop.has_time()
            }
            SolversCommand::Matrix => !self.shows_drop && has_transient(),
            _ => !self.shows_drop,
        }
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        match self.shows_drop {
            true => nets::draw(&mut self.ir_drop, area, buffer, snapshot),
            false => table::draw(&mut self.comparison, area, buffer, snapshot),
        }
    }

    fn title(&self, _snapshot: &Snapshot) -> String {
        match (self.shows_drop, &self.comparison.benchmark) {
            (true, _) => self.ir_drop.title(),
            (false, Some(benchmark)) => format!("Solvers: {}", benchmark.subject()),
            (false, None) => Self::NAME.into(),
        }
    }

    fn status(&self, _snapshot: &Snapshot) -> Option<String> {
        if self.shows_drop { self.ir_drop.status() } else { self.comparison.status() }
    }

    fn mouse(&mut self, event: MouseEvent, cx: &mut ViewContext) {
        let at = Position::new(event.column, event.row);
        match event.kind {
            MouseEventKind::ScrollUp => self.act(SolversCommand::Row(Motion::Up), cx),
            MouseEventKind::ScrollDown => self.act(SolversCommand::Row(Motion::Down), cx),
            MouseEventKind::Down(MouseButton::Left) | MouseEventKind::Drag(MouseButton::Left) => {
                if self.shows_drop {
                    self.ir_drop.click(at)
                } else {
                    self.comparison.click(at)
                }
            }
            _ => {}
        }
    }

    fn stop(&mut self) -> bool {
        self.comparison.stop() | self.ir_drop.stop()
    }
}
