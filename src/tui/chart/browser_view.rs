//! The trait for views built on a [`PlotBrowser`]. A blanket impl makes each of them a [`View`].

use crossterm::event::MouseEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::{AnalysisSuggestion, BrowserCommand, ChartState, PlotBrowser, empty};
use crate::netlist::{AnalysisKind, Netlist};
use crate::output::chart::Chart;
use crate::tui::action::Action;
use crate::tui::context::ViewContext;
use crate::tui::snapshot::Snapshot;
use crate::tui::view::{View, ViewRequest};

/// What a view adds to the plot browser that it contains.
pub trait BrowserView: Sized + 'static {
    /// The commands that the view adds to the browser's.
    type Own: Copy + 'static;

    /// The view's name, as in [`View::NAME`].
    const TAB: &'static str;
    /// The analyses whose plots it shows.
    const KINDS: &[AnalysisKind];

    fn browser(&self) -> &PlotBrowser;
    fn browser_mut(&mut self) -> &mut PlotBrowser;

    fn own_actions() -> Vec<Action<Self::Own>>;
    fn perform(&mut self, command: Self::Own, cx: &mut ViewContext);
    /// Whether one of its own commands is enabled.
    fn allows(&self, command: Self::Own) -> bool;

    /// Called after each update of the browser.
    fn follow(&mut self, _cx: &mut ViewContext) {}

    /// Cancels the view's background jobs. True if any was running.
    fn stop_jobs(&mut self) -> bool {
        false
    }

    /// The browser's chart with what the view adds to it.
    fn chart(&mut self, snapshot: &Snapshot) -> Option<(Chart<'_>, &mut ChartState)>;

    /// The analysis card to suggest when the deck has none of [`Self::KINDS`].
    fn offer(netlist: &Netlist) -> AnalysisSuggestion;
}

#[derive(Clone, Copy)]
pub enum BrowserViewCommand<Own> {
    Browse(BrowserCommand),
    Own(Own),
}

impl<V: BrowserView> View for V {
    type Command = BrowserViewCommand<V::Own>;
    const NAME: &'static str = V::TAB;

    fn actions() -> Vec<Action<Self::Command>> {
        PlotBrowser::actions(
            BrowserViewCommand::Browse,
            V::own_actions().into_iter().map(|action| action.map(BrowserViewCommand::Own)).collect(),
        )
    }

    fn update(&mut self, cx: &mut ViewContext) {
        self.browser_mut().update(V::KINDS, cx.snapshot);
        self.follow(cx);
    }

    fn act(&mut self, command: Self::Command, cx: &mut ViewContext) {
        match command {
            BrowserViewCommand::Browse(command) => PlotBrowser::act(self, command, cx),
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

    fn mouse(&mut self, event: MouseEvent, cx: &mut ViewContext) {
        if let Some((chart, state)) = self.chart(cx.snapshot) {
            state.mouse(event, &chart);
        }
    }

    fn receive(&mut self, request: ViewRequest, cx: &mut ViewContext) {
        if let ViewRequest::Chart { plot } = request {
            self.browser_mut().choose_plot(plot, cx.snapshot);
        }
    }

    fn title(&self, _snapshot: &Snapshot) -> String {
        self.browser().title(V::TAB)
    }

    fn status(&self, _snapshot: &Snapshot) -> Option<String> {
        self.browser().status()
    }

    fn stop(&mut self) -> bool {
        self.stop_jobs()
    }
}
