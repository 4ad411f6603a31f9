//! The Sensitivity view: which parts matter, how far the response can stray, and fitting it to a target.

mod charts;
mod fitting;
mod graphs;
mod ranking;
mod subject;
#[cfg(test)]
mod tests;

use crossterm::event::{MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Position, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Widget, Wrap};

use self::charts::Display;
pub use self::charts::ToleranceBands;
use self::fitting::Fitting;
use self::ranking::Ranking;
use self::subject::{Findings, Subject};
use crate::analysis::frequency_domain::sensitivity::{Origin, Tolerances};
use crate::tui::action::Action;
use crate::tui::chart::{ChartCommand, ChartState};
use crate::tui::context::{Context, Prompt};
use crate::tui::snapshot::Snapshot;
use crate::tui::view::{View, ViewId};
use crate::tui::worker::Worker;

/// From this size on, the ranking stands beside the chart, and the chart has room for both of its panels.
const WIDE: u16 = 76;
const TALL: u16 = 28;

#[derive(Default)]
pub struct SensitivityView {
    subject: Subject,
    /// The generation that the worker was last started on.
    started: Option<u64>,
    worker: Worker<Result<Findings, String>>,
    findings: Option<Result<Findings, String>>,
    tolerances: Tolerances,
    display: Display,
    ranking: Ranking,
    chart: ChartState,
    fitting: Fitting,
    shows_graphs: bool,
}

#[derive(Clone, Copy)]
pub enum Command {
    Chart(ChartCommand),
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
    fn findings(&self) -> Option<&Findings> {
        self.findings.as_ref()?.as_ref().ok()
    }

    fn restart(&mut self, change: impl FnOnce(&mut Subject)) {
        change(&mut self.subject);
        (self.started, self.findings) = (None, None);
    }

    fn apply_tolerances(&mut self, cx: &mut Context) {
        if let Some(Ok(findings)) = &mut self.findings {
            findings.apply(&self.tolerances);
            cx.share(ToleranceBands::of(findings));
        }
    }

    fn ask_for_tolerances(&self, cx: &mut Context) {
        let prompt = Prompt::new("Part tolerances").text(self.tolerances.to_string());
        cx.prompt(prompt.hint("r=1% c=5% l=5%   r3=0.1%   *:bf=30%"), |view: &mut Self, text, cx| {
            let findings = view.findings().ok_or("the sensitivities are not ready yet")?;
            view.tolerances = Tolerances::parse(text, &findings.study.variables, findings.netlist())?;
            view.apply_tolerances(cx);
            Ok(())
        });
    }

    fn act_on_findings(&mut self, command: Command, cx: &mut Context) {
        let Some(Ok(findings)) = &self.findings else { return };
        let selected = self.ranking.selected().map(|index| &findings.study.variables[index]);
        match (command, selected) {
            (Command::Chart(command), _) => {
                self.chart.act(command, self.display.chart(findings, &self.ranking, &self.fitting.target), cx);
            }
            (Command::Curve, Some(variable)) => self.display.toggle(&variable.name),
            (Command::Locate, Some(variable)) => match variable.origin {
                Origin::Value(id) | Origin::Device(id) | Origin::Amplitude(id) => cx.select(id),
                Origin::Deck(span) => cx.jump(span),
            },
            _ => {}
        }
    }
}

impl View for SensitivityView {
    type Command = Command;
    const NAME: &'static str = "Sensitivity";

