//! The race page: runs every strategy on the open solve, and shows a table, the residual curves, and where their
//! solutions differ.

use std::sync::Arc;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};

use super::blame::motion;
use super::commands::ArrowKey;
use super::frame::SolveFrame;
use super::layout::{PageCanvas, WIDE, side_by_side};
use super::residuals::{clamp_below, floor, numbered};
use super::{ClickTarget, labels};
use crate::device::Unknown;
use crate::output::chart::{Axis, Chart, Ink, Panel, Series};
use crate::solve::{Newton, Outcome, Settings, StrategyResult, compare_strategies};
use crate::tui::chart;
use crate::tui::context::ViewContext;
use crate::tui::widgets::Scroll;
use crate::tui::worker::Worker;

const TABLE_WIDTH: u16 = 46;
const CHART_HEIGHT: u16 = 6;
/// If a strategy takes more iterations than this, the x axis is logarithmic, so that short curves stay visible.
const LOG_AXIS_ITERATIONS: usize = 150;

#[derive(Default)]
pub struct RacePage {
    worker: Worker<StrategyResult>,
    /// The start and the settings (with the user's tolerances) that the results are for.
    raced: Option<(Arc<Newton>, Settings)>,
    /// One for each strategy that has ended.
    results: Vec<StrategyResult>,
    /// A race that was stopped runs again when its page is next opened.
    was_stopped: bool,
    pub scroll: Scroll,
}

/// The label of a distinct operating point: A, B, ...
fn letter(solution: usize) -> char {
    char::from(b'A' + solution as u8)
}

impl RacePage {
    /// Starts when its page is shown, unless this race has been run.
    pub fn update(&mut self, frame: &SolveFrame, is_shown: bool, cx: &mut ViewContext) {
        let Settings { method, damping, continuation, .. } = frame.start.settings();
        let settings = Settings { method, damping, continuation, ..frame.newton.settings() };
        if self.raced.as_ref().is_some_and(|(start, old)| !Arc::ptr_eq(start, &frame.start) || *old != settings) {
            self.worker.abandon();
            self.raced = None;
        }
        if !is_shown && std::mem::take(&mut self.was_stopped) {
            self.raced = None;
        }
        if is_shown && self.raced.is_none() {
            (self.results, self.was_stopped) = (Vec::new(), false);
            let start = Arc::clone(&frame.start);
            self.raced = Some((Arc::clone(&start), settings));
            self.worker.start(cx.waker, move |job| {
                let mut start = Newton::clone(&start);
                start.set_cancel(job.cancel.clone());
                start.set_settings(settings);
                compare_strategies(&start, &job.cancel, |result| job.send(result.clone()));
            });
        }
        let was_running = self.is_running();
        self.results.extend(self.worker.messages());
        if was_running && !self.is_running() {
            cx.log(format!("race: {}", self.summary(frame)));
        }
    }

    pub fn is_running(&self) -> bool {
        self.worker.is_running()
    }

    pub fn stop(&mut self) -> bool {
        let was_running = self.is_running();
        self.worker.abandon();
        self.was_stopped |= was_running;
        was_running
    }

    pub fn move_by(&mut self, arrow: ArrowKey) {
        self.scroll.apply(motion(arrow), self.results.len());
    }

    /// The settings of the selected strategy.
    pub fn settings(&self) -> Option<Settings> {
        Some(self.results.get(self.scroll.row)?.settings)
    }

    /// The first strategy to reach each distinct operating point.
    fn solutions(&self) -> Vec<&StrategyResult> {
        (0..).map_while(|nth| self.results.iter().find(|result| result.solution == Some(nth))).collect()
    }

