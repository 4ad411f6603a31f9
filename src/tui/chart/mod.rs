//! Charts on the screen.
//!
//! [`draw`] shows a chart as it is. A [`ChartState`] adds zoom, cursors and export to any chart, and a [`PlotBrowser`]
//! adds the choice of plot and signals to the charts of a run's results.

mod browser;
mod browser_view;
mod dialogs;
mod empty;
mod state;
mod widget;

pub use browser::{BrowserCommand, PlotBrowser};
pub use browser_view::BrowserView;
pub use empty::AnalysisSuggestion;
pub use state::{ChartCommand, ChartState};
pub use widget::draw;
