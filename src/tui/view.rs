//! The interface between a view and the rest of the workbench.
//!
//! A view owns its state, draws it from a [`Snapshot`], and asks for everything else through a [`ViewContext`]. All of its
//! methods run on the UI thread and must return within a few milliseconds: longer work belongs on a
//! [`Worker`](super::worker::Worker). Until a deck has loaded, no view is drawn or given a command.
//!
//! A key goes to the focused pane, then to the view that is shown, then to the global actions. While the netlist is
//! being edited, views get no keys.
//!
//! **Reserved keys**, which a view must not take: `1` to `6`, `tab`, `backtab`, `z`, `:`, `?`, `e`, `q`, `!`, `f1`,
//! `f3` and every `ctrl-` letter. A view may take `esc` if it is [`View::enabled`] only while it has a use.
//! The other panes use the arrows, `hjkl`, `pageup`, `pagedown`, `home`, `end`, `enter`, `space`, `/`, `+`, `-`, `[`,
//! `]`, `=`, `%`, `O`, `R`, `U`, `V` and `W`, so those reach a view only while it has the focus, as at the start.

use std::any::Any;

use crossterm::event::MouseEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::{Rect, Size};

use super::action::Action;
use super::context::ViewContext;
use super::snapshot::Snapshot;

/// No view is asked to draw in a smaller area. On an 80x24 screen a view has 46x16, or 78x20 when zoomed.
pub const MIN_VIEW_SIZE: Size = Size::new(20, 5);

pub trait View: Any {
    /// The view's commands, usually an enum.
    type Command: Copy + 'static;

    /// The name on its tab. In lower case, its section in the configuration file's `[keys]`.
    const NAME: &'static str;

    /// Its actions, from which its keys, hints, help and palette entries are generated.
    fn actions() -> Vec<Action<Self::Command>>;

    fn act(&mut self, command: Self::Command, cx: &mut ViewContext);

    /// Draws inside the pane's border. The view need not handle control characters, or characters and colours that the
    /// terminal lacks: the shell filters the finished frame.
    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot);

    /// Called while the view is shown, before each draw and each command. This is the place to compare
    /// [`Snapshot::generation`] with the one last seen, and to take a worker's messages.
    fn update(&mut self, _cx: &mut ViewContext) {}

    /// Another view that draws data shared by this one. This view is also updated while that one is shown.
    fn shares_with(&self) -> Option<ViewId> {
        None
    }

    /// The pane's title, such as `Newton: operating point`.
    fn title(&self, _snapshot: &Snapshot) -> String {
        Self::NAME.to_owned()
    }

    /// A word or two for the top right corner, such as `paused`.
    fn status(&self, _snapshot: &Snapshot) -> Option<String> {
        None
    }

    /// A disabled command is hidden from the hint bar and the palette, and its key falls through to the next scope.
    fn enabled(&self, _command: Self::Command, _snapshot: &Snapshot) -> bool {
        true
    }

    /// A press, drag or scroll inside the view, in the coordinates that `draw` had.
    fn mouse(&mut self, _event: MouseEvent, _cx: &mut ViewContext) {}

    /// Handles a request sent with [`ViewContext::open`], after the view has been shown and updated.
    fn receive(&mut self, _request: ViewRequest, _cx: &mut ViewContext) {}

    /// Cancels the view's background jobs. True if any was running.
    fn stop(&mut self) -> bool {
        false
    }
}

/// In the order of the tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViewId {
    Newton,
    Waves,
    Bode,
    Sensitivity,
    Reduce,
    Solvers,
}

/// What one view asks of another.
#[derive(Clone, Debug, PartialEq)]
pub enum ViewRequest {
    /// Open the Newton solve that gave this row of `results.plots[plot]`. `at` is the row's time or sweep value.
    /// [`Snapshot::analysis_of`] finds the plot's card.
    Solve { plot: usize, row: usize, at: f64 },
    /// Open the Newton solve at which the last run failed.
    FailingSolve,
    /// Open the first Newton solve of `results.scripted[run]`, or the one at which it failed.
    ScriptSolve { run: usize },
    /// Show the chart of `results.plots[plot]`.
    Chart { plot: usize },
}

/// The object-safe form of [`View`]. Commands are indices into its actions, so that views of different types fit in one
/// list.
pub trait AnyView {
    fn name(&self) -> &'static str;
    fn actions(&self) -> Vec<Action<usize>>;
    fn act(&mut self, command: usize, cx: &mut ViewContext);
    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot);
    fn update(&mut self, cx: &mut ViewContext);
    fn shares_with(&self) -> Option<ViewId>;
    fn title(&self, snapshot: &Snapshot) -> String;
    fn status(&self, snapshot: &Snapshot) -> Option<String>;
    fn enabled(&self, command: usize, snapshot: &Snapshot) -> bool;
    fn mouse(&mut self, event: MouseEvent, cx: &mut ViewContext);
    fn receive(&mut self, request: ViewRequest, cx: &mut ViewContext);
    fn stop(&mut self) -> bool;
    /// The view itself, for a dialog's handler to downcast.
    fn as_any(&mut self) -> &mut dyn Any;
}

/// Implements [`AnyView`] for a view.
struct ErasedView<V: View> {
    view: V,
    actions: Vec<Action<V::Command>>,
}

pub fn register<V: View + Default>() -> Box<dyn AnyView> {
    Box::new(ErasedView { view: V::default(), actions: V::actions() })
}

impl<V: View> AnyView for ErasedView<V> {
    fn name(&self) -> &'static str {
        V::NAME
    }

    fn actions(&self) -> Vec<Action<usize>> {
        self.actions.iter().enumerate().map(|(number, action)| action.map(|_| number)).collect()
    }

    fn act(&mut self, command: usize, cx: &mut ViewContext) {
        self.view.act(self.actions[command].command, cx);
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        self.view.draw(area, buffer, snapshot);
    }

    fn update(&mut self, cx: &mut ViewContext) {
        self.view.update(cx);
    }

    fn shares_with(&self) -> Option<ViewId> {
        self.view.shares_with()
    }

    fn title(&self, snapshot: &Snapshot) -> String {
        self.view.title(snapshot)
    }

    fn status(&self, snapshot: &Snapshot) -> Option<String> {
        self.view.status(snapshot)
    }

    fn enabled(&self, command: usize, snapshot: &Snapshot) -> bool {
        self.view.enabled(self.actions[command].command, snapshot)
    }

    fn mouse(&mut self, event: MouseEvent, cx: &mut ViewContext) {
        self.view.mouse(event, cx);
    }

    fn receive(&mut self, request: ViewRequest, cx: &mut ViewContext) {
        self.view.receive(request, cx);
    }

    fn stop(&mut self) -> bool {
        self.view.stop()
    }

    fn as_any(&mut self) -> &mut dyn Any {
        &mut self.view
    }
}
