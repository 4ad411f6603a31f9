//! The Waves view: transients and DC sweeps.

mod moment;
mod offer;
mod steps;
#[cfg(test)]
mod tests;

use self::moment::Moment;
use self::steps::Steps;
use crate::netlist::{AnalysisKind, Netlist};
use crate::output::chart::Chart;
use crate::tui::action::Action;
use crate::tui::chart::{Browser, BrowserCommand, Browsing, ChartCommand, ChartState, Offer};
use crate::tui::context::Context;
use crate::tui::snapshot::Snapshot;
use crate::tui::view::{Request, ViewId};

#[derive(Default)]
pub struct WavesView {
    browser: Browser,
    /// None while its panels are hidden.
    steps: Option<Steps>,
    moment: Moment,
}

#[derive(Clone, Copy)]
pub enum Command {
    Solve,
    Steps,
}

impl WavesView {
    fn open_solve(&mut self, cx: &mut Context) {
        let Some((plot, row)) = self.browser.point(&cx.snapshot.results) else {
            Browser::act(self, BrowserCommand::Chart(ChartCommand::NextPoint), cx);
            let key = cx.snapshot.key("waves.solve");
            return cx.status(format!("move the cursor to a point, then press {key} again to open its Newton solve"));
        };
        let at = cx.snapshot.results.plots[plot].data[0].get(row).re;
        cx.open(ViewId::Newton, Request::Solve { plot, row, at });
    }
}

impl Browsing for WavesView {
    type Own = Command;

    const TAB: &'static str = "Waves";
    const KINDS: &[AnalysisKind] = &[AnalysisKind::Transient, AnalysisKind::Dc];

    fn browser(&self) -> &Browser {
        &self.browser
    }

    fn browser_mut(&mut self) -> &mut Browser {
        &mut self.browser
    }

    fn own_actions() -> Vec<Action<Command>> {
        vec![
            Action::new(Command::Solve, "solve", "enter", "solve", "Open the Newton solve at the cursor").hinted(),
            Action::new(Command::Steps, "steps", "t", "steps", "Show step sizes, Newton counts and rejected steps")
                .hinted(),
        ]
    }

    fn perform(&mut self, command: Command, cx: &mut Context) {
        match command {
            Command::Solve => self.open_solve(cx),
            Command::Steps => self.steps = self.steps.is_none().then(Steps::default),
        }
    }

    fn allows(&self, command: Command) -> bool {
        match command {
            Command::Solve => self.browser.run().is_some(),
            Command::Steps => self.browser.kind().is_some(),
        }
    }

    fn follow(&mut self, cx: &mut Context) {
        self.moment.follow(&self.browser, cx);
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

    fn offer(netlist: &Netlist) -> Offer {
        offer::offer(netlist)
    }
}
