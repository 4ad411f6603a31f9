//! The Waves view: transients and DC sweeps.

mod cursor_solution;
mod offer;
mod steps;
#[cfg(test)]
mod tests;
mod verifier;

use self::cursor_solution::CursorSolution;
use self::steps::StepPanels;
use self::verifier::Verifier;
use crate::analysis::Completion;
use crate::netlist::{AnalysisKind, Netlist};
use crate::output::chart::Chart;
use crate::tui::action::Action;
use crate::tui::chart::{AnalysisSuggestion, BrowserCommand, BrowserView, ChartCommand, ChartState, PlotBrowser};
use crate::tui::context::ViewContext;
use crate::tui::snapshot::Snapshot;
use crate::tui::view::{ViewId, ViewRequest};
use crate::tui::widgets::wrap;

/// A remedy is cut into captions that fit the view on an 80-column screen.
const REMEDY_WIDTH: usize = 44;

#[derive(Default)]
pub struct WavesView {
    browser: PlotBrowser,
    /// None while the step panels are hidden.
    steps: Option<StepPanels>,
    cursor_solution: CursorSolution,
    verifier: Verifier,
}

#[derive(Clone, Copy)]
pub enum WavesCommand {
    Solve,
    Steps,
    Verify,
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

    /// Starts a verification. If there has been one of this circuit, lists what it found instead.
    fn verify(&mut self, cx: &mut ViewContext) {
        if self.verifier.is_running() {
            return cx.status(format!("the verification is under way: {} stops it", cx.snapshot.key("global.stop")));
        }
        let Some(findings) = self.browser.header().and_then(|header| self.verifier.findings(header)) else {
            return self.verifier.start(cx);
        };
        let (choices, places): (Vec<_>, Vec<_>) = findings.into_iter().unzip();
        cx.pick("Changes under tighter tolerances", choices, move |view: &mut Self, picked, _| {
            if let Some((signal, at)) = places[picked].clone() {
                view.browser.point_at(signal, at);
            }
        });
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
            Action::new(
                WavesCommand::Verify,
                "verify",
                "v",
                "verify",
                "Verify against tighter tolerances; again to list what moved",
            )
            .hinted(),
        ]
    }

    fn perform(&mut self, command: WavesCommand, cx: &mut ViewContext) {
        match command {
            WavesCommand::Solve => self.open_solve(cx),
            WavesCommand::Steps => self.steps = self.steps.is_none().then(StepPanels::default),
            WavesCommand::Verify => self.verify(cx),
        }
    }

    fn allows(&self, command: WavesCommand) -> bool {
        match command {
            WavesCommand::Solve => self.browser.run().is_some() && self.browser.shows_an_analysis(),
            WavesCommand::Steps | WavesCommand::Verify => self.browser.kind().is_some(),
        }
    }

    fn follow(&mut self, cx: &mut ViewContext) {
        self.verifier.update(cx);
        self.cursor_solution.follow(&self.browser, cx);
        if let Some(steps) = &mut self.steps {
            steps.update(&cx.snapshot.results, self.browser.run().map(|(plot, _)| plot));
        }
    }

    fn stop_jobs(&mut self) -> bool {
        self.verifier.stop()
    }

    fn chart(&mut self, snapshot: &Snapshot) -> Option<(Chart<'_>, &mut ChartState)> {
        let (mut chart, state) = self.browser.chart(snapshot)?;
        if let Some(steps) = &self.steps {
            chart.panels.extend(steps.panels(&chart.x.unit));
        }
        // The log may be too low to show the end of a warning, where the remedy is.
        let is_cut_short = snapshot.results.completion != Some(Completion::Complete);
        let remedy = snapshot.results.remedy.iter().filter(|_| is_cut_short);
        chart.captions.extend(remedy.flat_map(|remedy| wrap(&format!("slow: {remedy}"), REMEDY_WIDTH)));
        chart.captions.splice(..0, self.verifier.captions(snapshot.key("waves.verify")));
        Some((chart, state))
    }

    fn offer(netlist: &Netlist) -> AnalysisSuggestion {
        offer::offer(netlist)
    }
}
