//! The Bode view: AC responses, noise, distortion, and poles and zeros.

#[cfg(test)]
mod tests;

use crossterm::event::MouseEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::netlist::{AnalysisKind, Netlist};
use crate::output::chart::{Chart, noise_at};
use crate::tui::action::Action;
use crate::tui::chart::{Browser, BrowserCommand, Browsing, ChartState, Offer, draw_view};
use crate::tui::context::Context;
use crate::tui::snapshot::Snapshot;
use crate::tui::view::View;

#[derive(Default)]
pub struct BodeView {
    browser: Browser,
}

#[derive(Clone, Copy)]
pub enum Command {
    Browse(BrowserCommand),
    Delay,
    Phase,
}

impl Browsing for BodeView {
    const KINDS: &[AnalysisKind] =
        &[AnalysisKind::Ac, AnalysisKind::Noise, AnalysisKind::Distortion, AnalysisKind::PoleZero];

    fn browser(&mut self) -> &mut Browser {
        &mut self.browser
    }

    fn chart(&mut self, snapshot: &Snapshot) -> Option<(Chart<'_>, &mut ChartState)> {
        let (kind, run) = (self.browser.kind()?, self.browser.run());
        let (mut chart, state) = self.browser.chart(snapshot)?;
        if let (AnalysisKind::Noise, Some((plot, _)), Some(hertz)) = (kind, run, state.cursor()) {
            chart.captions = noise_at(&snapshot.results.plots[plot], hertz);
        }
        Some((chart, state))
    }

    fn offer(_netlist: &Netlist) -> Offer {
        Offer {
            lacking: "frequency response",
            card: ".ac dec 50 1 100Meg".to_owned(),
            forms: &[
                ".ac dec POINTS FROM TO",
                ".noise v(OUT) SOURCE dec POINTS FROM TO",
                ".disto dec POINTS FROM TO",
                ".pz IN 0 OUT 0 vol pz",
                "",
                "For .ac, add AC 1 to the input source.",
            ],
        }
    }
}

impl View for BodeView {
    type Command = Command;
    const NAME: &'static str = "Bode";

    fn actions() -> Vec<Action<Command>> {
        let own = vec![
            Action::new(Command::Delay, "group_delay", "g", "delay", "Show or hide the group delay").hinted(),
            Action::new(Command::Phase, "phase", "t", "phase", "Show or hide the phase").hinted(),
        ];
        Browser::actions(Command::Browse, own)
    }

    fn update(&mut self, cx: &mut Context) {
        self.browser.update(Self::KINDS, cx.snapshot);
    }

    fn act(&mut self, command: Command, cx: &mut Context) {
        match command {
            Command::Browse(command) => Browser::act(self, command, cx),
            Command::Delay => self.browser.toggle_delay(),
            Command::Phase => self.browser.toggle_phase(),
        }
    }

    fn enabled(&self, command: Command, snapshot: &Snapshot) -> bool {
        match command {
            Command::Browse(command) => self.browser.enabled(command, snapshot),
            Command::Delay | Command::Phase => {
                matches!(self.browser.kind(), Some(AnalysisKind::Ac | AnalysisKind::Distortion))
            }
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
