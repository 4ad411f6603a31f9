//! The chart of the residual and the step against the iteration number, on log axes.
//!
//! Each unknown has its own tolerance, but the chart has one line for them all. With `excess` the largest ratio of any
//! component to its tolerance, that line is at `norm / excess`. So a curve is below it exactly when every unknown passes.
//!
//! Holding a node at its `.nodeset` can take gigaamperes, which would flatten the rest of the curve. Those iterations
//! are left out once the nodes have been released.

use ratatui::layout::Rect;

use super::frame::SolveFrame;
use super::layout::PageCanvas;
use crate::output::chart::{Axis, Chart, Ink, Marker, Panel, ReferenceLine, Series};
use crate::solve::{IterationSummary, Settings, Strategy};
use crate::tui::chart;

/// The axis grows by this many iterations at a time, so that most steps only add to the curve.
const AXIS_INCREMENT: usize = 8;
/// From this height the residual and the step have a panel each.
const TWO_PANELS: u16 = 14;

/// A stopping test's name, and a function that reads its norm and its excess from an iteration.
type StoppingTest = (&'static str, fn(&IterationSummary) -> (f64, f64));

const RESIDUAL_TEST: usize = 0;
const STEP_TEST: usize = 1;
const TESTS: [StoppingTest; 2] = [
    ("residual", |now| (now.residual, now.residual_excess)),
    ("step", |now| if now.k == 0 { (f64::NAN, f64::NAN) } else { (now.step, now.step_excess) }),
];

/// A curve of `values` against their indices.
pub fn numbered(name: &str, values: Vec<f64>) -> Series<'static> {
    Series::line(name, (0..values.len()).map(|k| k as f64).collect::<Vec<_>>(), values)
}

/// Raises every value to at least `floor`. A log axis cannot show zero, and rounding noise would take up most of it.
pub fn clamp_below(panel: &mut Panel<'_>, floor: f64) {
    for series in &mut panel.series {
        series.y.to_mut().iter_mut().filter(|value| **value < floor).for_each(|value| *value = floor);
    }
}

/// The lowest value that is charted: far enough below the tolerances to show that a test passes easily.
pub fn floor(settings: Settings) -> f64 {
    1e-3 * settings.abstol.min(settings.vntol)
}

/// A panel with the curves of `TESTS[tests]`. Iterations beyond the one shown, and old branches, are faint.
fn panel(frame: &SolveFrame, tests: std::ops::Range<usize>, has_legend: bool) -> Panel<'static> {
    let (mut panel, k) = (Panel::new(Axis::log("", "")), frame.now.k);
    let held = frame.entries.iter().take_while(|entry| entry.iteration.strategy == Strategy::Nodesets).count();
    for (index, (name, read)) in TESTS.into_iter().enumerate().filter(|(index, _)| tests.contains(index)) {
        let (mut norms, excesses): (Vec<_>, Vec<_>) = frame.entries.iter().map(|entry| read(&entry.iteration)).unzip();
        // The first step after the release is left out too: it takes those holding currents back to zero.
        let hidden_count = if held == 0 { 0 } else { held + usize::from(index == STEP_TEST) };
        if k >= hidden_count {
            norms[..hidden_count].fill(f64::NAN);
        }
        let ink = Ink::Trace(index);
        let tolerances = norms.iter().zip(&excesses).take(k + 1).map(|(norm, excess)| norm / excess);
        let tolerance = tolerances.rev().find(|tolerance| tolerance.is_normal());
        panel.levels.extend(tolerance.map(|at| ReferenceLine {
            at,
            label: if tests.len() == 1 { "tolerance" } else { "tol" }.into(),
            ink,
        }));
        panel.series.push(Series { listed: has_legend, ..numbered(name, norms[..=k].to_vec()).ink(ink) });
        panel.series.push(Series::line("", vec![k as f64], vec![norms[k]]).ink(ink).scattered(Marker::Dot));
        if k + 1 < norms.len() {
            panel.series.push(numbered("", norms).ink(Ink::Faint));
        }
    }
    if tests.contains(&RESIDUAL_TEST) {
        for (age, branch) in frame.branches.iter().rev().enumerate() {
            let name = if age == 0 && has_legend { "earlier branch" } else { "" };
            panel.series.push(numbered(name, branch.to_vec()).ink(Ink::Faint));
        }
    }
    clamp_below(&mut panel, floor(frame.newton.settings()));
    panel
}

pub fn draw(frame: &SolveFrame, area: Rect, canvas: &mut PageCanvas) {
    if area.is_empty() {
        return;
    }
    let longest = frame.branches.iter().map(|branch| branch.len()).fold(frame.entries.len(), usize::max);
    let growth = AXIS_INCREMENT.max(longest.next_power_of_two() / 4);
    let mut chart = Chart::new(Axis::count("k").spanning(0.0, longest.next_multiple_of(growth) as f64));
    chart.panels = match area.height {
        TWO_PANELS.. => vec![panel(frame, 0..1, true), panel(frame, 1..2, true)],
        height => vec![panel(frame, 0..2, height > 4)],
    };
    chart::draw(&chart, area, canvas.buffer, canvas.snapshot);
}
