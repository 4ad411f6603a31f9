//! Zoom, pan, cursors and export for any chart.
//!
//! A view builds its chart anew for each frame and each command, and passes it to the [`ChartState`], which persists.
//! Only the x axis is zoomed: each y axis fits the visible data. A "share" is a position along the x axis, from 0 at
//! its left end to 1 at its right, measured on the axis' own scale (linear or logarithmic).

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::netlist::Diagnostic;
use crate::output::chart::{AxisMap, Chart, Cursors, Ink, Interval, svg};
use crate::tui::action::Action;
use crate::tui::context::ViewContext;
use crate::tui::snapshot::Snapshot;

/// The zoom factors of one key press and of one notch of the wheel.
const KEY_ZOOM: f64 = 2.0;
const WHEEL_ZOOM: f64 = 1.4;
/// How far one key press pans, as a fraction of the visible width.
const PAN: f64 = 0.25;
/// The zoom limit, as a fraction of the largest magnitude on the axis. In a narrower window the tick labels would all
/// read the same.
const NARROWEST: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ChartCommand {
    /// Moves the cursor by this many screen columns.
    Move(f64),
    PreviousPoint,
    NextPoint,
    /// Moves the cursor to this share of the whole axis.
    Jump(f64),
    OtherCursor,
    ClearCursors,
    /// Multiplies the visible width by this factor.
    Zoom(f64),
    ZoomToCursors,
    Fit,
    /// Pans by this fraction of the visible width.
    Pan(f64),
    ExportSvg,
    ExportCsv,
}

#[derive(Clone, Debug, Default)]
pub struct ChartState {
    /// The range of x that is zoomed to. None shows the whole axis.
    window: Option<Interval>,
    cursors: Cursors,
    /// Where the curves were last drawn.
    plot: Rect,
    /// The mouse's screen column at the last press or drag event.
    drag_column: Option<u16>,
}

impl ChartState {
    /// A view wraps these with [`Action::map`], and may leave out those whose keys it needs.
    pub fn actions() -> Vec<Action<ChartCommand>> {
        use ChartCommand::*;
        vec![
            Action::new(Move(-1.0), "cursor_left", "left h", "left", "Move the cursor left"),
            Action::new(Move(1.0), "cursor_right", "right l", "cursor", "Move the cursor right").hinted(),
            Action::new(Zoom(1.0 / KEY_ZOOM), "zoom_in", "+ =", "zoom", "Zoom in on the cursor").hinted(),
            Action::new(Zoom(KEY_ZOOM), "zoom_out", "-", "zoom out", "Zoom out"),
            Action::new(Fit, "fit", "0", "fit", "Show the whole axis").hinted(),
            Action::new(Pan(-PAN), "pan_left", "H shift-left", "pan left", "Pan left"),
            Action::new(Pan(PAN), "pan_right", "L shift-right", "pan right", "Pan right"),
            Action::new(PreviousPoint, "previous_point", ",", "back", "Move the cursor to the previous point"),
            Action::new(NextPoint, "next_point", ".", "on", "Move the cursor to the next point"),
            Action::new(Jump(0.0), "cursor_start", "home", "start", "Move the cursor to the start"),
            Action::new(Jump(1.0), "cursor_end", "end", "end", "Move the cursor to the end"),
            Action::new(OtherCursor, "other_cursor", "space", "A/B", "Leave this cursor and move the other").hinted(),
            Action::new(ZoomToCursors, "zoom_to_cursors", "Z", "span", "Zoom to the span between the cursors"),
            Action::new(ClearCursors, "clear_cursors", "esc", "clear", "Remove the cursors"),
            Action::new(ExportSvg, "export_svg", "x", "SVG", "Export the chart as SVG"),
            Action::new(ExportCsv, "export_csv", "X", "CSV", "Export the chart's data as CSV"),
        ]
    }

    /// Where the active cursor is.
    pub fn cursor(&self) -> Option<f64> {
        self.cursors.position()
    }

    /// Shows the whole axis, with the active cursor at this value.
    pub fn point_at(&mut self, x: f64) {
        (self.window, self.cursors.at[self.cursors.active]) = (None, Some(x));
    }

    pub fn enabled(&self, command: ChartCommand) -> bool {
        match command {
            ChartCommand::Fit | ChartCommand::Pan(_) => self.window.is_some(),
            ChartCommand::OtherCursor | ChartCommand::ClearCursors => self.cursor().is_some(),
            ChartCommand::ZoomToCursors => matches!(self.cursors.at, [Some(a), Some(b)] if a != b),
            _ => true,
        }
    }

    pub fn draw(&mut self, chart: Chart<'_>, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        self.plot = super::draw(&self.with_zoom_and_cursors(chart), area, buffer, snapshot);
    }

