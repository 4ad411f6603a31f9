//! The pole-zero map: the roots in the s-plane, in radians a second.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::curve::{CurveKind, SignalCurve};
use crate::analysis::Plot;
use crate::analysis::frequency_domain::is_unstable;
use crate::netlist::engineering;
use crate::output::chart::{Axis, Chart, ChartNote, Ink, Marker, ReferenceLine, Series};

pub const SIGNALS: [&str; 2] = ["poles", "zeros"];

/// A real or imaginary part below this fraction of the root's magnitude is rounding noise.
const NEGLIGIBLE: f64 = 1e-9;

/// Two scatter curves, the poles and the zeros. The plot must have its one row, which holds a root in each column.
pub fn curves(plot: &Plot, run: usize) -> impl Iterator<Item = SignalCurve> {
    [("pole(", Marker::Cross), ("zero(", Marker::Ring)].into_iter().enumerate().map(
        move |(signal, (prefix, marker))| {
            let columns =
                plot.header.columns.iter().zip(&plot.data).filter(|(column, _)| column.name.starts_with(prefix));
            let mut curve = SignalCurve::new(signal, run, CurveKind::Value, Axis::linear("imaginary", "rad/s"));
            (curve.x, curve.y) = columns.map(|(_, data)| (data.get(0).re, data.get(0).im)).unzip();
            curve.marker = Some(marker);
            curve
        },
    )
}

fn roots(curve: &SignalCurve) -> impl Iterator<Item = Complex64> {
    curve.x.iter().zip(&curve.y).map(|(&re, &im)| Complex64::new(re, im))
}

/// Adds the axes, a warning if any run is unstable, and a list of one run's roots.
pub fn annotate(chart: &mut Chart<'_>, curves: &[SignalCurve], run: usize) {
    chart.marks.push(ReferenceLine::new(0.0, ""));
    let extent = chart.x_map().transformed;
    chart.x.range = Some(extent.widened(0.08 * extent.width()));
    let poles = curves.iter().filter(|curve| curve.signal == 0).flat_map(roots);
    let (re, im): (Vec<_>, Vec<_>) = poles.filter(is_unstable).map(|pole| (pole.re, pole.im)).unzip();
    if let Some(panel) = chart.panels.first_mut() {
        panel.levels.push(ReferenceLine::new(0.0, ""));
        if !re.is_empty() {
            let plural = if re.len() == 1 { "" } else { "s" };
            chart.note = Some(ChartNote::error(format!("UNSTABLE: {} right-half-plane pole{plural}", re.len())));
            panel.series.insert(0, Series::line("", re, im).scattered(Marker::Cross).ink(Ink::Error));
        }
    }
    for curve in curves.iter().filter(|curve| curve.run == run) {
        let mut upper: Vec<_> = roots(curve).filter(|root| root.im >= -NEGLIGIBLE * root.norm()).collect();
        upper.sort_by(|a, b| is_unstable(b).cmp(&is_unstable(a)).then(a.norm().total_cmp(&b.norm())));
        chart.captions.extend(upper.into_iter().map(|root| describe(["pole", "zero"][curve.signal], root)));
    }
}

/// A caption for a real root or a conjugate pair, with its frequency `|s| / 2 pi` and, for a pair in the left
/// half-plane, `Q = |s| / (-2 re(s))`.
fn describe(name: &str, root: Complex64) -> String {
    let [re, im] = [root.re, root.im].map(|part| if part.abs() > NEGLIGIBLE * root.norm() { part } else { 0.0 });
    let (real, hertz) = (engineering(re, 4, ""), engineering(root.norm() / TAU, 4, "Hz"));
    if im == 0.0 {
        return format!("{name} {real} ({hertz})");
    }
    let quality = if re < 0.0 { format!(", Q {:.2}", root.norm() / (-2.0 * re)) } else { String::new() };
    format!("{name}s {real} ± j{} ({hertz}{quality})", engineering(im, 4, ""))
}
