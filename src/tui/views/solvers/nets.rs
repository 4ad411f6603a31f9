//! Draws the IR-drop page: the table of supply nets, the heat map, and the worst drop against time.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;

use super::heat_map::HeatMap;
use super::ir_drop::IrDropPage;
use crate::analysis::grid::{NetDrop, SupplyHeatMap, VoltageExtreme};
use crate::netlist::engineering;
use crate::output::chart::{Axis, Chart, Ink, Panel, ReferenceLine, Series};
use crate::output::partial_reason;
use crate::tui::chart;
use crate::tui::snapshot::Snapshot;
use crate::tui::widgets::{draw_lines, pad, wrapped};

/// From this width, the table gives each net's supply voltage.
const WIDTH_FOR_SUPPLY: u16 = 60;
/// From this width, it gives both the drop and the bounce.
const WIDTH_FOR_BOTH_EXTREMES: u16 = 100;
const LEGEND_WIDTH: u16 = 22;
const LEGEND_HEIGHT: u16 = 6;
const CHART_HEIGHT: u16 = 5;

fn extreme_cells(volts: &str, node: &str, time: &str) -> String {
    format!("{volts:>9} {}{time:>8}", pad(node, 17))
}

fn net_cells(name: &str, supply: &str, width: u16) -> String {
    if width < WIDTH_FOR_SUPPLY { pad(name, 9) } else { format!("{}{supply:>9} ", pad(name, 12)) }
}

fn heading(width: u16, has_time: bool) -> String {
    let names: &[_] = if width < WIDTH_FOR_BOTH_EXTREMES { &["worst"] } else { &["drop", "bounce"] };
    let extremes = names.iter().map(|name| extreme_cells(name, "node", if has_time { "time" } else { "" }));
    net_cells("net", "supply", width) + &extremes.collect::<Vec<_>>().join("  ")
}

fn row(net: &NetDrop, width: u16) -> String {
    let cells = |extreme: &VoltageExtreme| {
        let time = extreme.time.map(|time| engineering(time, 3, "s")).unwrap_or_default();
        extreme_cells(&engineering(extreme.volts, 4, "V"), &extreme.node, &time)
    };
    let extremes = if width < WIDTH_FOR_BOTH_EXTREMES {
        cells(net.worst())
    } else {
        cells(&net.drop) + "  " + &cells(&net.bounce)
    };
    net_cells(&net.name, &engineering(net.supply, 4, "V"), width) + &extremes
}

/// Returns the room below the table.
fn draw_table(ir_drop: &mut IrDropPage, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) -> Rect {
    let (Some(Ok((report, _))), theme) = (&ir_drop.outcome, &snapshot.theme) else { return area };
    let partial = partial_reason(report.completion).map(|reason| format!("partial: {reason}"));
    let heights = [u16::from(partial.is_some()), 1, report.nets.len().min(usize::from(area.height / 5)) as u16];
    let [warning, head, rows, rest] = area.layout(&Layout::vertical(heights.map(Length).into_iter().chain([Fill(1)])));
    Line::styled(partial.unwrap_or_default(), theme.warning).render(warning, buffer);
    let mut names = heading(area.width, report.header.has_axis);
    if report.nets.len() > rows.height.into() {
        let place = format!("net {}/{}", ir_drop.scroll.row + 1, report.nets.len());
        names.replace_range(..place.len(), &place);
    }
    Line::styled(format!("  {names}"), theme.heading).render(head, buffer);
    for (index, line) in ir_drop.scroll.window(report.nets.len(), rows) {
        let (mark, style) = if index == ir_drop.scroll.row { (">", theme.selection) } else { (" ", theme.text) };
        Line::styled(format!("{mark} {}", row(&report.nets[index], area.width)), style).render(line, buffer);
    }
    ir_drop.rows = rows;
    rest
}

