//! A view that is built around a [`Browser`] says only what it adds, and is a [`View`] by that.

use crossterm::event::MouseEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::{Browser, BrowserCommand, ChartState, Offer, empty};
use crate::netlist::{AnalysisKind, Netlist};
use crate::output::chart::Chart;
use crate::tui::action::Action;
use crate::tui::context::Context;
use crate::tui::snapshot::Snapshot;
use crate::tui::view::View;

pub trait Browsing: Sized + 'static {
    /// What its own keys do.
    type Own: Copy + 'static;

    const TAB: &'static str;
    /// The analyses whose plots it shows.
    const KINDS: &[AnalysisKind];

    fn browser(&self) -> &Browser;
    fn browser_mut(&mut self) -> &mut Browser;

    fn own_actions() -> Vec<Action<Self::Own>>;
    fn perform(&mut self, command: Self::Own, cx: &mut Context);
    fn allows(&self, command: Self::Own) -> bool;

    /// Follows each update of the browser.
    fn follow(&mut self, _cx: &mut Context) {}

    /// The browser's chart with what the view adds to it.
    fn chart(&mut self, snapshot: &Snapshot) -> Option<(Chart<'_>, &mut ChartState)>;

    /// What to suggest to a deck that asks for none of its analyses.
    fn offer(netlist: &Netlist) -> Offer;
}

#[derive(Clone, Copy)]
pub enum Command<Own> {
    Browse(BrowserCommand),
    Own(Own),
}

impl<V: Browsing> View for V {
    type Command = Command<V::Own>;
    const NAME: &'static str = V::TAB;

    fn actions() -> Vec<Action<Self::Command>> {
        Browser::actions(Command::Browse, V::own_actions().into_iter().map(|action| action.map(Command::Own)).collect())
    }

    fn update(&mut self, cx: &mut Context) {
        self.browser_mut().update(V::KINDS, cx.snapshot);
        self.follow(cx);
    }

    fn act(&mut self, command: Self::Command, cx: &mut Context) {
        match command {
            Command::Browse(command) => Browser::act(self, command, cx),
            Command::Own(command) => self.perform(command, cx),
        }
    }

    fn enabled(&self, command: Self::Command, snapshot: &Snapshot) -> bool {
        match command {
            Command::Browse(command) => self.browser().enabled(command, snapshot),
            Command::Own(command) => self.allows(command),
        }
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        match self.chart(snapshot) {
            Some((chart, state)) => state.draw(chart, area, buffer, snapshot),
            None => empty::draw::<V>(area, buffer, snapshot),
        }
    }

    fn mouse(&mut self, event: MouseEvent, cx: &mut Context) {
        if let Some((chart, state)) = self.chart(cx.snapshot) {
            state.mouse(event, &chart);
        }
    }

    fn title(&self, _snapshot: &Snapshot) -> String {
        self.browser().title(V::TAB)
    }

    fn status(&self, _snapshot: &Snapshot) -> Option<String> {
        self.browser().status()
    }
}
