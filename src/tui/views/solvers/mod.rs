//! The Solvers view: every linear solver side by side, and the IR drop of the supply nets.

mod commands;
mod curves;
mod drops;
mod heat_map;
mod nets;
mod race;
mod stepper;
mod table;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use commands::Command;
use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use drops::Drops;
use race::Race;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use crate::analysis::grid::System;
use crate::netlist::{Diagnostic, parse_number, spice_number};
use crate::tui::action::Action;
use crate::tui::context::{Context, Prompt};
use crate::tui::snapshot::Snapshot;
use crate::tui::view::View;
use crate::tui::widgets::Motion;

/// Between two messages of a job.
const NEWS_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Default)]
pub struct SolversView {
    shows_drop: bool,
    race: Race,
    drops: Drops,
}

/// Says yes once in each [`NEWS_INTERVAL`].
fn throttle() -> impl FnMut() -> bool {
    let mut last = Instant::now();
    move || {
        let is_due = last.elapsed() >= NEWS_INTERVAL;
        if is_due {
            last = Instant::now();
        }
        is_due
    }
}

fn with_hint(error: Diagnostic) -> String {
    error.message + &error.hint.map(|hint| format!("\n\n{hint}")).unwrap_or_default()
}

impl SolversView {
    fn ask_tolerance(&self, cx: &mut Context) {
        let prompt = Prompt::new("Relative residual (itol)").hint("between 0 and 1, such as 1e-6");
        cx.prompt(prompt, |view: &mut Self, text, _| {
            let tolerance = parse_number(text).filter(|&value| value > 0.0 && value < 1.0);
            view.race.wish.tolerance = Some(tolerance.ok_or("expected a number between 0 and 1")?);
            Ok(())
        });
    }

    fn ask_budget(&self, cx: &mut Context) {
        let prompt = Prompt::new("Seconds for each solver").text(spice_number(self.race.wish.budget.as_secs_f64(), 4));
        cx.prompt(prompt, |view: &mut Self, text, _| {
            let budget = parse_number(text).and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            view.race.wish.budget = budget.filter(|budget| !budget.is_zero()).ok_or("expected a time above zero")?;
            Ok(())
        });
    }
}

impl View for SolversView {
    type Command = Command;
    const NAME: &'static str = "Solvers";

    fn actions() -> Vec<Action<Command>> {
        commands::actions()
    }

    fn update(&mut self, cx: &mut Context) {
        self.race.update(!self.shows_drop, cx);
        self.drops.update(self.shows_drop, cx);
    }

    fn act(&mut self, command: Command, cx: &mut Context) {
        match command {
            Command::Step | Command::Back | Command::Continue | Command::Reset => self.race.step(command, cx),
            Command::ShowDrop | Command::ShowSolvers => self.shows_drop = command == Command::ShowDrop,
            Command::Matrix => self.race.wish.prefers_dc ^= true,
            Command::Tolerance => self.ask_tolerance(cx),
            Command::Budget => self.ask_budget(cx),
            Command::Again if self.shows_drop => self.drops.forget(),
            Command::Again => self.race.forget(),
            Command::Time(motion) => self.drops.move_cursor(motion),
            Command::Worst => self.drops.go_to_worst(),
            Command::Scale => self.drops.shades_whole_run ^= true,
            Command::Row(motion) if self.shows_drop => self.drops.move_row(motion),
            Command::Row(motion) => self.race.move_row(motion),
        }
    }

    fn enabled(&self, command: Command, snapshot: &Snapshot) -> bool {
        let has_transient = || snapshot.simulation.as_ref().map(System::default_for) == Some(System::TimeStep);
        match command {
            Command::Again | Command::Row(_) => true,
            Command::ShowSolvers => self.shows_drop,
            Command::Time(_) | Command::Worst | Command::Scale => self.shows_drop && self.drops.has_time(),
            Command::Matrix => !self.shows_drop && has_transient(),
            _ => !self.shows_drop,
        }
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        match self.shows_drop {
            true => nets::draw(&mut self.drops, area, buffer, snapshot),
            false => table::draw(&mut self.race, area, buffer, snapshot),
        }
    }

    fn title(&self, _snapshot: &Snapshot) -> String {
        match (self.shows_drop, &self.race.contest) {
            (true, _) => self.drops.title(),
            (false, Some(contest)) => format!("Solvers: {}", contest.subject()),
            (false, None) => Self::NAME.into(),
        }
    }

    fn status(&self, _snapshot: &Snapshot) -> Option<String> {
        if self.shows_drop { self.drops.status() } else { self.race.status() }
    }

    fn mouse(&mut self, event: MouseEvent, cx: &mut Context) {
        let at = Position::new(event.column, event.row);
        match event.kind {
            MouseEventKind::ScrollUp => self.act(Command::Row(Motion::Up), cx),
            MouseEventKind::ScrollDown => self.act(Command::Row(Motion::Down), cx),
            MouseEventKind::Down(MouseButton::Left) | MouseEventKind::Drag(MouseButton::Left) => {
                if self.shows_drop {
                    self.drops.click(at)
                } else {
                    self.race.click(at)
                }
            }
            _ => {}
        }
    }

    fn stop(&mut self) -> bool {
        self.race.stop() | self.drops.stop()
    }
}
