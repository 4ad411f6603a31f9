//! The residual and the step against the iteration, on log axes.
//!
//! Each unknown has a tolerance of its own. The one drawn is `norm / worst excess`, so a curve is below its
//! tolerance exactly when every unknown passes that test.
//!
//! Holding a node at its `.nodeset` can take gigaamperes. Once the nodes are let go, those iterations leave the chart,
//! which they would flatten.

use ratatui::layout::Rect;

use super::frame::Frame;
use super::layout::Canvas;
use crate::output::chart::{Axis, Chart, Ink, Marker, Panel, Rule, Series};
use crate::solve::{IterationSummary, Settings, Strategy};
use crate::tui::chart;

/// The axis grows by this many iterations at a time, so that most steps only add to the curve.
const GROWTH: usize = 8;
/// From this height the residual and the step have a panel each.
const TWO_PANELS: u16 = 14;

/// One stopping test: its name, and its norm and worst excess in an iteration.
type Test = (&'static str, fn(&IterationSummary) -> (f64, f64));

const TESTS: [Test; 2] = [
    ("residual", |now| (now.residual, now.residual_excess)),
    ("step", |now| if now.k == 0 { (f64::NAN, f64::NAN) } else { (now.step, now.step_excess) }),
];

pub fn numbered(name: &str, values: Vec<f64>) -> Series<'static> {
    Series::line(name, (0..values.len()).map(|k| k as f64).collect::<Vec<_>>(), values)
}

/// Zero has no place on a log axis, and rounding noise would take up most of it.
pub fn lift(panel: &mut Panel<'_>, floor: f64) {
    for series in &mut panel.series {
        series.y.to_mut().iter_mut().filter(|value| **value < floor).for_each(|value| *value = floor);
    }
}

/// Far enough below every tolerance to show that a test is passed with ease.
pub fn floor(settings: Settings) -> f64 {
    1e-3 * settings.abstol.min(settings.vntol)
}

fn panel(frame: &Frame, tests: std::ops::Range<usize>, has_legend: bool) -> Panel<'static> {
    let (mut panel, k) = (Panel::new(Axis::log("", "")), frame.now.k);
    let held = frame.entries.iter().take_while(|entry| entry.iteration.strategy == Strategy::Nodesets).count();
    for (index, (name, read)) in TESTS.into_iter().enumerate().filter(|(index, _)| tests.contains(index)) {
        let (mut norms, excesses): (Vec<_>, Vec<_>) = frame.entries.iter().map(|entry| read(&entry.iteration)).unzip();
        // The step that lets go is as large as the currents that it gives up.
        let spoilt = if held == 0 { 0 } else { held + usize::from(name == "step") };
        if k >= spoilt {
            norms[..spoilt].fill(f64::NAN);
        }
        let ink = Ink::Trace(index);
        let tolerances = norms.iter().zip(&excesses).take(k + 1).map(|(norm, excess)| norm / excess);
        let tolerance = tolerances.rev().find(|tolerance| tolerance.is_normal());
        panel.levels.extend(tolerance.map(|at| Rule {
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
    if tests.contains(&0) {
        for (age, branch) in frame.branches.iter().rev().enumerate() {
            let name = if age == 0 && has_legend { "earlier branch" } else { "" };
            panel.series.push(numbered(name, branch.to_vec()).ink(Ink::Faint));
        }
    }
    lift(&mut panel, floor(frame.newton.settings()));
    panel
}

pub fn draw(frame: &Frame, area: Rect, canvas: &mut Canvas) {
    if area.is_empty() {
        return;
    }
    let longest = frame.branches.iter().map(|branch| branch.len()).fold(frame.entries.len(), usize::max);
    let growth = GROWTH.max(longest.next_power_of_two() / 4);
    let mut chart = Chart::new(Axis::count("k").spanning(0.0, longest.next_multiple_of(growth) as f64));
    chart.panels = match area.height {
        TWO_PANELS.. => vec![panel(frame, 0..1, true), panel(frame, 1..2, true)],
        height => vec![panel(frame, 0..2, height > 4)],
    };
    chart::draw(&chart, area, canvas.buffer, canvas.snapshot);
}
