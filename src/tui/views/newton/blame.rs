//! The "why" page: the unknowns furthest from converging, the elements that add most to their equations, and the
//! devices that keep changing their region of operation.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::commands::ArrowKey;
use super::frame::{FailedTests, SolveFrame};
use super::layout::PageCanvas;
use super::{ClickTarget, labels, status_text};
use crate::device::Unknown;
use crate::netlist::ElementId;
use crate::solve::{Rescue, Strategy, Suspect, was_slow};
use crate::tui::context::ViewContext;
use crate::tui::theme::Theme;
use crate::tui::widgets::{Motion, Scroll, draw_lines, pad};

#[derive(Clone, Copy)]
enum BlameRow<'a> {
    Unknown(&'a Suspect),
    /// An element, and what it adds to the suspect's residual.
    Contributor(&'a Suspect, ElementId, f64),
    /// An index into the suspect's other shares.
    OtherShare(&'a Suspect, usize),
    /// An index into the frame's `region_changes`.
    RegionChanges(usize),
}

fn rows(frame: &SolveFrame) -> Vec<BlameRow<'_>> {
    let blamed = frame.suspects.iter().flat_map(|suspect| {
        let contributors = suspect.contributors.iter().map(move |&(id, flow)| BlameRow::Contributor(suspect, id, flow));
        let others = (0..suspect.other_shares.len()).map(move |index| BlameRow::OtherShare(suspect, index));
        [BlameRow::Unknown(suspect)].into_iter().chain(contributors).chain(others)
    });
    blamed.chain((0..frame.region_changes.len()).map(BlameRow::RegionChanges)).collect()
}

/// The element to blame for a suspect: its largest nonlinear contributor, since a linear element cannot keep Newton
/// from converging. With none, the largest of all.
fn main_contributor(frame: &SolveFrame, suspect: &Suspect) -> Option<ElementId> {
    let mut ids = suspect.contributors.iter().map(|&(id, _)| id);
    ids.clone().find(|id| frame.features.devices.binary_search(id).is_ok()).or_else(|| ids.next())
}

/// The element to blame for the worst unknown.
pub fn culprit(frame: &SolveFrame) -> Option<ElementId> {
    main_contributor(frame, frame.suspects.first()?)
}

#[derive(Default)]
pub struct BlamePage {
    pub scroll: Scroll,
}

impl BlamePage {
    /// The element that the selected row leads to.
    pub fn element(&self, frame: &SolveFrame) -> Option<ElementId> {
        match *rows(frame).get(self.scroll.row)? {
            BlameRow::Unknown(suspect) | BlameRow::OtherShare(suspect, _) => main_contributor(frame, suspect),
            BlameRow::Contributor(_, id, _) => Some(id),
            BlameRow::RegionChanges(index) => Some(frame.region_changes[index].0),
        }
    }

    /// The unknown that the selected row belongs to.
    pub fn unknown(&self, frame: &SolveFrame) -> Option<Unknown> {
        match *rows(frame).get(self.scroll.row)? {
            BlameRow::Unknown(suspect) | BlameRow::Contributor(suspect, ..) | BlameRow::OtherShare(suspect, _) => {
                Some(suspect.unknown)
            }
            BlameRow::RegionChanges(_) => None,
        }
    }

    pub fn move_by(&mut self, arrow: ArrowKey, frame: &SolveFrame, cx: &mut ViewContext) {
        self.scroll.apply(motion(arrow), rows(frame).len());
        self.element(frame).into_iter().for_each(|element| cx.select(element));
    }

    pub fn draw(
        &mut self,
        frame: &SolveFrame,
        quicker: Option<Rescue>,
        is_focused: bool,
        mut area: Rect,
        canvas: &mut PageCanvas,
    ) {
        let (theme, rows) = (&canvas.snapshot.theme, rows(frame));
        area = canvas.head(summary(frame, "residual", &frame.residuals, theme), area);
        if frame.now.k > 0 {
            area = canvas.head(summary(frame, "step", &frame.steps, theme), area);
        }
        if rows.is_empty() && was_slow(&frame.newton) {
            let spent = |(it, count): (Strategy, usize)| Line::raw(format!("{count:>5} in {}", it.name()));
            let quicker = status_text::quicker_way(frame, quicker, canvas.snapshot).unwrap_or_default();
            let lines = frame.newton.effort().into_iter().map(spent).chain(canvas.dim(&quicker, area.width));
            area = canvas.head(Line::styled("Where the iterations went", theme.heading), area);
            return draw_lines(lines.collect::<Vec<_>>(), area, canvas.buffer);
        } else if rows.is_empty() {
            return draw_lines(canvas.dim("Nothing is to blame.", area.width), area, canvas.buffer);
        }
        if is_focused && area.height > 5 {
            let [follow, guess] = ["follow", "guess"].map(|action| labels::key(canvas.snapshot, action));
            area = canvas
                .foot(canvas.dim(&format!("{follow} goes to the line, {guess} edits the guess"), area.width), area);
        }
        let name_width = usize::from(area.width).saturating_sub(34).clamp(8, 24);
        let heading = format!("{}{:>11}{:>11}{:>11}", pad("", name_width), "residual", "tolerance", "step");
        area = canvas.head(Line::styled(heading, theme.heading), area);
        for (index, row_area) in self.scroll.window(rows.len(), area) {
            let line = line(frame, rows[index], name_width, theme);
            let is_current = is_focused && index == self.scroll.row;
            let line = if is_current { Line::styled(line.to_string(), theme.selection) } else { line };
            canvas.button(line, row_area, ClickTarget::Blamed(index));
        }
    }
}

/// What an arrow key does in a list. Left and right move by a page.
pub fn motion(arrow: ArrowKey) -> Motion {
    match arrow {
        ArrowKey::Up => Motion::Up,
        ArrowKey::Down => Motion::Down,
        ArrowKey::Left => Motion::PageUp,
        ArrowKey::Right => Motion::PageDown,
    }
}

fn summary(frame: &SolveFrame, test: &str, failing: &FailedTests, theme: &Theme) -> Line<'static> {
    if failing.count == 0 {
        return Line::styled(format!("{test} test passes"), theme.good);
    }
    let names: Vec<_> = failing.worst.iter().map(|test| frame.circuit().unknown_name(test.unknown)).collect();
    let count = format!("{test} test fails at {} of {}: ", failing.count, frame.circuit().size() - 1);
    Line::from(vec![Span::styled(count, theme.warning), names.join(" ").into()])
}

