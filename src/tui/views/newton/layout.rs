//! Lays out the Newton view. A small view shows one page, and a large one shows the iterates above the other pages.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::commands::{NewtonCommand, NewtonPage};
use super::frame::SolveFrame;
use super::labels::SettingId;
use super::{ClickTarget, NewtonView, labels, residuals, status_text};
use crate::netlist::Damping;
use crate::solve::Method;
use crate::tui::snapshot::Snapshot;
use crate::tui::widgets::draw_lines;

/// From this width, two parts stand side by side.
pub const WIDE: u16 = 76;
/// From this height, the iterates stand above the chosen page.
const TALL: u16 = 22;

/// The buffer that the pages draw into, with the list of the areas that respond to a click.
pub struct PageCanvas<'a> {
    pub buffer: &'a mut Buffer,
    pub snapshot: &'a Snapshot,
    targets: &'a mut Vec<(Rect, ClickTarget)>,
}

impl PageCanvas<'_> {
    /// Draws a line that can be clicked.
    pub fn button(&mut self, line: Line<'_>, area: Rect, target: ClickTarget) {
        line.render(area, self.buffer);
        self.targets.push((area, target));
    }

    /// Writes lines at the foot of `area`, and returns the room above them.
    pub fn foot(&mut self, lines: Vec<Line<'_>>, area: Rect) -> Rect {
        let [rest, foot] = area.layout(&Layout::vertical([Fill(1), Length(lines.len() as u16)]));
        draw_lines(lines, foot, self.buffer);
        rest
    }

    /// Writes a line at the head of `area`, and returns the room below it.
    pub fn head(&mut self, line: Line<'_>, area: Rect) -> Rect {
        let [head, rest] = area.layout(&Layout::vertical([Length(1), Fill(1)]));
        line.render(head, self.buffer);
        rest
    }

    /// Wraps a hint to `width`, in the dim style.
    pub fn dim(&self, text: &str, width: u16) -> Vec<Line<'static>> {
        labels::wrap_with_keys(text, width, self.snapshot.theme.dim, self.snapshot)
    }

    /// A rule with a title in it. Returns the room below.
    fn rule(&mut self, title: &str, area: Rect) -> Rect {
        let theme = &self.snapshot.theme;
        let rest = Span::styled("─".repeat(area.width.into()), theme.border);
        let title = Span::styled(format!(" {title} "), theme.heading);
        self.head(Line::from(vec![Span::styled("─", theme.border), title, rest]), area)
    }

    /// As many of the buttons as fit on the first line of `area`. Returns the room below.
    fn buttons(&mut self, buttons: Vec<(Line<'_>, NewtonCommand)>, gap: u16, area: Rect) -> Rect {
        let mut x = area.x;
        for (line, command) in buttons {
            let width = line.width() as u16;
            if x == area.x || x + width <= area.right() {
                self.button(
                    line,
                    Rect { x, width, height: 1, ..area }.intersection(area),
                    ClickTarget::Command(command),
                );
            }
            x = x.saturating_add(width + gap);
        }
        self.head(Line::default(), area)
    }
}

pub fn side_by_side(area: Rect, left_width: u16) -> [Rect; 2] {
    area.layout(&Layout::horizontal([Length(left_width), Fill(1)]).spacing(2))
}

