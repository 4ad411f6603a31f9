//! The chart of each iterative solver's relative residual against its iteration number.

use super::comparison::ComparisonPage;
use crate::analysis::grid::solver_label;
use crate::output::chart::{Axis, Chart, Ink, Marker, Panel, Series};

/// If a solver takes more iterations than this, the x axis is logarithmic, so that short curves stay visible.
const LOG_AXIS_ITERATIONS: usize = 150;
/// Near iteration `k`, a curve skips `k / THINNING` points for each one drawn.
const THINNING: usize = 100;
/// A log axis has no zero, so an exact solution is drawn here.
const FLOOR: f64 = 1e-17;

/// `is_long` means a logarithmic x axis, which leaves out iteration 0.
fn curve(name: &str, residuals: &[f64], is_long: bool) -> Series<'static> {
    let last = residuals.len() - 1;
    let kept = std::iter::successors(Some(0), |&k| (k < last).then(|| (k + 1 + k / THINNING).min(last)));
    let kept = kept.filter(|&k| k > 0 || !is_long);
    let (x, y): (Vec<_>, Vec<_>) = kept.map(|k| (k as f64, residuals[k].max(FLOOR))).unzip();
    Series::line(name, x, y)
}

/// The selected solver and the running one are coloured, and the rest are faint. If the selected one has no curve
/// and there is room for a legend, all are coloured.
pub fn chart(comparison: &ComparisonPage, is_roomy: bool) -> Chart<'static> {
    let finished = comparison.entries.iter().map(|entry| &entry.report.residuals[..]);
    let all: Vec<_> = finished
        .chain([&comparison.running_residuals[..]])
        .enumerate()
        .filter(|(_, curve)| !curve.is_empty())
        .collect();
    let stepped = comparison.stepper.as_ref().map(|stepper| stepper.residuals()).filter(|curve| !curve.is_empty());
    let marked = comparison.scroll.row;
    // While a solver is being stepped, the others are hidden.
    let all: Vec<_> = all.into_iter().filter(|(index, _)| stepped.is_none() || *index == marked).collect();
    let longest = all.iter().map(|(_, curve)| *curve).chain(stepped).map(<[f64]>::len).max().unwrap_or(0);
    let is_long = longest > LOG_AXIS_ITERATIONS && stepped.is_none_or(|curve| curve.len() > 1);

    let mut panel = Panel::new(Axis::log("", ""));
    let has_marked_curve = all.iter().any(|(index, _)| *index == marked);
    for (nth, &(index, residuals)) in all.iter().enumerate() {
        let stands_out = stepped.is_none() && (index == marked || index == comparison.entries.len());
        let is_coloured = stands_out || stepped.is_none() && is_roomy && !has_marked_curve;
        let name = if is_coloured { solver_label(&comparison.choices[index]) } else { String::new() };
        let series = curve(&name, residuals, is_long).ink(if is_coloured { Ink::Trace(nth) } else { Ink::Faint });
        panel.series.insert(if stands_out { 0 } else { panel.series.len() }, series);
    }
    if let Some(residuals) = stepped {
        let k = residuals.len() - 1;
        let now = Series::line("", vec![k as f64], vec![residuals[k].max(FLOOR)]).scattered(Marker::Dot);
        panel.series.splice(..0, [now, curve(&solver_label(&comparison.choices[marked]), residuals, is_long)]);
    }
    Chart::new(if is_long { Axis::log("k", "") } else { Axis::count("k") }).with(panel)
}
