//! Divides the screen among the bars and the panes.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

/// In an area narrower or shorter than this, only the focused pane is shown.
const MIN_SPLIT_WIDTH: u16 = 64;
const MIN_SPLIT_HEIGHT: u16 = 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pane {
    View,
    Netlist,
    Elements,
    Log,
}

impl Pane {
    const FOCUS_ORDER: [Self; 4] = [Self::View, Self::Netlist, Self::Elements, Self::Log];

    pub fn next(self) -> Self {
        Self::FOCUS_ORDER[(self as usize + 1) % Self::FOCUS_ORDER.len()]
    }

    pub fn previous(self) -> Self {
        self.next().next().next()
    }
}

/// The areas of the tab bar, the panes and the hint bar. On a very short screen the bars are dropped.
pub fn rows(screen: Rect) -> [Rect; 3] {
    screen.layout(&Layout::vertical([
        Length(u16::from(screen.height >= 6)),
        Fill(1),
        Length(u16::from(screen.height >= 2)),
    ]))
}

/// The area of each visible pane. The netlist grows while it is edited, and the log while it has the focus.
pub fn panes(body: Rect, focus: Pane, zoomed: bool, editing: bool) -> Vec<(Pane, Rect)> {
    if zoomed || body.width < MIN_SPLIT_WIDTH || body.height < MIN_SPLIT_HEIGHT {
        return vec![(focus, body)];
    }
    let log_height = if focus == Pane::Log { body.height / 2 } else { (body.height / 6).clamp(4, 9) };
    let [upper, log] = body.layout(&Layout::vertical([Fill(1), Length(log_height)]));
    let usual = (body.width / 10 * 3).clamp(32, 64);
    let side_width = if editing { usual.max((body.width / 5 * 3).min(64)) } else { usual };
    let [side, view] = upper.layout(&Layout::horizontal([Length(side_width), Fill(1)]));
    let table_height = if editing { side.height / 4 } else { side.height * 4 / 9 };
    let [netlist, table] = side.layout(&Layout::vertical([Fill(1), Length(table_height.max(3))]));
    vec![(Pane::Netlist, netlist), (Pane::Elements, table), (Pane::View, view), (Pane::Log, log)]
}