    fn actions() -> Vec<Action<Command>> {
        use Command::*;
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

    fn update(&mut self, cx: &mut Context) {
        let snapshot = cx.snapshot;
        if let Some(simulation) = snapshot.simulation.clone().filter(|_| self.started != Some(snapshot.generation)) {
            let (subject, generation) = (self.subject.clone(), snapshot.generation);
            self.started = Some(generation);
            self.worker.start(cx.waker, move |job| job.send(subject.study(&simulation, generation, &job.cancel)));
        }
        if let Some(findings) = self.worker.messages().pop() {
            self.findings = Some(findings);
            self.ranking.forget_order();
            self.apply_tolerances(cx);
        }
        if let Some(Ok(findings)) = &self.findings {
            self.ranking.update(findings, findings.row_at(self.chart.cursor()), self.display.measure);
        }
        self.fitting.update(cx);
    }

    fn act(&mut self, command: Command, cx: &mut Context) {
        match command {
            Command::Select(rows) => self.ranking.step(rows),
            Command::Output => subject::ask_for_output(self.findings(), cx),
            Command::Frequencies => subject::ask_for_frequencies(self.findings(), cx),
            Command::Dc => {
                let is_dc = self.subject.is_dc(cx.snapshot.netlist());
                self.restart(|subject| subject.dc = Some(!is_dc));
            }
            Command::Tolerances => self.ask_for_tolerances(cx),
            Command::Measure => self.display.measure = self.display.measure.next(),
            Command::Panel => self.display.prefers_curves ^= true,
            Command::Graphs => self.shows_graphs ^= true,
            Command::Fit => self.fitting.ask(cx),
            Command::Chart(_) | Command::Curve | Command::Locate => self.act_on_findings(command, cx),
        }
    }

    fn enabled(&self, command: Command, snapshot: &Snapshot) -> bool {
        let is_ready = self.findings().is_some_and(|findings| findings.generation == snapshot.generation);
        let has_chart = self.findings().is_some_and(|findings| !findings.is_dc);
        match command {
            Command::Graphs => true,
            _ if self.shows_graphs => false,
            Command::Output | Command::Frequencies | Command::Dc => true,
            Command::Chart(command) => has_chart && self.chart.enabled(command),
            Command::Panel => has_chart && !self.display.has_room_for_both,
            Command::Curve | Command::Measure | Command::Fit => has_chart,
            Command::Select(_) | Command::Tolerances => self.findings().is_some(),
            Command::Locate => is_ready,
        }
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        let theme = &snapshot.theme;
        let findings = match &self.findings {
            Some(Ok(findings)) if !self.shows_graphs => findings,
            other => {
                let lines = match other {
                    Some(Ok(findings)) => graphs::lines(findings, area, theme),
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
        if findings.is_dc {
            return self.ranking.draw(findings, &self.display, area, buffer, snapshot);
        }
        let [chart, ranking] = match area.width >= WIDE {
            true => Layout::horizontal([Constraint::Fill(1), Constraint::Length((area.width * 2 / 5).clamp(35, 46))])
                .spacing(1),
            false => Layout::vertical([Constraint::Fill(1), Constraint::Length(area.height * 2 / 5)]),
        }
        .areas(area);
        self.display.has_room_for_both = chart.height >= TALL;
        self.ranking.draw(findings, &self.display, ranking, buffer, snapshot);
        self.chart.draw(self.display.chart(findings, &self.ranking, &self.fitting.target), chart, buffer, snapshot);
    }

    fn mouse(&mut self, event: MouseEvent, _cx: &mut Context) {
        let (Some(Ok(findings)), false) = (&self.findings, self.shows_graphs) else { return };
        match (self.ranking.area.contains(Position::new(event.column, event.row)), event.kind) {
            (true, MouseEventKind::ScrollDown) => self.ranking.step(1),
            (true, MouseEventKind::ScrollUp) => self.ranking.step(-1),
            (true, MouseEventKind::Down(_)) => self.ranking.click(event.row),
            (false, _) if !findings.is_dc => {
                self.chart.mouse(event, &self.display.chart(findings, &self.ranking, &self.fitting.target));
            }
            _ => {}
        }
    }

    fn lends_to(&self) -> Option<ViewId> {
        self.findings.as_ref().map(|_| ViewId::Bode)
    }

    fn title(&self, _snapshot: &Snapshot) -> String {
        match self.findings() {
            Some(_) if self.shows_graphs => "Sensitivity: the two graphs".to_owned(),
            Some(findings) => format!("Sensitivity: {}{}", findings.name, if findings.is_dc { " at DC" } else { "" }),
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
