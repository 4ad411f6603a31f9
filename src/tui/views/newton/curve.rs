//! The I-V curve page: a device's main current against one of its controlling voltages, with the latest iterates and
//! the tangent line that the next iteration uses in place of the curve.
//!
//! The curve holds the other controls at their present values, so a transistor's earlier iterates lie off it.

use ratatui::layout::Rect;

use super::commands::ArrowKey;
use super::frame::{SolveFrame, main_kernel};
use super::labels;
use super::layout::PageCanvas;
use crate::circuit::Circuit;
use crate::device::{AnyKernel, Pair, Unknown};
use crate::netlist::ElementId;
use crate::output::chart::{Axis, Chart, ChartNote, Ink, Interval, Marker, Panel, Series};
use crate::tui::chart;
use crate::tui::context::ViewContext;
use crate::tui::widgets::draw_lines;

const SAMPLES: usize = 160;
const MOST_ITERATES: usize = 8;
/// A point whose current is over this many times that at the linearisation point is left out of the axis's range.
const OUTLIER_RATIO: f64 = 100.0;

/// The selected element if it has a curve, or else the first that has.
pub fn device(frame: &SolveFrame, selected: Option<ElementId>) -> Option<ElementId> {
    let devices = &frame.features.devices;
    selected.filter(|id| devices.binary_search(id).is_ok()).or(devices.first().copied())
}

#[derive(Default)]
pub struct CurvePage {
    /// How many controls past the default one is plotted. It wraps round.
    control_offset: isize,
}

impl CurvePage {
    pub fn move_by(&mut self, arrow: ArrowKey, frame: &SolveFrame, selected: Option<ElementId>, cx: &mut ViewContext) {
        let devices = &frame.features.devices;
        let Some(index) = device(frame, selected).and_then(|id| devices.binary_search(&id).ok()) else { return };
        match arrow {
            ArrowKey::Up => cx.select(devices[(index + devices.len() - 1) % devices.len()]),
            ArrowKey::Down => cx.select(devices[(index + 1) % devices.len()]),
            ArrowKey::Left => self.control_offset -= 1,
            ArrowKey::Right => self.control_offset += 1,
        }
    }

    /// The index of the control on the x axis. The default is the voltage across the main current, where there is one.
    fn control(&self, kernel: &dyn AnyKernel) -> Option<usize> {
        let (controls, live) = (kernel.controls(), varying_controls(kernel));
        let usual = live.iter().position(|&n| controls[n] == kernel.flows()[0]).unwrap_or(0);
        Some(live[(usual as isize + self.control_offset).checked_rem_euclid(live.len() as isize)? as usize])
    }

    pub fn draw(
        &self,
        frame: &SolveFrame,
        selected: Option<ElementId>,
        is_focused: bool,
        area: Rect,
        canvas: &mut PageCanvas,
    ) {
        let found = device(frame, selected).and_then(|id| Some((id, main_kernel(frame.circuit(), id)?)));
        let Some((id, control, kernel)) = found.and_then(|(id, kernel)| Some((id, self.control(&*kernel)?, kernel)))
        else {
            let text = "This circuit has no nonlinear device, so there is no curve to show.";
            return draw_lines(canvas.dim(text, area.width), area, canvas.buffer);
        };
        let mut area = area;
        if is_focused && area.height > 8 && (frame.features.devices.len() > 1 || varying_controls(&*kernel).len() > 1) {
            let [down, right] = ["down", "right"].map(|action| labels::key(canvas.snapshot, action));
            area = canvas.foot(canvas.dim(&format!("{down} next device, {right} next control"), area.width), area);
        }
        chart::draw(&picture(frame, id, &*kernel, control), area, canvas.buffer, canvas.snapshot);
    }
}

/// The indices of the controls that can vary. One between a node and itself is always zero.
fn varying_controls(kernel: &dyn AnyKernel) -> Vec<usize> {
    kernel.controls().iter().enumerate().filter(|(_, pair)| pair.0 != pair.1).map(|(index, _)| index).collect()
}

/// An end of the pair that is not ground. It gives the pair its unit.
fn ungrounded_end(pair: Pair) -> Unknown {
    if pair.0 == Unknown::GROUND { pair.1 } else { pair.0 }
}

fn control_name(circuit: &Circuit, pair: Pair) -> String {
    match pair {
        Pair(plus, Unknown::GROUND) => circuit.unknown_name(plus),
        Pair(Unknown::GROUND, minus) => format!("-{}", circuit.unknown_name(minus)),
        Pair(plus, minus) => format!("{}-{}", circuit.unknown_name(plus), circuit.unknown_name(minus)),
    }
}

