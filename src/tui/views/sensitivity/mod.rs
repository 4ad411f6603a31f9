//! The Sensitivity view: which parts matter, how far the response can stray, and fitting it to a target.

mod charts;
mod fitting;
mod graphs;
mod ranking;
mod setup;
#[cfg(test)]
mod tests;

use crossterm::event::{MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Position, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Widget, Wrap};

use self::charts::ChartChoices;
pub use self::charts::ToleranceBands;
use self::fitting::FitJob;
use self::ranking::ParameterRanking;
use self::setup::{SensitivityResults, SensitivitySetup};
use crate::analysis::frequency_domain::sensitivity::{Tolerances, VariableOrigin};
use crate::tui::action::Action;
use crate::tui::chart::{ChartCommand, ChartState};
use crate::tui::context::{Prompt, ViewContext};
use crate::tui::snapshot::Snapshot;
use crate::tui::view::{View, ViewId};
use crate::tui::worker::Worker;

/// From this width, the ranking stands beside the chart.
const WIDE: u16 = 76;
/// From this height, the chart shows both of its panels.
const TALL: u16 = 28;

#[derive(Default)]
pub struct SensitivityView {
    setup: SensitivitySetup,
    /// The version of the deck that the worker was last started on.
    started: Option<u64>,
    worker: Worker<Result<SensitivityResults, String>>,
    /// The results, or why there are none. None while they are being computed.
    results: Option<Result<SensitivityResults, String>>,
    tolerances: Tolerances,
    display: ChartChoices,
    ranking: ParameterRanking,
    chart: ChartState,
    fitting: FitJob,
    /// Whether the two-graph page takes the place of the chart and the ranking.
    shows_graphs: bool,
}

#[derive(Clone, Copy)]
pub enum SensitivityCommand {
    Chart(ChartCommand),
    /// Moves the selection by this many rows.
    Select(isize),
    Curve,
    Locate,
    Output,
    Frequencies,
    Dc,
    Tolerances,
    Measure,
    Panel,
    Graphs,
    Fit,
}

impl SensitivityView {
    fn results(&self) -> Option<&SensitivityResults> {
        self.results.as_ref()?.as_ref().ok()
    }

    /// Changes what is studied, which makes the next update start the worker again.
    fn restart(&mut self, change: impl FnOnce(&mut SensitivitySetup)) {
        change(&mut self.setup);
        (self.started, self.results) = (None, None);
    }

    /// Recomputes the bands, and passes them to the Bode view.
    fn apply_tolerances(&mut self, cx: &mut ViewContext) {
        if let Some(Ok(results)) = &mut self.results {
            results.apply(&self.tolerances);
            cx.share(ToleranceBands::of(results));
        }
    }

    fn ask_for_tolerances(&self, cx: &mut ViewContext) {
        let prompt = Prompt::new("Part tolerances").text(self.tolerances.to_string());
        cx.prompt(prompt.hint("r=1% c=5% l=5%   r3=0.1%   *:bf=30%"), |view: &mut Self, text, cx| {
            let results = view.results().ok_or("the sensitivities are not ready yet")?;
            view.tolerances = Tolerances::parse(text, &results.study.variables, results.netlist())?;
            view.apply_tolerances(cx);
            Ok(())
        });
    }

    fn act_on_results(&mut self, command: SensitivityCommand, cx: &mut ViewContext) {
        let Some(Ok(results)) = &self.results else { return };
        let selected = self.ranking.selected().map(|index| &results.study.variables[index]);
        match (command, selected) {
            (SensitivityCommand::Chart(command), _) => {
                self.chart.act(command, self.display.chart(results, &self.ranking, &self.fitting.target), cx);
            }
            (SensitivityCommand::Curve, Some(variable)) => self.display.toggle(&variable.name),
            (SensitivityCommand::Locate, Some(variable)) => match variable.origin {
                VariableOrigin::Value(id) | VariableOrigin::Device(id) | VariableOrigin::Amplitude(id) => cx.select(id),
                VariableOrigin::Deck(span) => cx.jump(span),
            },
            _ => {}
        }
    }
}