/// The worst drop against time, with the cursor at `frame`.
fn history(map: &SupplyHeatMap, frame: usize) -> Chart<'static> {
    let (times, volts): (Vec<_>, Vec<_>) = map.frames.iter().map(|frame| (frame.time, frame.volts)).unzip();
    let cursor = ReferenceLine { ink: Ink::Cursor, ..ReferenceLine::new(times[frame], "") };
    let panel = Panel::new(Axis::linear("", "V")).with(Series::line("", times, volts));
    Chart { marks: vec![cursor], ..Chart::new(Axis::linear("", "s")).with(panel) }
}

pub fn draw(ir_drop: &mut IrDropPage, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
    let theme = &snapshot.theme;
    (ir_drop.rows, ir_drop.plot) = (Rect::ZERO, Rect::ZERO);
    let area = draw_table(ir_drop, area, buffer, snapshot);
    let (Some((report, recording)), Some(map)) = (ir_drop.results(), ir_drop.map()) else {
        let (text, style) = match (&ir_drop.outcome, ir_drop.status()) {
            (Some(Err(error)), _) => (error.clone(), theme.error),
            (_, Some(_)) => ("Running the analysis with every node in view".into(), theme.dim),
            (_, None) => (format!("Stopped. Press {} to run it.", snapshot.key("solvers.again")), theme.dim),
        };
        return draw_lines(wrapped(&text, area.width, style), area, buffer);
    };
    let (net, frame) = (&report.nets[ir_drop.scroll.row], &map.frames[ir_drop.frame]);
    let subject = match net.is_ground() {
        true => "ground bounce".into(),
        false => format!("drop from {}", engineering(net.supply, 3, "V")),
    };
    let node = &*frame.node;
    let moment = match recording.points_per_frame() {
        _ if !report.header.has_axis => String::new(),
        1 => format!("at {}", engineering(frame.time, 4, "s")),
        points => format!("at {}, max of {points}", engineering(frame.time, 4, "s")),
    };
    let mut legend = vec![Line::styled(subject, theme.heading)];
    legend.extend((!moment.is_empty()).then(|| Line::styled(moment, theme.accent)));
    legend.push(format!("worst {}", engineering(frame.volts, 4, "V")).into());
    let place = map.cell_of(node);
    legend.push(format!("{} {node}", if place.is_some() { "X" } else { "in" }).into());

    let has_time = ir_drop.has_time();
    let curve = if map.size().contains(&0) {
        legend.extend(wrapped("No heat map: no node's name ends in _X_Y", area.width, theme.dim));
        let [text, curve] = area.layout(&Layout::vertical([Length(legend.len() as u16), Fill(1)]));
        draw_lines(legend, text, buffer);
        curve
    } else {
        // The chart goes beside a map that leaves room for it, and else beneath.
        let is_beside = area.width < 3 * LEGEND_WIDTH || area.width >= 2 * area.height + 2 * LEGEND_WIDTH;
        let beneath = if has_time && !is_beside && area.height >= 4 * CHART_HEIGHT { area.height / 4 } else { 0 };
        let [above, beneath] = area.layout(&Layout::vertical([Fill(1), Length(beneath)]));
        let width = (2 * above.height).min(area.width.saturating_sub(LEGEND_WIDTH + 1).max(area.width / 3));
        let [picture, side] = above.layout(&Layout::horizontal([Length(width), Fill(1)]).spacing(1));
        let heat = HeatMap::new(map, frame, ir_drop.shades_whole_run, snapshot);
        heat.draw(place, picture, buffer);
        legend.extend(heat.key(side.width.min(LEGEND_WIDTH + 8)));
        if side.height >= LEGEND_HEIGHT + CHART_HEIGHT + 3 || !has_time {
            let [[left, right], [bottom, top]] = map.extent();
            legend.push(Line::styled(format!("x {left} to {right}, rightwards"), theme.dim));
            legend.push(Line::styled(format!("y {bottom} to {top}, upwards"), theme.dim));
        }
        let [text, beside] = side.layout(&Layout::vertical([Length(legend.len() as u16), Fill(1)]));
        draw_lines(legend, text, buffer);
        if beneath.is_empty() { beside } else { beneath }
    };
    if has_time && curve.height >= CHART_HEIGHT {
        ir_drop.plot = chart::draw(&history(map, ir_drop.frame), curve, buffer, snapshot);
    }
}
