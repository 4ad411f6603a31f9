//! The Waves view: transients and DC sweeps.

mod offer;
mod steps;
#[cfg(test)]
mod tests;

use crossterm::event::MouseEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use self::steps::Steps;
use crate::netlist::{AnalysisKind, Netlist};
use crate::output::chart::Chart;
use crate::tui::action::Action;
use crate::tui::chart::{Browser, BrowserCommand, Browsing, ChartCommand, ChartState, Offer, draw_view};
use crate::tui::context::Context;
use crate::tui::snapshot::Snapshot;
use crate::tui::view::{Request, View, ViewId};

#[derive(Default)]
pub struct WavesView {
    browser: Browser,
    /// None while its panels are hidden.
    steps: Option<Steps>,
}

#[derive(Clone, Copy)]
pub enum Command {
    Browse(BrowserCommand),
    Solve,
    Steps,
}

impl WavesView {
    fn open_solve(&mut self, cx: &mut Context) {
        let Some(cursor) = self.browser.cursor() else {
            Browser::act(self, BrowserCommand::Chart(ChartCommand::NextPoint), cx);
            let key = cx.snapshot.key("waves.solve");
            return cx.status(format!("move the cursor to a point, then press {key} again to open its Newton solve"));
        };
        let Some((plot, rows)) = self.browser.run() else { return };
        let axis = |row| cx.snapshot.results.plots[plot].data[0].get(row).re;
        if let Some(row) = rows.min_by(|&a, &b| (axis(a) - cursor).abs().total_cmp(&(axis(b) - cursor).abs())) {
            let at = axis(row);
            cx.open(ViewId::Newton, Request::Solve { plot, row, at });
        }
    }
}

impl Browsing for WavesView {
    const KINDS: &[AnalysisKind] = &[AnalysisKind::Transient, AnalysisKind::Dc];

    fn browser(&mut self) -> &mut Browser {
        &mut self.browser
    }

    fn chart(&mut self, snapshot: &Snapshot) -> Option<(Chart<'_>, &mut ChartState)> {
        let (mut chart, state) = self.browser.chart(snapshot)?;
        if let Some(steps) = &self.steps {
            chart.panels.extend(steps.panels(&chart.x.unit));
        }
        Some((chart, state))
    }

    fn offer(netlist: &Netlist) -> Offer {
        offer::offer(netlist)
    }
}

impl View for WavesView {
    type Command = Command;
    const NAME: &'static str = "Waves";

    fn actions() -> Vec<Action<Command>> {
        let own = vec![
            Action::new(Command::Solve, "solve", "enter", "solve", "Open the Newton solve at the cursor").hinted(),
            Action::new(Command::Steps, "steps", "t", "steps", "Show step sizes, Newton counts and rejected steps")
                .hinted(),
        ];
        Browser::actions(Command::Browse, own)
    }

    fn update(&mut self, cx: &mut Context) {
        self.browser.update(Self::KINDS, cx.snapshot);
        if let Some(steps) = &mut self.steps {
            steps.update(&cx.snapshot.results, self.browser.run().map(|(plot, _)| plot));
        }
    }

    fn act(&mut self, command: Command, cx: &mut Context) {
        match command {
            Command::Browse(command) => Browser::act(self, command, cx),
            Command::Solve => self.open_solve(cx),
            Command::Steps => self.steps = self.steps.is_none().then(Steps::default),
        }
    }

    fn enabled(&self, command: Command, snapshot: &Snapshot) -> bool {
        match command {
            Command::Browse(command) => self.browser.enabled(command, snapshot),
            Command::Solve => self.browser.run().is_some(),
            Command::Steps => self.browser.kind().is_some(),
        }
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        draw_view(self, area, buffer, snapshot);
    }

    fn mouse(&mut self, event: MouseEvent, cx: &mut Context) {
        if let Some((chart, state)) = self.chart(cx.snapshot) {
            state.mouse(event, &chart);
        }
    }

    fn title(&self, _snapshot: &Snapshot) -> String {
        self.browser.title(Self::NAME)
    }

    fn status(&self, _snapshot: &Snapshot) -> Option<String> {
        self.browser.status()
    }
}