fn line(frame: &SolveFrame, row: BlameRow<'_>, name_width: usize, theme: &Theme) -> Line<'static> {
    let (circuit, netlist) = (frame.circuit(), frame.circuit().netlist());
    let figure = |value: f64, unit| format!("{:>11}", labels::quantity(value, 3, unit));
    let spans = match row {
        BlameRow::Unknown(suspect) => {
            let (unit, residual_unit) = labels::units(circuit, suspect.unknown);
            let test = frame.residuals.worst.iter().find(|test| test.unknown == suspect.unknown);
            let tolerance =
                test.map_or_else(|| format!("{:>11}", "passes"), |test| figure(test.tolerance, residual_unit));
            vec![
                pad(&circuit.unknown_name(suspect.unknown), name_width).into(),
                figure(suspect.residual, residual_unit).into(),
                Span::styled(tolerance, theme.dim),
                if frame.now.k == 0 { Span::default() } else { figure(suspect.step, unit).into() },
            ]
        }
        BlameRow::Contributor(suspect, id, flow) => vec![
            Span::styled(pad(&format!("  {}", netlist.element_label(id)), name_width), theme.element),
            figure(flow, labels::units(circuit, suspect.unknown).1).into(),
            Span::styled(format!("  {}", circuit.reading(id, frame.newton.x()).region.name()), theme.dim),
        ],
        BlameRow::OtherShare(suspect, index) => {
            let (share, flow) = suspect.other_shares[index];
            let name = Span::styled(pad(&format!("  {}", share.name()), name_width), theme.dim);
            vec![name, figure(flow, labels::units(circuit, suspect.unknown).1).into()]
        }
        BlameRow::RegionChanges(index) => {
            let (id, regions) = &frame.region_changes[index];
            let path: Vec<_> = regions.iter().map(|region| region.name()).collect();
            vec![
                Span::styled(format!("{} ", netlist.element_label(*id)), theme.element),
                Span::styled("changes region: ", theme.warning),
                path.join("→").into(),
            ]
        }
    };
    spans.into()
}