impl View for SensitivityView {
    type Command = SensitivityCommand;
    const NAME: &'static str = "Sensitivity";

    fn actions() -> Vec<Action<SensitivityCommand>> {
        use SensitivityCommand::*;
        let own = [
            Action::new(Output, "output", "o", "output", "Choose the voltage or current to study").hinted(),
            Action::new(Curve, "curve", "enter", "curve", "Keep or drop the selected parameter's curve").hinted(),
            Action::new(Panel, "panel", "b", "band", "Show the tolerance band or the curves").hinted(),
            Action::new(Tolerances, "tolerances", "t", "tol", "Set the parts' tolerances").hinted(),
            Action::new(Fit, "fit_target", "f", "tune", "Fit the designable values to a curve or a mask").hinted(),
            Action::new(Graphs, "graphs", "g", "graphs", "Show or hide the two graphs' node groups").hinted(),
            Action::new(Measure, "measure", "m", "measure", "Rank by magnitude, phase, normalised or absolute value")
                .hinted(),
            Action::new(Dc, "dc", "d", "DC/AC", "Study the operating point or the AC response").hinted(),
            Action::new(Frequencies, "frequencies", "w", "sweep", "Set the frequencies to study"),
            Action::new(Locate, "locate", "s", "show", "Show the selected parameter's element or card"),
            Action::new(Select(1), "next", "down j", "next", "Select the next parameter"),
            Action::new(Select(-1), "previous", "up k", "previous", "Select the previous parameter"),
            Action::new(Select(10), "page_down", "pagedown", "down", "Move ten parameters down"),
            Action::new(Select(-10), "page_up", "pageup", "up", "Move ten parameters up"),
        ];
        // The ranking follows the cursor, so its keys come first.
        let chart = ChartState::actions().into_iter().map(|action| action.map(Chart));
        let (moves, rest): (Vec<_>, Vec<_>) = chart.partition(|it| matches!(it.command, Chart(ChartCommand::Move(_))));
        moves.into_iter().chain(own).chain(rest).collect()
    }

    fn update(&mut self, cx: &mut ViewContext) {
        let snapshot = cx.snapshot;
        if let Some(simulation) = snapshot.simulation.clone().filter(|_| self.started != Some(snapshot.generation)) {
            let (setup, generation) = (self.setup.clone(), snapshot.generation);
            self.started = Some(generation);
            self.worker.start(cx.waker, move |job| job.send(setup.study(&simulation, generation, &job.cancel)));
        }
        if let Some(results) = self.worker.messages().pop() {
            self.results = Some(results);
            self.ranking.forget_order();
            self.apply_tolerances(cx);
        }
        if let Some(Ok(results)) = &self.results {
            self.ranking.update(results, results.row_at(self.chart.cursor()), self.display.measure);
        }
        self.fitting.update(cx);
    }

    fn act(&mut self, command: SensitivityCommand, cx: &mut ViewContext) {
        match command {
            SensitivityCommand::Select(rows) => self.ranking.step(rows),
            SensitivityCommand::Output => setup::ask_for_output(self.results(), cx),
            SensitivityCommand::Frequencies => setup::ask_for_frequencies(self.results(), cx),
            SensitivityCommand::Dc => {
                let is_dc = self.setup.is_dc(cx.snapshot.netlist());
                self.restart(|setup| setup.dc = Some(!is_dc));
            }
            SensitivityCommand::Tolerances => self.ask_for_tolerances(cx),
            SensitivityCommand::Measure => self.display.measure = self.display.measure.next(),
            SensitivityCommand::Panel => self.display.prefers_curves ^= true,
            SensitivityCommand::Graphs => self.shows_graphs ^= true,
            SensitivityCommand::Fit => self.fitting.ask(cx),
            SensitivityCommand::Chart(_) | SensitivityCommand::Curve | SensitivityCommand::Locate => {
                self.act_on_results(command, cx)
            }
        }
    }

