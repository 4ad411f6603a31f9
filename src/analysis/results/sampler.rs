//! Turns a plot's rows into samples of some probes, such that each probe is straight from one sample to the next.
//!
//! Each row gives one sample. Two cases need more:
//!
//! - **A nonlinear probe of a transient.** Where a voltage and a current are straight, their product is a parabola. So
//!   the vectors are interpolated, not the probe, and a step is divided as finely as the probe bends. A vector is
//!   `line + c (t - t0) (t - t1)` within a step, where `c` is the smaller of the curvatures at the step's two ends, or
//!   zero if they differ in sign (the minmod limiter). That is exact on a straight piece, also beside a corner, and of
//!   third order on a smooth curve.
//! - **A phase that wraps.** From -179° to 179° it passes through ±180°, not through zero. There it gets two samples,
//!   with a jump between them.

use num_complex::Complex64;
use smallvec::SmallVec;

use super::BoundProbe;
use super::binding::nearest_turn;
use crate::analysis::{PlotHeader, PlotRow};
use crate::netlist::{AnalysisKind, PhaseKind};

/// A step is divided until each probe is straight to this share of its value.
const STRAIGHTNESS: f64 = 1e-4;
/// Near zero, this share of the probe's peak so far stands in for its value.
const LEAST_SHARE_OF_PEAK: f64 = 1e-2;
const MOST_PIECES: f64 = 256.0;

type ProbeValues = SmallVec<[f64; 6]>;

#[derive(Clone, Copy, Debug)]
pub(super) struct Sample<'a> {
    /// The axis value.
    pub x: f64,
    /// One for each probe.
    pub values: &'a [f64],
    /// A phase has wrapped, so the values between the last sample's and these were never taken.
    pub is_jump: bool,
}

pub(super) struct ProbeSampler {
    probes: Vec<BoundProbe>,
    interpolation: Interpolation,
}

enum Interpolation {
    Straight,
    Curved(Box<CurvedSteps>),
    Wrapping(Box<PhaseWraps>),
}

impl ProbeSampler {
    /// `is_squared` says that the samples will be squared, which makes even a plain vector nonlinear.
    pub fn new(probes: Vec<BoundProbe>, header: &PlotHeader, is_squared: bool) -> Self {
        let mut columns: Vec<usize> = probes.iter().flat_map(BoundProbe::columns).chain([0]).collect();
        columns.sort_unstable();
        columns.dedup();
        let width = columns[columns.len() - 1] + 1;
        let is_nonlinear = is_squared || !probes.iter().all(BoundProbe::is_affine);
        let interpolation = if is_nonlinear && header.analysis == AnalysisKind::Transient {
            let (rows, peaks) = (std::array::from_fn(|_| vec![0.0; columns.len()]), vec![0.0; probes.len()]);
            Interpolation::Curved(Box::new(CurvedSteps { columns, rows, count: 0, peaks, row: vec![0.0; width] }))
        } else if is_nonlinear && header.complex && header.has_axis {
            let last_row = vec![Complex64::ZERO; width];
            Interpolation::Wrapping(Box::new(PhaseWraps { columns, last_row, last_phases: Vec::new() }))
        } else {
            Interpolation::Straight
        };
        Self { probes, interpolation }
    }

    /// Takes the next row, whose axis value is `x`. Its samples may be held back until the next call.
    pub fn feed(&mut self, x: f64, row: PlotRow<'_>, take: &mut dyn FnMut(Sample<'_>)) {
        match &mut self.interpolation {
            Interpolation::Straight => take(Sample { x, values: &values_in(&self.probes, row), is_jump: false }),
            Interpolation::Curved(steps) => steps.feed(&self.probes, row, take),
            Interpolation::Wrapping(wraps) => wraps.feed(&self.probes, row, take),
        }
    }

    /// Gives the samples that are still held back. Call it once, after the last row.
    pub fn finish(&mut self, take: &mut dyn FnMut(Sample<'_>)) {
        if let Interpolation::Curved(steps) = &mut self.interpolation {
            steps.finish(&self.probes, take);
        }
    }
}

fn values_in(probes: &[BoundProbe], row: PlotRow<'_>) -> ProbeValues {
    probes.iter().map(|probe| probe.scalar(row)).collect()
}

fn between(first: f64, second: f64, share: f64) -> f64 {
    first + (second - first) * share
}

/// Divides the steps of a transient. A step's curvature needs the row after it, so the samples lag by one row.
struct CurvedSteps {
    /// Those that the probes read, the axis first.
    columns: Vec<usize>,
    /// Their values in the last four rows, the newest last.
    rows: [Vec<f64>; 4],
    /// The number of rows so far.
    count: usize,
    /// Each probe's largest magnitude so far.
    peaks: Vec<f64>,
    /// Scratch: a row of the plot, in which only `columns` are filled.
    row: Vec<f64>,
}

