//! The Bode view: AC responses, noise, distortion, and poles and zeros.

#[cfg(test)]
mod tests;

use super::sensitivity::ToleranceBands;
use crate::netlist::{AnalysisKind, Netlist};
use crate::output::chart::{Chart, noise_at};
use crate::tui::action::Action;
use crate::tui::chart::{AnalysisSuggestion, BrowserView, ChartState, PlotBrowser};
use crate::tui::context::ViewContext;
use crate::tui::snapshot::Snapshot;

#[derive(Default)]
pub struct BodeView {
    browser: PlotBrowser,
}

#[derive(Clone, Copy)]
pub enum BodeCommand {
    Delay,
    Phase,
    Margins,
}

impl BrowserView for BodeView {
    type Own = BodeCommand;

    const TAB: &'static str = "Bode";
    const KINDS: &[AnalysisKind] =
        &[AnalysisKind::Ac, AnalysisKind::Noise, AnalysisKind::Distortion, AnalysisKind::PoleZero];

    fn browser(&self) -> &PlotBrowser {
        &self.browser
    }

    fn browser_mut(&mut self) -> &mut PlotBrowser {
        &mut self.browser
    }

    fn own_actions() -> Vec<Action<BodeCommand>> {
        vec![
            Action::new(BodeCommand::Delay, "group_delay", "g", "delay", "Show or hide the group delay").hinted(),
            Action::new(BodeCommand::Margins, "margins", "M", "margins", "Show or hide the margins, as of a loop gain")
                .hinted(),
            Action::new(BodeCommand::Phase, "phase", "t", "phase", "Show or hide the phase").hinted(),
        ]
    }

    fn perform(&mut self, command: BodeCommand, _cx: &mut ViewContext) {
        match command {
            BodeCommand::Delay => self.browser.toggle_delay(),
            BodeCommand::Margins => self.browser.toggle_margins(),
            BodeCommand::Phase => self.browser.toggle_phase(),
        }
    }

    fn allows(&self, command: BodeCommand) -> bool {
        matches!(
            (self.browser.kind(), command),
            (Some(AnalysisKind::Ac), _) | (Some(AnalysisKind::Distortion), BodeCommand::Phase)
        )
    }

    fn chart(&mut self, snapshot: &Snapshot) -> Option<(Chart<'_>, &mut ChartState)> {
        let (kind, run) = (self.browser.kind()?, self.browser.run());
        let (mut chart, state) = self.browser.chart(snapshot)?;
        if let (AnalysisKind::Noise, Some((plot, _)), Some(hertz)) = (kind, run, state.cursor()) {
            chart.captions = noise_at(&snapshot.results.plots[plot], hertz);
        }
        if let Some(bands) = snapshot.shared::<ToleranceBands>().filter(|_| kind == AnalysisKind::Ac) {
            bands.add_to(&mut chart, snapshot.generation);
        }
        Some((chart, state))
    }

    fn offer(_netlist: &Netlist) -> AnalysisSuggestion {
        AnalysisSuggestion {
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