    pub fn act(&mut self, command: ChartCommand, chart: Chart<'_>, cx: &mut ViewContext) {
        match command {
            ChartCommand::ExportSvg => cx.export(".svg", svg(&[self.with_zoom_and_cursors(chart)])),
            ChartCommand::ExportCsv => {
                let mut bytes = Vec::new();
                match chart.write_csv(&mut bytes) {
                    Ok(()) => cx.export(".csv", bytes),
                    Err(error) => cx.report(Diagnostic::error(format!("cannot export the chart's data: {error}"))),
                }
            }
            _ => self.navigate(command, &chart),
        }
    }

    /// The wheel zooms, a drag pans, and the left and right buttons place cursors A and B.
    pub fn mouse(&mut self, event: MouseEvent, chart: &Chart<'_>) {
        let (whole, columns) = (chart.x_map(), self.columns());
        let share = ((f64::from(event.column) - f64::from(self.plot.x) + 0.5) / columns).clamp(0.0, 1.0);
        match event.kind {
            MouseEventKind::ScrollUp => self.zoom(&whole, share, 1.0 / WHEEL_ZOOM),
            MouseEventKind::ScrollDown => self.zoom(&whole, share, WHEEL_ZOOM),
            MouseEventKind::ScrollLeft => self.pan(&whole, -PAN / 4.0),
            MouseEventKind::ScrollRight => self.pan(&whole, PAN / 4.0),
            MouseEventKind::Drag(MouseButton::Left) if self.window.is_some() => {
                if let Some(previous) = self.drag_column.replace(event.column) {
                    self.pan(&whole, (f64::from(previous) - f64::from(event.column)) / columns);
                }
            }
            MouseEventKind::Down(button) | MouseEventKind::Drag(button) => {
                self.drag_column = Some(event.column);
                self.cursors.active = usize::from(button == MouseButton::Right);
                self.snap_cursor(chart, self.visible_range(&whole).value(share), |_| true);
            }
            _ => {}
        }
    }

    fn navigate(&mut self, command: ChartCommand, chart: &Chart<'_>) {
        use ChartCommand::*;
        let whole = chart.x_map();
        let view = self.visible_range(&whole);
        let in_view = self.cursor().filter(|&at| (-1e-9..=1.0 + 1e-9).contains(&view.fraction(at)));
        match (command, in_view) {
            (Move(_) | PreviousPoint | NextPoint, None) => self.snap_cursor(chart, view.value(0.5), |_| true),
            (Move(columns), Some(at)) => {
                let target = view.value(view.fraction(at) + columns / self.columns());
                self.snap_cursor(chart, target, |x| (x - at) * columns > 0.0);
            }
            (PreviousPoint, Some(at)) => self.snap_cursor(chart, at.next_down(), |x| x < at),
            (NextPoint, Some(at)) => self.snap_cursor(chart, at.next_up(), |x| x > at),
            (Jump(share), _) => self.snap_cursor(chart, whole.value(share), |_| true),
            (OtherCursor, _) => {
                let left_at = self.cursor();
                self.cursors.active ^= 1;
                self.cursors.at[self.cursors.active] = self.cursor().or(left_at);
            }
            (ClearCursors, _) => self.cursors = Cursors::default(),
            (Zoom(factor), _) => return self.zoom(&whole, in_view.map_or(0.5, |at| view.fraction(at)), factor),
            (Pan(share), _) => return self.pan(&whole, share),
            (ZoomToCursors, _) => self.window = Interval::around(self.cursors.at.into_iter().flatten()),
            (Fit, _) => self.window = None,
            (ExportSvg | ExportCsv, _) => {}
        }
        self.follow_cursor(&whole);
    }

    fn columns(&self) -> f64 {
        self.plot.width.max(1).into()
    }