impl CurvedSteps {
    fn feed(&mut self, probes: &[BoundProbe], row: PlotRow<'_>, take: &mut dyn FnMut(Sample<'_>)) {
        self.rows.rotate_left(1);
        self.rows[3].iter_mut().zip(&self.columns).for_each(|(value, &column)| *value = row.cell(column).re);
        self.count += 1;
        match self.count {
            1 => take(Sample { x: self.rows[3][0], values: &values_in(probes, row), is_jump: false }),
            2 => {}
            count => self.divide(probes, count > 3, take),
        }
    }

    fn finish(&mut self, probes: &[BoundProbe], take: &mut dyn FnMut(Sample<'_>)) {
        if self.count > 1 {
            self.rows.rotate_left(1);
            self.divide(probes, false, take);
        }
    }

    /// Samples the step from `rows[1]` to `rows[2]`. Without both neighbours its vectors are straight.
    fn divide(&mut self, probes: &[BoundProbe], has_neighbours: bool, take: &mut dyn FnMut(Sample<'_>)) {
        let Self { columns, rows: [before, from, to, after], peaks, row, .. } = self;
        let size = to[0] - from[0];
        let bend = |index: usize| {
            let slope = |a: &[f64], b: &[f64]| (b[index] - a[index]) / (b[0] - a[0]);
            let first = (slope(from, to) - slope(before, from)) / (to[0] - before[0]);
            let second = (slope(to, after) - slope(from, to)) / (after[0] - from[0]);
            let is_bent = has_neighbours && first * second > 0.0 && (first + second).is_finite();
            if is_bent { first.signum() * first.abs().min(second.abs()) * size * size } else { 0.0 }
        };
        let bends: SmallVec<[f64; 8]> = (0..columns.len()).map(bend).collect();
        let mut at = |share: f64| {
            for (index, &column) in columns.iter().enumerate() {
                let inside = between(from[index], to[index], share) + bends[index] * share * (share - 1.0);
                row[column] = if share == 1.0 { to[index] } else { inside };
            }
            (row[0], values_in(probes, PlotRow::Real(row)))
        };
        let [start, early, late, end] = [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0].map(&mut at);
        let mut pieces: f64 = 1.0;
        for (probe, peak) in peaks.iter_mut().enumerate() {
            let [a, b, c, d] = [&start, &early, &late, &end].map(|sample| sample.1[probe]);
            let size = a.abs().max(b.abs()).max(c.abs()).max(d.abs());
            *peak = if size.is_finite() { peak.max(size) } else { *peak };
            // The distance from the chord falls with the square of the number of pieces.
            let distance = (b - between(a, d, 1.0 / 3.0)).abs().max((c - between(a, d, 2.0 / 3.0)).abs());
            pieces = pieces.max((distance / (STRAIGHTNESS * size.max(LEAST_SHARE_OF_PEAK * *peak))).sqrt());
        }
        let pieces = pieces.min(MOST_PIECES).ceil();
        for piece in 1..pieces as u32 {
            let (x, values) = at(f64::from(piece) / pieces);
            take(Sample { x, values: &values, is_jump: false });
        }
        take(Sample { x: end.0, values: &end.1, is_jump: false });
    }
}

/// Finds where the phases in some probes wrap, between the rows of a complex plot.
struct PhaseWraps {
    /// Those that the probes read, the axis first.
    columns: Vec<usize>,
    /// The previous row, in which only `columns` are filled.
    last_row: Vec<Complex64>,
    /// Every phase that the probes took in that row, in the order of evaluation. Empty before the first row.
    last_phases: Vec<f64>,
}

/// One phase over one step.
struct PhaseStep {
    from: f64,
    /// Within 180° of `from`.
    to: f64,
    /// The share of the step at which it wraps, if it does.
    wrap: Option<f64>,
}

impl PhaseStep {
    /// Its value at a share of the step. At its own wrap, that is the value just after if `is_past`.
    fn at(&self, share: f64, is_past: bool) -> f64 {
        let edge = 180f64.copysign(self.from);
        match self.wrap {
            Some(wrap) if wrap == share && is_past => -edge,
            Some(wrap) if wrap == share => edge,
            Some(wrap) if wrap < share => between(self.from, self.to, share) - 2.0 * edge,
            _ => between(self.from, self.to, share),
        }
    }
}

impl PhaseWraps {
    fn feed(&mut self, probes: &[BoundProbe], row: PlotRow<'_>, take: &mut dyn FnMut(Sample<'_>)) {
        let (mut phases, mut steps) = (Vec::new(), Vec::new());
        let mut follow = |principal: f64, kind: PhaseKind| {
            let from = self.last_phases.get(phases.len()).copied().unwrap_or(principal);
            let to = nearest_turn(principal, from);
            let wraps = kind == PhaseKind::Principal && (to - principal).abs() > 180.0;
            steps.push(PhaseStep { from, to, wrap: wraps.then(|| (180f64.copysign(from) - from) / (to - from)) });
            phases.push(if wraps { principal } else { to });
            phases[phases.len() - 1]
        };
        let values: ProbeValues = probes.iter().map(|probe| probe.scalar_with_phases(row, &mut follow)).collect();

        // A phase that only changes sign at 180° has no share of its own.
        steps.iter_mut().flat_map(|step| &mut step.wrap).filter(|wrap| wrap.is_nan()).for_each(|wrap| *wrap = 0.0);
        let mut wraps: Vec<f64> = steps.iter().filter_map(|step| step.wrap).collect();
        wraps.sort_by(f64::total_cmp);
        wraps.dedup();
        let (last_row, x) = (PlotRow::Complex(&self.last_row), row.cell(0).re);
        for (share, is_jump) in wraps.into_iter().flat_map(|share| [(share, false), (share, true)]) {
            let [first, second] = [last_row, row].map(|row| {
                let mut phases = steps.iter().map(|step| step.at(share, is_jump));
                let mut given = |principal, _| phases.next().unwrap_or(principal);
                probes.iter().map(|probe| probe.scalar_with_phases(row, &mut given)).collect::<ProbeValues>()
            });
            let values: ProbeValues = first.iter().zip(&second).map(|(&a, &b)| between(a, b, share)).collect();
            take(Sample { x: between(last_row.cell(0).re, x, share), values: &values, is_jump });
        }
        take(Sample { x, values: &values, is_jump: false });
        self.columns.iter().for_each(|&column| self.last_row[column] = row.cell(column));
        self.last_phases = phases;
    }
}
