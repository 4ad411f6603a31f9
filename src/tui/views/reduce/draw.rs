//! Lays out and draws the Reduce view: a line of read-outs above the charts.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::text::{Line, Span};

use super::ReduceView;
use super::session::ModelComparison;
use crate::netlist::Diagnostic;
use crate::tui::chart;
use crate::tui::snapshot::Snapshot;
use crate::tui::theme::Theme;
use crate::tui::widgets::{draw_lines, wrapped};

/// From this width and height, the other two charts stand below the chosen one.
const ROOMY: (u16, u16) = (90, 30);

impl ReduceView {
    pub(super) fn render(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        let Some(results) = &self.results else {
            let inside = area.inner(Margin::new(1, area.height / 8));
            return draw_lines(self.explanation(inside.width, snapshot), inside, buffer);
        };
        let mut lines = read_outs(&results.comparison, &snapshot.theme);
        if lines.iter().map(Line::width).sum::<usize>() + 2 <= area.width.into() {
            lines = vec![lines.into_iter().flat_map(|line| line.spans.into_iter().chain(["  ".into()])).collect()];
        }
        let below = if area.width >= ROOMY.0 && area.height >= ROOMY.1 { area.height * 2 / 5 } else { 0 };
        let heights = [Constraint::Length(lines.len() as u16), Constraint::Fill(1), Constraint::Length(below)];
        let [top, main, rest] = Layout::vertical(heights).areas(area);
        draw_lines(lines, top, buffer);
        self.charts[self.page as usize].draw(results.chart(self.page, self.entry, self.phase), main, buffer, snapshot);
        if below > 0 {
            let places: [Rect; 2] = Layout::horizontal([Constraint::Fill(1); 2]).spacing(2).areas(rest);
            for (page, place) in [self.page.next(), self.page.next().next()].into_iter().zip(places) {
                let small = results.chart(page, self.entry, false).titled(results.title(page, self.entry));
                chart::draw(&small, place, buffer, snapshot);
            }
        }
    }

    /// Why there is no chart, and what to press.
    fn explanation(&self, width: u16, snapshot: &Snapshot) -> Vec<Line<'static>> {
        let theme = &snapshot.theme;
        if self.worker.is_running() {
            return wrapped("Solving the whole network and building a basis…", width, theme.dim);
        }
        let mut lines = match &self.failure {
            Some(Diagnostic { message, hint, .. }) => {
                // A hint that names a command-line flag is left out. The keys offered below do the same.
                let hint = hint.as_deref().filter(|hint| !hint.contains("--")).unwrap_or_default();
                [wrapped(message, width, theme.error), wrapped(hint, width, theme.dim)].concat()
            }
            None => {
                wrapped("A linear network can be reduced to a small model at a few of its nodes.", width, theme.text)
            }
        };
        lines.push(Line::default());
        let offers = [("ports", "choose the ports"), ("linearise", "linearise at the operating point")];
        for (action, purpose) in
            offers.into_iter().take(if self.failure.is_some() && !self.setup.linearise { 2 } else { 1 })
        {
            let key = Span::styled(snapshot.key(&format!("reduce.{action}")).to_owned(), theme.accent);
            lines.push(vec!["Press ".into(), key, format!(" to {purpose}.").into()].into());
        }
        lines
    }
}

/// The model's order and error, and whether it is stable, passive and reciprocal.
fn read_outs(comparison: &ModelComparison, theme: &Theme) -> Vec<Line<'static>> {
    let ModelComparison { network, model, check, properties, speed_up } = comparison;
    let size = vec![
        Span::styled(format!("{} order {}", model.method.name(), model.order()), theme.heading),
        format!(" of {}  error {:.1e}", network.full_size(), check.worst().0).into(),
    ];
    let verdict = |holds: bool, yes: &'static str, no: &'static str, otherwise| match holds {
        true => Span::styled(yes, theme.good),
        false => Span::styled(no, otherwise),
    };
    let passivity = properties.is_passive().map(|holds| verdict(holds, "passive ", "NOT PASSIVE ", theme.error));
    let verdicts = vec![
        verdict(properties.is_stable(), "stable ", "UNSTABLE ", theme.error),
        passivity.unwrap_or(Span::styled("linearised ", theme.warning)),
        verdict(properties.is_reciprocal(), "reciprocal ", "not reciprocal ", theme.dim),
        format!(" speed x{speed_up:.*}", usize::from(*speed_up < 10.0)).into(),
    ];
    vec![size.into(), verdicts.into()]
}