    /// How many converged, or else the node on which their solutions differ most.
    fn summary(&self, frame: &SolveFrame) -> String {
        let solutions = self.solutions();
        let converged = self.results.iter().filter(|result| result.solution.is_some()).count();
        let [first, others @ ..] = &solutions[..] else { return "no strategy converged".into() };
        if others.is_empty() {
            return format!("{converged} of {} converged, to the same point", self.results.len());
        }
        let spread = |node: usize| others.iter().map(|other| (other.x[node] - first.x[node]).abs()).fold(0.0, f64::max);
        let nodes = 0..frame.circuit().netlist().nodes.len();
        let node = nodes.max_by(|&a, &b| spread(a).total_cmp(&spread(b))).unwrap_or_default();
        let value = |(nth, result): (usize, &&StrategyResult)| {
            format!("{} at {}", labels::quantity(result.x[node], 3, "V"), letter(nth))
        };
        let values: Vec<_> = solutions.iter().enumerate().map(value).collect();
        let name = frame.circuit().unknown_name(Unknown(node as u32));
        format!("{} operating points: {name} is {}", solutions.len(), values.join(", "))
    }

    pub fn draw(&mut self, frame: &SolveFrame, area: Rect, canvas: &mut PageCanvas) {
        let snapshot = canvas.snapshot;
        let (theme, differ) = (&snapshot.theme, self.solutions().len() > 1);
        let note = match self.is_running() {
            true => canvas.dim("racing", area.width),
            false if self.was_stopped => canvas.dim("stopped before every strategy had run", area.width),
            false => labels::wrap_with_keys(
                &self.summary(frame),
                area.width,
                if differ { theme.warning } else { theme.text },
                snapshot,
            ),
        };
        let hint =
            canvas.dim(&format!("{} solves with the marked strategy", labels::key(snapshot, "follow")), area.width);
        let area = canvas.foot([note, hint].concat(), area);
        let whole = self.results.len() as u16 + 1;
        let [table, chart] = match area.height {
            height if area.width >= WIDE && height < 3 * whole => side_by_side(area, TABLE_WIDTH),
            ..10 => [area, Rect::ZERO],
            height => area.layout(&Layout::vertical([Length(whole.min(height - CHART_HEIGHT)), Fill(1)])),
        };
        let count = format!("strategy {}/{}", (self.scroll.row + 1).min(self.results.len()), self.results.len());
        let heading = format!(
            "  {:<17}{:<12}{:>6}{:>9}",
            if table.height < whole { &count } else { "strategy" },
            "outcome",
            "iter",
            "time"
        );
        let rows = canvas.head(Line::styled(heading, theme.heading), table);
        for (index, row) in self.scroll.window(self.results.len(), rows) {
            let result = &self.results[index];
            let point = result.solution.filter(|_| differ).map_or(' ', letter);
            let outcome = format!("{:<12}", format!("{} {point}", labels::outcome(result.outcome)));
            let is_marked = index == self.scroll.row;
            let line = Line::from(vec![
                Span::styled(if is_marked { "> " } else { "━ " }, theme.trace(index)),
                Span::styled(format!("{:<17}", result.name), if is_marked { theme.selection } else { theme.text }),
                Span::styled(outcome, if result.outcome == Outcome::Converged { theme.good } else { theme.error }),
                format!("{:>6}{:>9}", result.iterations, labels::quantity(result.time.as_secs_f64(), 2, "s")).into(),
            ]);
            canvas.button(line, row, ClickTarget::Strategy(index));
        }
        if !chart.is_empty() {
            chart::draw(&self.chart(chart.height >= 12), chart, canvas.buffer, snapshot);
        }
    }

    /// The selected strategy is drawn on top. If there is no room for a legend, the others are faint.
    fn chart(&self, is_roomy: bool) -> Chart<'static> {
        let is_long = self.results.iter().any(|result| result.iterations > LOG_AXIS_ITERATIONS);
        let mut panel = Panel::new(Axis::log(if is_roomy { "residual" } else { "" }, ""));
        for (index, result) in self.results.iter().enumerate() {
            let is_marked = index == self.scroll.row;
            let ink = if is_roomy || is_marked { Ink::Trace(index) } else { Ink::Faint };
            let series = Series { listed: is_roomy, ..numbered(result.name, result.residuals.clone()).ink(ink) };
            panel.series.insert(if is_marked { 0 } else { panel.series.len() }, series);
        }
        self.settings().into_iter().for_each(|settings| clamp_below(&mut panel, floor(settings)));
        Chart::new(if is_long { Axis::log("k", "") } else { Axis::count("k") }).with(panel)
    }
}