    fn with_zoom_and_cursors<'a>(&self, mut chart: Chart<'a>) -> Chart<'a> {
        if self.window.is_some() {
            let view = self.visible_range(&chart.x_map());
            chart.x.range = Some(Interval { low: view.value(0.0), high: view.value(1.0) });
        }
        Chart { cursors: self.cursors, ..chart }
    }

    /// The visible part of the axis: the window, clamped to an axis that may have changed since the window was set.
    fn visible_range(&self, whole: &AxisMap) -> AxisMap {
        let shown = self.window.filter(|window| whole.scale.shows(window.low));
        let Some([low, high]) = shown.map(|window| [window.low, window.high].map(|end| whole.scale.transform(end)))
        else {
            return *whole;
        };
        let all = whole.transformed;
        let width = (high - low).max(NARROWEST * all.low.abs().max(all.high.abs())).min(all.width());
        let low = low.min(all.high - width).max(all.low);
        AxisMap { transformed: Interval { low, high: low + width }, ..*whole }
    }

    /// Sets the window to run between two shares of the visible range. If that covers the whole axis, clears the zoom.
    fn set_window(&mut self, whole: &AxisMap, from: f64, to: f64) {
        let view = self.visible_range(whole);
        let narrower = (to - from) * view.transformed.width() < 0.999 * whole.transformed.width();
        self.window = narrower.then(|| Interval { low: view.value(from), high: view.value(to) });
    }

    /// Scales the visible width by `factor`, keeping the point at share `about` fixed.
    fn zoom(&mut self, whole: &AxisMap, about: f64, factor: f64) {
        self.set_window(whole, about - about * factor, about + (1.0 - about) * factor);
    }

    fn pan(&mut self, whole: &AxisMap, share: f64) {
        self.set_window(whole, share, 1.0 + share);
    }

    /// Pans, if necessary, to bring the active cursor into view.
    fn follow_cursor(&mut self, whole: &AxisMap) {
        let share = self.cursor().map(|at| self.visible_range(whole).fraction(at));
        if let Some(share) = share.filter(|share| !(-1e-9..=1.0 + 1e-9).contains(share)) {
            self.pan(whole, if share < 0.0 { share - PAN } else { share - 1.0 + PAN });
        }
    }

    /// Puts the active cursor on the `allowed` data point nearest to `target`. The points are those of the first line,
    /// or of all marker series if there is no line. Faint series are ignored.
    fn snap_cursor(&mut self, chart: &Chart<'_>, target: f64, allowed: impl Fn(f64) -> bool) {
        let strong = || chart.series().filter(|series| series.ink != Ink::Faint);
        let guides: Vec<_> =
            strong().find(|series| series.joined).map_or_else(|| strong().collect(), |line| vec![line]);
        let scale = chart.x.scale;
        let distance = |x: &f64| (scale.transform(*x) - scale.transform(target)).abs();
        let points =
            guides.iter().flat_map(|series| series.neighbours(target)).filter(|&x| scale.shows(x) && allowed(x));
        if let Some(nearest) = points.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            self.cursors.at[self.cursors.active] = Some(nearest);
        }
    }
}

#[cfg(test)]
mod tests {
    use crossterm::event::KeyModifiers;

    use super::ChartCommand::*;
    use super::*;
    use crate::output::chart::{Axis, Panel, Series};

    /// The whole numbers from 0 to 1000, drawn in 100 columns.
    fn ramp() -> (Chart<'static>, ChartState) {
        let x: Vec<_> = (0..=1000).map(f64::from).collect();
        let panel = Panel::new(Axis::default()).with(Series::line("y", x.clone(), x));
        (
            Chart::new(Axis::default()).with(panel),
            ChartState { plot: Rect::new(10, 0, 100, 9), ..ChartState::default() },
        )
    }

    fn after(commands: &[ChartCommand]) -> ([Option<f64>; 2], (f64, f64)) {
        let (chart, mut state) = ramp();
        commands.iter().for_each(|&command| state.navigate(command, &chart));
        let view = state.visible_range(&chart.x_map()).transformed;
        (state.cursors.at, (view.low, view.high))
    }

    #[test]
    fn cursors_move_by_columns_and_points_and_stop_at_the_ends() {
        assert_eq!(after(&[Move(1.0), Move(1.0), OtherCursor, PreviousPoint]).0, [Some(510.0), Some(509.0)]);
        assert_eq!(after(&[Jump(1.0), Move(1.0), NextPoint]).0, [Some(1000.0), None]);
    }

    #[test]
    fn the_window_stays_on_the_axis_and_follows_the_cursor() {
        assert_eq!(after(&[Zoom(0.5), Pan(0.25), Pan(0.25), Pan(0.25)]).1, (500.0, 1000.0));
        assert_eq!(after(&[Zoom(0.5), Jump(0.0)]).1, (0.0, 500.0));
        assert_eq!(after(&[Jump(1.0), Zoom(0.25), Zoom(2.0)]).1, (500.0, 1000.0));
        assert_eq!(after(&[Move(1.0), OtherCursor, Move(-1.0), ZoomToCursors]).1, (490.0, 500.0));
        let (low, high) = after(&[Zoom(0.5); 200]).1;
        assert!(low < high && (low - 500.0).abs() < 1e-3);
    }

    #[test]
    fn a_click_places_a_cursor_and_a_drag_carries_the_chart() {
        let (chart, mut state) = ramp();
        let event = |kind, column| MouseEvent { kind, column, row: 3, modifiers: KeyModifiers::NONE };
        state.mouse(event(MouseEventKind::Down(MouseButton::Right), 30), &chart);
        assert_eq!(state.cursors.at, [None, Some(205.0)]);
        state.window = Some(Interval { low: 400.0, high: 600.0 });
        state.mouse(event(MouseEventKind::Down(MouseButton::Left), 60), &chart);
        state.mouse(event(MouseEventKind::Drag(MouseButton::Left), 35), &chart);
        assert_eq!(state.window, Some(Interval { low: 450.0, high: 650.0 }));
    }
}