pub fn draw(view: &mut NewtonView, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
    let selected = view.selected(snapshot);
    view.targets.clear();
    let canvas = &mut PageCanvas { buffer, snapshot, targets: &mut view.targets };
    let Some(frame) = &view.frame else {
        return draw_lines(canvas.dim("Setting up the equations", area.width), area, canvas.buffer);
    };
    let page = view.page;
    let mut body = if area.height >= 10 { draw_pages(page, area, canvas) } else { area };
    if page == NewtonPage::Race {
        return view.race.draw(frame, body, canvas);
    } else if page == NewtonPage::Solutions {
        return view.solutions.draw(frame, body, canvas);
    }
    let is_tall = area.height >= TALL;
    if is_tall || page == NewtonPage::Iterates {
        body = draw_settings(frame, body, canvas);
    }
    let mut lines = status_text::lines(frame, &view.columns, view.rescue, body.width, snapshot);
    if is_tall || page == NewtonPage::Iterates || page == NewtonPage::Blame && frame.diagnosis.is_some() {
        lines.truncate(usize::from(body.height.saturating_sub(2)));
        // A steady height keeps the charts still from one iteration to the next.
        lines.resize(lines.len().max(2), Line::default());
        body = canvas.foot(lines, body);
    } else {
        body = canvas.foot(vec![status_text::brief(frame, snapshot)], body);
    }

    let is_wide = area.width >= WIDE;
    let has_both = is_tall && (is_wide || page != NewtonPage::Iterates);
    let upper_height = match page {
        _ if has_both => body.height / 2,
        NewtonPage::Iterates => body.height,
        _ => 0,
    };
    let [upper, lower] = body.layout(&Layout::vertical([Length(upper_height), Fill(1)]));
    if !upper.is_empty() {
        let [table, chart] = match upper.height {
            _ if is_wide => side_by_side(upper, (upper.width * 11 / 20).max(46)),
            0..8 => [upper, Rect::ZERO],
            height => upper.layout(&Layout::vertical([Length((height * 2 / 5 + 1).min(height - 4)), Fill(1)])),
        };
        view.table.draw(frame, &view.columns, table, canvas);
        residuals::draw(frame, chart, canvas);
    }
    let parts = match page {
        _ if lower.is_empty() => Vec::new(),
        NewtonPage::Iterates | NewtonPage::Blame if has_both && is_wide => {
            let second = if frame.features.devices.is_empty() { NewtonPage::Matrix } else { NewtonPage::Curve };
            [NewtonPage::Blame, second].into_iter().zip(side_by_side(lower, (upper.width * 11 / 20).max(46))).collect()
        }
        _ => vec![(page, lower)],
    };
    for (part, area) in parts {
        let mut titled = |title| if has_both { canvas.rule(title, area) } else { area };
        match part {
            NewtonPage::Curve => view.curve.draw(frame, selected, page == part, titled("I-V curve"), canvas),
            NewtonPage::Matrix => view.matrix.draw(selected, page == part, titled("Jacobian"), canvas),
            _ => view.blame.draw(frame, view.rescue, page == part, titled("Why"), canvas),
        }
    }
}

/// Draws the row of page tabs, and returns the room below.
fn draw_pages(shown: NewtonPage, area: Rect, canvas: &mut PageCanvas) -> Rect {
    let snapshot = canvas.snapshot;
    let theme = &snapshot.theme;
    let button = |(page, name): (NewtonPage, &'static str)| {
        let key = Span::styled(format!("{} ", snapshot.key(&format!("newton.{name}"))), theme.accent);
        let name = Span::styled(name, if page == shown { theme.heading.underlined() } else { theme.dim });
        (Line::from(vec![key, name]), NewtonCommand::Show(page))
    };
    canvas.buttons(NewtonPage::ALL.map(button).into(), 2, area)
}

/// Draws as many settings as fit on a line, and returns the room below. The strategy comes first, then whatever the
/// user has changed from the deck's values, which is highlighted.
fn draw_settings(frame: &SolveFrame, area: Rect, canvas: &mut PageCanvas) -> Rect {
    let (theme, settings) = (&canvas.snapshot.theme, frame.newton.settings());
    let mut all: Vec<_> =
        labels::settings(&settings).into_iter().zip(labels::settings(&frame.start.settings())).collect();
    all.retain(|((id, _), _)| settings.damping == Damping::Log || !matches!(id, SettingId::Gamma | SettingId::Kappa));
    all.sort_by_key(|(now, own)| match now.0 {
        SettingId::Method if settings.method != Method::Newton => 0,
        SettingId::Damping | SettingId::Continuation => 1,
        _ => 2 + u8::from(now == own),
    });
    let button = |((id, value), own): ((SettingId, String), (SettingId, String))| {
        let style = if value == own.1 { theme.text } else { theme.warning };
        // These values are long, and clear without the name of their setting.
        let is_plain = matches!(&*value, "pseudo-transient" | "substitution");
        let label = Span::styled(if is_plain { String::new() } else { format!("{} ", id.name()) }, theme.dim);
        let command = if id == SettingId::Damping { NewtonCommand::Damping } else { NewtonCommand::Options };
        (Line::from(vec![label, Span::styled(value, style)]), command)
    };
    canvas.buttons(all.into_iter().map(button).collect(), 2, area)
}
