//! The page of all operating points: searches for them, lists them, and starts the analyses from the one picked.

use std::sync::Arc;

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::blame::motion;
use super::commands::ArrowKey;
use super::frame::SolveFrame;
use super::layout::PageCanvas;
use super::{ClickTarget, labels};
use crate::device::Unknown;
use crate::solve::{Newton, OperatingPoints, SEARCH_IS_NO_PROOF};
use crate::tui::context::ViewContext;
use crate::tui::widgets::{Scroll, draw_lines, shorten};
use crate::tui::worker::Worker;

/// The cells that a row's number and stability take, and those of each node.
const LABEL_WIDTH: usize = 13;
const VALUE_WIDTH: usize = 11;

#[derive(Default)]
pub struct SolutionsPage {
    worker: Worker<OperatingPoints>,
    /// The solve that the search is for.
    searched: Option<Arc<Newton>>,
    /// What it has found, and the nodes that tell those points apart.
    found: Option<(OperatingPoints, Vec<Unknown>)>,
    /// A search that was stopped runs again when its page is next opened.
    was_stopped: bool,
    pub scroll: Scroll,
}

impl SolutionsPage {
    /// Starts when its page is shown, unless this search has been made.
    pub fn update(&mut self, frame: &SolveFrame, is_shown: bool, cx: &mut ViewContext) {
        let is_outdated = self.searched.as_ref().is_some_and(|start| !Arc::ptr_eq(start, &frame.start));
        if is_outdated || !is_shown && self.was_stopped {
            self.worker.abandon();
            (self.searched, self.found, self.was_stopped) = (None, None, false);
        }
        if is_shown && self.searched.is_none() && frame.start.is_dc() {
            let start = Arc::clone(self.searched.insert(Arc::clone(&frame.start)));
            self.worker.start(cx.waker, move |job| job.send(OperatingPoints::find(&start, &job.cancel)));
        }
        if let Some(found) = self.worker.messages().pop() {
            cx.log(format!("the search found {}", found.summary()));
            let nodes = found.telling_nodes(frame.circuit());
            self.scroll.row = self.scroll.row.min(found.points.len().saturating_sub(1));
            self.found = Some((found, nodes));
        }
    }

    pub fn is_running(&self) -> bool {
        self.worker.is_running()
    }

    /// What has been found so far is still shown.
    pub fn stop(&mut self) -> bool {
        let was_running = self.worker.cancel();
        self.was_stopped |= was_running;
        was_running
    }

    pub fn move_by(&mut self, arrow: ArrowKey) {
        self.scroll.apply(motion(arrow), self.found.as_ref().map_or(0, |(found, _)| found.points.len()));
    }

    pub fn nodesets_can_choose(&self, frame: &SolveFrame, x: &[f64]) -> bool {
        self.found.as_ref().is_some_and(|(found, _)| found.nodesets_can_choose(frame.circuit(), x))
    }

    /// The solution in the marked row.
    pub fn picked(&self) -> Option<&[f64]> {
        Some(&self.found.as_ref()?.0.points.get(self.scroll.row)?.x)
    }

    pub fn draw(&mut self, frame: &SolveFrame, area: Rect, canvas: &mut PageCanvas) {
        let (snapshot, circuit) = (canvas.snapshot, frame.circuit());
        let theme = &snapshot.theme;
        let Some((found, nodes)) = &self.found else {
            let text = match frame.start.is_dc() {
                true => "searching for operating points".into(),
                false => format!(
                    "This is a time step. {} returns to the operating point.",
                    labels::key(snapshot, "operating_point")
                ),
            };
            return draw_lines(canvas.dim(&text, area.width), area, canvas.buffer);
        };
        let paragraph = |text: &str, style| labels::wrap_with_keys(text, area.width, style, snapshot);
        let mut notes = paragraph(&format!("Found {}; {SEARCH_IS_NO_PROOF}.", found.summary()), theme.text);
        if let Some(point) = found.points.get(self.scroll.row) {
            let instability = point.instability.iter().map(|it| format!("This one {}.", it.describe(circuit)));
            notes.extend(instability.flat_map(|text| paragraph(&text, theme.warning)));
            notes.extend(paragraph(
                &format!("{} starts the analyses from it", labels::key(snapshot, "follow")),
                theme.dim,
            ));
        }
        notes.truncate(usize::from(area.height.saturating_sub(3)));
        let area = canvas.foot(notes, area);

        let nodes = &nodes[..nodes.len().min(usize::from(area.width).saturating_sub(LABEL_WIDTH) / VALUE_WIDTH)];
        let cell = |text: String| format!("{:>VALUE_WIDTH$}", shorten(&text, VALUE_WIDTH - 1));
        let names: String = nodes.iter().map(|&node| cell(circuit.unknown_name(node))).collect();
        let rows = canvas.head(Line::styled(format!("{:LABEL_WIDTH$}{names}", " point"), theme.heading), area);
        for (index, row) in self.scroll.window(found.points.len(), rows) {
            let (point, is_marked) = (&found.points[index], index == self.scroll.row);
            let (word, style) =
                if point.instability.is_none() { ("stable", theme.good) } else { ("unstable", theme.warning) };
            let values: String = nodes
                .iter()
                .map(|node| cell(labels::quantity(point.x[node.index()], 4, OperatingPoints::unit(circuit, *node))))
                .collect();
            let line = Line::from(vec![
                Span::styled(format!("{}{:>3} ", if is_marked { '>' } else { ' ' }, index + 1), theme.accent),
                Span::styled(format!("{word:8}"), style),
                Span::styled(values, if is_marked { theme.selection } else { theme.text }),
            ]);
            canvas.button(line, row, ClickTarget::Solution(index));
        }
    }
}
