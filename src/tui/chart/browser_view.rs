//! The trait for views built on a [`PlotBrowser`]. A blanket impl makes each of them a [`View`].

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

/// What a view adds to the plot browser that it contains.
pub trait Browsing: Sized + 'static {
    /// The commands that the view adds to the browser's.
    type Own: Copy + 'static;

    /// The view's name, as in [`View::NAME`].
    const TAB: &'static str;
    /// The analyses whose plots it shows.
    const KINDS: &[AnalysisKind];

    fn browser(&self) -> &Browser;
    fn browser_mut(&mut self) -> &mut Browser;

    fn own_actions() -> Vec<Action<Self::Own>>;
    fn perform(&mut self, command: Self::Own, cx: &mut Context);
    /// Whether one of its own commands is enabled.
    fn allows(&self, command: Self::Own) -> bool;

    /// Called after each update of the browser.
    fn follow(&mut self, _cx: &mut Context) {}

    /// The browser's chart with what the view adds to it.
    fn chart(&mut self, snapshot: &Snapshot) -> Option<(Chart<'_>, &mut ChartState)>;

    /// The analysis card to suggest when the deck has none of [`Self::KINDS`].
    fn offer(netlist: &Netlist) -> Offer;
}

#[derive(Clone, Copy)]
pub enum BrowserViewCommand<Own> {
    Browse(BrowserCommand),
    Own(Own),
}

impl<V: Browsing> View for V {
    type Command = BrowserViewCommand<V::Own>;
    const NAME: &'static str = V::TAB;

    fn actions() -> Vec<Action<Self::Command>> {
        Browser::actions(
            BrowserViewCommand::Browse,
            V::own_actions().into_iter().map(|action| action.map(BrowserViewCommand::Own)).collect(),
        )
    }

    fn update(&mut self, cx: &mut Context) {
        self.browser_mut().update(V::KINDS, cx.snapshot);
        self.follow(cx);
    }

    fn act(&mut self, command: Self::Command, cx: &mut Context) {
        match command {
            BrowserViewCommand::Browse(command) => Browser::act(self, command, cx),
            BrowserViewCommand::Own(command) => self.perform(command, cx),
        }
    }

    fn enabled(&self, command: Self::Command, snapshot: &Snapshot) -> bool {
        match command {
            BrowserViewCommand::Browse(command) => self.browser().enabled(command, snapshot),
            BrowserViewCommand::Own(command) => self.allows(command),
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