    fn enabled(&self, command: SensitivityCommand, snapshot: &Snapshot) -> bool {
        let is_ready = self.results().is_some_and(|results| results.generation == snapshot.generation);
        let has_chart = self.results().is_some_and(|results| !results.is_dc);
        match command {
            SensitivityCommand::Graphs => true,
            _ if self.shows_graphs => false,
            SensitivityCommand::Output | SensitivityCommand::Frequencies | SensitivityCommand::Dc => true,
            SensitivityCommand::Chart(command) => has_chart && self.chart.enabled(command),
            SensitivityCommand::Panel => has_chart && !self.display.has_room_for_both,
            SensitivityCommand::Curve | SensitivityCommand::Measure | SensitivityCommand::Fit => has_chart,
            SensitivityCommand::Select(_) | SensitivityCommand::Tolerances => self.results().is_some(),
            SensitivityCommand::Locate => is_ready,
        }
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        let theme = &snapshot.theme;
        let results = match &self.results {
            Some(Ok(results)) if !self.shows_graphs => results,
            other => {
                let lines = match other {
                    Some(Ok(results)) => graphs::lines(results, area, theme),
                    Some(Err(reason)) => {
                        let [output, dc] = ["sensitivity.output", "sensitivity.dc"].map(|action| snapshot.key(action));
                        let advice = format!("Press {output} for another output, or {dc} to switch between DC and AC.");
                        vec![Line::styled(reason.clone(), theme.error), Line::default(), advice.into()]
                    }
                    None if !self.worker.is_running() => vec!["The study was stopped.".into()],
                    None => vec![Line::styled("Working out the sensitivities.", theme.dim)],
                };
                return Paragraph::new(lines).wrap(Wrap { trim: false }).render(area.inner(Margin::new(1, 0)), buffer);
            }
        };
        if results.is_dc {
            return self.ranking.draw(results, &self.display, area, buffer, snapshot);
        }
        let [chart, ranking] = match area.width >= WIDE {
            true => Layout::horizontal([Constraint::Fill(1), Constraint::Length((area.width * 2 / 5).clamp(35, 46))])
                .spacing(1),
            false => Layout::vertical([Constraint::Fill(1), Constraint::Length(area.height * 2 / 5)]),
        }
        .areas(area);
        self.display.has_room_for_both = chart.height >= TALL;
        self.ranking.draw(results, &self.display, ranking, buffer, snapshot);
        self.chart.draw(self.display.chart(results, &self.ranking, &self.fitting.target), chart, buffer, snapshot);
    }

    fn mouse(&mut self, event: MouseEvent, _cx: &mut ViewContext) {
        let (Some(Ok(results)), false) = (&self.results, self.shows_graphs) else { return };
        match (self.ranking.area.contains(Position::new(event.column, event.row)), event.kind) {
            (true, MouseEventKind::ScrollDown) => self.ranking.step(1),
            (true, MouseEventKind::ScrollUp) => self.ranking.step(-1),
            (true, MouseEventKind::Down(_)) => self.ranking.click(event.row),
            (false, _) if !results.is_dc => {
                self.chart.mouse(event, &self.display.chart(results, &self.ranking, &self.fitting.target));
            }
            _ => {}
        }
    }

    fn shares_with(&self) -> Option<ViewId> {
        self.results.as_ref().map(|_| ViewId::Bode)
    }

    fn title(&self, _snapshot: &Snapshot) -> String {
        match self.results() {
            Some(_) if self.shows_graphs => "Sensitivity: the two graphs".to_owned(),
            Some(results) => format!("Sensitivity: {}{}", results.name, if results.is_dc { " at DC" } else { "" }),
            None => Self::NAME.to_owned(),
        }
    }

    fn status(&self, _snapshot: &Snapshot) -> Option<String> {
        self.fitting.status().or_else(|| self.worker.is_running().then(|| "working".to_owned()))
    }

    fn stop(&mut self) -> bool {
        self.fitting.stop() | self.worker.cancel()
    }
}
