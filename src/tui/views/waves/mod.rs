//! The Waves view: transients and DC sweeps.

mod cursor_solution;
mod offer;
mod steps;
#[cfg(test)]
mod tests;

use self::cursor_solution::CursorSolution;
use self::steps::StepPanels;
use crate::netlist::{AnalysisKind, Netlist};
use crate::output::chart::Chart;
use crate::tui::action::Action;
use crate::tui::chart::{AnalysisSuggestion, BrowserCommand, BrowserView, ChartCommand, ChartState, PlotBrowser};
use crate::tui::context::ViewContext;
use crate::tui::snapshot::Snapshot;
use crate::tui::view::{ViewId, ViewRequest};

#[derive(Default)]
pub struct WavesView {
    browser: PlotBrowser,
    /// None while the step panels are hidden.
    steps: Option<StepPanels>,
    cursor_solution: CursorSolution,
}

#[derive(Clone, Copy)]
pub enum WavesCommand {
    Solve,
    Steps,
}

impl WavesView {
    /// Opens the solve at the cursor in the Newton view. If there is no cursor yet, it shows one instead.
    fn open_solve(&mut self, cx: &mut ViewContext) {
        let Some((plot, row)) = self.browser.point(&cx.snapshot.results) else {
            PlotBrowser::act(self, BrowserCommand::Chart(ChartCommand::NextPoint), cx);
            let key = cx.snapshot.key("waves.solve");
            return cx.status(format!("move the cursor to a point, then press {key} again to open its Newton solve"));
        };
        let at = cx.snapshot.results.plots[plot].data[0].get(row).re;
        cx.open(ViewId::Newton, ViewRequest::Solve { plot, row, at });
    }
}

impl BrowserView for WavesView {
    type Own = WavesCommand;

    const TAB: &'static str = "Waves";
    const KINDS: &[AnalysisKind] = &[AnalysisKind::Transient, AnalysisKind::Dc];

    fn browser(&self) -> &PlotBrowser {
        &self.browser
    }

    fn browser_mut(&mut self) -> &mut PlotBrowser {
        &mut self.browser
    }

    fn own_actions() -> Vec<Action<WavesCommand>> {
        vec![
            Action::new(WavesCommand::Solve, "solve", "enter", "solve", "Open the Newton solve at the cursor").hinted(),
            Action::new(
                WavesCommand::Steps,
                "steps",
                "t",
                "steps",
                "Show step sizes, Newton counts and rejected steps",
            )
            .hinted(),
        ]
    }

    fn perform(&mut self, command: WavesCommand, cx: &mut ViewContext) {
        match command {
            WavesCommand::Solve => self.open_solve(cx),
            WavesCommand::Steps => self.steps = self.steps.is_none().then(StepPanels::default),
        }
    }

    fn allows(&self, command: WavesCommand) -> bool {
        match command {
            WavesCommand::Solve => self.browser.run().is_some() && self.browser.shows_an_analysis(),
            WavesCommand::Steps => self.browser.kind().is_some(),
        }
    }

    fn follow(&mut self, cx: &mut ViewContext) {
        self.cursor_solution.follow(&self.browser, cx);
        if let Some(steps) = &mut self.steps {
            steps.update(&cx.snapshot.results, self.browser.run().map(|(plot, _)| plot));
        }
    }

    fn chart(&mut self, snapshot: &Snapshot) -> Option<(Chart<'_>, &mut ChartState)> {
        let (mut chart, state) = self.browser.chart(snapshot)?;
        if let Some(steps) = &self.steps {
            chart.panels.extend(steps.panels(&chart.x.unit));
        }
        Some((chart, state))
    }

    fn offer(netlist: &Netlist) -> AnalysisSuggestion {
        offer::offer(netlist)
    }
}