fn picture(frame: &SolveFrame, id: ElementId, kernel: &dyn AnyKernel, control: usize) -> Chart<'static> {
    let (circuit, k) = (frame.circuit(), frame.now.k);
    let time = frame.location.as_ref().map_or(0.0, |location| location.time);
    let point = |at: &[f64]| (at[control], kernel.linearise(at, time).current[0]);
    let recent = frame.entries[(k + 1).saturating_sub(MOST_ITERATES)..=k].iter().filter_map(|entry| entry.x.as_ref());
    // `wanted` holds the controls at the iterate, and `used` those at which the solver linearises the device.
    let wanted = kernel.read(frame.newton.x());
    let used = frame.newton.linearised_at(kernel.controls(), kernel.flows()[0]).unwrap_or_else(|| wanted.clone());
    let is_finite = |at: &Vec<f64>| point(at).1.is_finite();
    let overflows = !is_finite(&used);
    let earlier = || recent.clone().rev().map(|x| kernel.read(x)).find(is_finite);
    let at = if overflows { earlier().unwrap_or_else(|| vec![0.0; used.len()]) } else { used };
    let (tangent_point, slope) = (point(&at), kernel.linearise(&at, time).conductance[0][control]);

    let pair = kernel.controls()[control];
    let (x_unit, y_unit) =
        (labels::units(circuit, ungrounded_end(pair)).0, labels::units(circuit, ungrounded_end(kernel.flows()[0])).1);
    let region = format!("{} {}", circuit.netlist().element_label(id), kernel.region(&at).name());
    let [x_text, y_text, iterate] = [(tangent_point.0, x_unit), (tangent_point.1, y_unit), (wanted[control], x_unit)]
        .map(|(value, unit)| labels::quantity(value, 4, unit));
    let mut chart = Chart::new(Axis::linear(control_name(circuit, pair), x_unit))
        .titled(format!("{}: {y_text} at {x_text}", region.trim_end()));
    if overflows {
        chart.note = Some(ChartNote::error(format!("then overflows at {iterate}")));
    } else if at != wanted {
        chart.captions.push(format!("junction damping: the iterate is at {iterate}"));
    }

    let is_near = |(v, i): &(f64, f64)| v.is_finite() && i.abs() <= OUTLIER_RATIO * tangent_point.1.abs().max(1e-4);
    let (xs, ys): (Vec<_>, Vec<_>) = recent.map(|x| point(&kernel.read(x))).filter(is_near).unzip();
    let span =
        Interval::around(xs.iter().copied().chain([tangent_point.0, 0.0])).unwrap_or(Interval { low: 0.0, high: 0.0 });
    let margin = if span.width() > 0.0 { 0.08 * span.width() } else { 0.5 };
    let (low, high) = (span.low - margin, span.high + margin);
    let sample = |n: usize| {
        let mut moved = at.clone();
        moved[control] = low + (high - low) * n as f64 / SAMPLES as f64;
        point(&moved)
    };
    let (curve_x, curve_y): (Vec<_>, Vec<_>) = (0..=SAMPLES).map(sample).unzip();
    // The y range ignores the margins, where an exponential would rise far enough to flatten the iterates.
    let inside = curve_x.iter().zip(&curve_y).filter(|(v, _)| span.width() == 0.0 || span.contains(**v));
    let inside = inside.map(|(&v, &i)| (v, i)).filter(is_near).map(|(_, i)| i);
    let height = Interval::around(inside.chain(ys.iter().copied()).chain([tangent_point.1, 0.0])).unwrap_or(span);
    let headroom = if height.width() > 0.0 { 0.15 * height.width() } else { 1e-6 };

    let tangent = [low, high].map(|v| tangent_point.1 + slope * (v - tangent_point.0));
    let panel = Panel::new(Axis::linear("", y_unit).spanning(height.low - headroom, height.high + headroom))
        .with(Series::line("", vec![tangent_point.0], vec![tangent_point.1]).ink(Ink::Cursor).scattered(Marker::Dot))
        .with(Series::line("curve", curve_x, curve_y))
        .with(Series::line("tangent", vec![low, high], tangent.to_vec()).ink(Ink::Trace(1)))
        .with(Series::line("iterates", xs, ys).ink(Ink::Trace(2)).scattered(Marker::Ring));
    chart.x = chart.x.spanning(low, high);
    chart.with(panel)
}
