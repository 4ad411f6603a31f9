//! The worst unknowns, the elements that add most to each, and the devices that keep changing region.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::commands::Arrow;
use super::frame::{Failing, Frame};
use super::layout::Canvas;
use super::{Target, words};
use crate::device::Unknown;
use crate::netlist::ElementId;
use crate::solve::Suspect;
use crate::tui::context::Context;
use crate::tui::theme::Theme;
use crate::tui::widgets::{Motion, Scroll, draw_lines, pad};

#[derive(Clone, Copy)]
enum Row<'a> {
    Unknown(&'a Suspect),
    Contributor(&'a Suspect, ElementId, f64),
    /// An index into the frame's restless devices.
    Restless(usize),
}

fn rows(frame: &Frame) -> Vec<Row<'_>> {
    let blamed = frame.suspects.iter().flat_map(|suspect| {
        let contributors = suspect.contributors.iter().map(move |&(id, flow)| Row::Contributor(suspect, id, flow));
        [Row::Unknown(suspect)].into_iter().chain(contributors)
    });
    blamed.chain((0..frame.restless.len()).map(Row::Restless)).collect()
}

/// A linear element is never the cause, so a device comes before a larger contributor.
fn main_contributor(frame: &Frame, suspect: &Suspect) -> Option<ElementId> {
    let mut ids = suspect.contributors.iter().map(|&(id, _)| id);
    ids.clone().find(|id| frame.cast.devices.binary_search(id).is_ok()).or_else(|| ids.next())
}

pub fn culprit(frame: &Frame) -> Option<ElementId> {
    main_contributor(frame, frame.suspects.first()?)
}

#[derive(Default)]
pub struct Blame {
    pub scroll: Scroll,
}

impl Blame {
    pub fn element(&self, frame: &Frame) -> Option<ElementId> {
        match *rows(frame).get(self.scroll.row)? {
            Row::Unknown(suspect) => main_contributor(frame, suspect),
            Row::Contributor(_, id, _) => Some(id),
            Row::Restless(index) => Some(frame.restless[index].0),
        }
    }

    pub fn unknown(&self, frame: &Frame) -> Option<Unknown> {
        match *rows(frame).get(self.scroll.row)? {
            Row::Unknown(suspect) | Row::Contributor(suspect, ..) => Some(suspect.unknown),
            Row::Restless(_) => None,
        }
    }

    pub fn move_by(&mut self, arrow: Arrow, frame: &Frame, cx: &mut Context) {
        self.scroll.apply(motion(arrow), rows(frame).len());
        self.element(frame).into_iter().for_each(|element| cx.select(element));
    }

    pub fn draw(&mut self, frame: &Frame, has_keys: bool, mut area: Rect, canvas: &mut Canvas) {
        let (theme, rows) = (&canvas.snapshot.theme, rows(frame));
        for (test, failing) in [("residual", &frame.residuals), ("step", &frame.steps)] {
            if test == "residual" || frame.now.k > 0 {
                area = canvas.head(summary(frame, test, failing, theme), area);
            }
        }
        if rows.is_empty() {
            return draw_lines(canvas.dim("Nothing is to blame.", area.width), area, canvas.buffer);
        }
        if has_keys && area.height > 5 {
            let [follow, guess] = ["follow", "guess"].map(|action| words::key(canvas.snapshot, action));
            area = canvas
                .foot(canvas.dim(&format!("{follow} goes to the line, {guess} edits the guess"), area.width), area);
        }
        let name_width = usize::from(area.width).saturating_sub(34).clamp(8, 24);
        let heading = format!("{}{:>11}{:>11}{:>11}", pad("", name_width), "residual", "tolerance", "step");
        area = canvas.head(Line::styled(heading, theme.heading), area);
        for (index, place) in self.scroll.window(rows.len(), area) {
            let line = line(frame, rows[index], name_width, theme);
            let is_current = has_keys && index == self.scroll.row;
            let line = if is_current { Line::styled(line.to_string(), theme.selection) } else { line };
            canvas.button(line, place, Target::Blamed(index));
        }
    }
}

/// For a list: left and right turn its pages.
pub fn motion(arrow: Arrow) -> Motion {
    match arrow {
        Arrow::Up => Motion::Up,
        Arrow::Down => Motion::Down,
        Arrow::Left => Motion::PageUp,
        Arrow::Right => Motion::PageDown,
    }
}

fn summary(frame: &Frame, test: &str, failing: &Failing, theme: &Theme) -> Line<'static> {
    if failing.count == 0 {
        return Line::styled(format!("{test} test passes"), theme.good);
    }
    let names: Vec<_> = failing.worst.iter().map(|miss| frame.circuit().unknown_name(miss.unknown)).collect();
    let count = format!("{test} test fails at {} of {}: ", failing.count, frame.circuit().size() - 1);
    Line::from(vec![Span::styled(count, theme.warning), names.join(" ").into()])
}

fn line(frame: &Frame, row: Row<'_>, name_width: usize, theme: &Theme) -> Line<'static> {
    let (circuit, netlist) = (frame.circuit(), frame.circuit().netlist());
    let figure = |value: f64, unit| format!("{:>11}", words::quantity(value, 3, unit));
    let spans = match row {
        Row::Unknown(suspect) => {
            let (own, balanced) = words::units(circuit, suspect.unknown);
            let miss = frame.residuals.worst.iter().find(|miss| miss.unknown == suspect.unknown);
            let tolerance = miss.map_or_else(|| format!("{:>11}", "passes"), |miss| figure(miss.tolerance, balanced));
            vec![
                pad(&circuit.unknown_name(suspect.unknown), name_width).into(),
                figure(suspect.residual, balanced).into(),
                Span::styled(tolerance, theme.dim),
                if frame.now.k == 0 { Span::default() } else { figure(suspect.step, own).into() },
            ]
        }
        Row::Contributor(suspect, id, flow) => vec![
            Span::styled(pad(&format!("  {}", netlist.element_name(id)), name_width), theme.element),
            figure(flow, words::units(circuit, suspect.unknown).1).into(),
            Span::styled(format!("  {}", circuit.reading(id, frame.newton.x()).region.name()), theme.dim),
        ],
        Row::Restless(index) => {
            let (id, regions) = &frame.restless[index];
            let path: Vec<_> = regions.iter().map(|region| region.name()).collect();
            vec![
                Span::styled(format!("{} ", netlist.element_name(*id)), theme.element),
                Span::styled("is restless: ", theme.warning),
                path.join("→").into(),
            ]
        }
    };
    spans.into()
}
