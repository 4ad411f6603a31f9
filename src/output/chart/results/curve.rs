//! One signal over one run, kept up with a plot that is still growing.
//!
//! For a phasor H: gain = 20 log10 |H|; phase = arg H, unwrapped from its principal value at the first point; and
//! group delay = -d(arg H)/d(omega), from the parabola through each point and its neighbours.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use super::SignalReader;
use super::folds::FoldedCurve;
use crate::analysis::{Plot, UNSTABLE_COLUMN};
use crate::netlist::AnalysisKind;
use crate::output::chart::{Axis, Decimation, Marker, Series};

/// What a curve shows of its signal: a real value as it is, or a phasor's gain, phase or group delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CurveKind {
    Value,
    Gain,
    Phase,
    Delay,
}

#[derive(Clone, Debug)]
pub struct SignalCurve {
    /// Indexes the figure's signals.
    pub signal: usize,
    /// Indexes the figure's runs.
    pub run: usize,
    pub kind: CurveKind,
    pub axis: Axis,
    /// If set, the points are marked and not joined.
    pub marker: Option<Marker>,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    decimation: Decimation,
    /// For a sweep by arc length.
    folded: Option<FoldedCurve>,
}

impl SignalCurve {
    pub fn new(signal: usize, run: usize, kind: CurveKind, axis: Axis) -> Self {
        Self {
            signal,
            run,
            kind,
            axis,
            marker: None,
            x: Vec::new(),
            y: Vec::new(),
            decimation: Decimation::default(),
            folded: None,
        }
    }

    /// Reads those of `rows` that are new. `finished` says that there will be no more.
    pub fn extend(&mut self, reader: &SignalReader, plot: &Plot, rows: Range<usize>, finished: bool) {
        let sample = |row: usize| (plot.data[0].get(row).re, reader.at(plot, row));
        let awaits_neighbour = self.kind == CurveKind::Delay && !finished;
        let mut phase = self.y.iter().rev().copied().find(|value| value.is_finite());
        for row in rows.start + self.x.len()..rows.end.saturating_sub(usize::from(awaits_neighbour)) {
            let (x, value) = sample(row);
            self.x.push(x);
            self.y.push(match self.kind {
                CurveKind::Value => value.re,
                CurveKind::Gain => 20.0 * value.norm().log10(),
                CurveKind::Phase | CurveKind::Delay if !has_phase(value) => f64::NAN,
                CurveKind::Phase => *phase.insert(unwrapped(value, phase)),
                CurveKind::Delay => {
                    let [before, after] =
                        [row.wrapping_sub(1), row + 1].map(|row| rows.contains(&row).then(|| sample(row)));
                    group_delay(before, (x, value), after)
                }
            });
        }
        self.decimation.extend(&self.x, &self.y);
        if let Some(unstable) = plot.vector(UNSTABLE_COLUMN).filter(|_| plot.header.analysis == AnalysisKind::Dc) {
            self.folded = Some(FoldedCurve::new(&self.x, &self.y, |point| unstable.get(rows.start + point).re != 0.0));
        }
    }

    /// What is drawn besides [`Self::series`]: the unstable part of a folded curve, and its folds.
    pub fn annotations(&self) -> impl Iterator<Item = Series<'_>> {
        self.folded.iter().flat_map(|folded| folded.annotations(&self.x))
    }

    pub fn series(&self, name: String) -> Series<'_> {
        let line = Series { decimation: Some(&self.decimation), ..Series::line(name, &self.x, &self.y) };
        match self.marker {
            _ if let Some(folded) = &self.folded => Series::line(line.name, &self.x, &folded.stable),
            Some(marker) => line.scattered(marker),
            None if self.x.len() == 1 => line.scattered(Marker::Dot),
            None => line,
        }
    }
}

fn has_phase(value: Complex64) -> bool {
    value.is_finite() && value != Complex64::ZERO
}

/// The phase in degrees, plus the multiple of 360 that brings it within 180 of `previous`.
fn unwrapped(value: Complex64, previous: Option<f64>) -> f64 {
    // Adding zero keeps a negative real number at +180 whatever the sign of its zero.
    let principal = (value.im + 0.0).atan2(value.re).to_degrees();
    previous.map_or(principal, |previous| principal + 360.0 * ((previous - principal) / 360.0).round())
}

/// A frequency in hertz, and the phasor there.
type PhasorSample = (f64, Complex64);

/// The group delay at a point, in seconds. The difference quotients on its two sides are each weighted by the other
/// side's width, which gives the slope of the parabola. At an end of the sweep, the one side is used.
fn group_delay(before: Option<PhasorSample>, (hertz, value): PhasorSample, after: Option<PhasorSample>) -> f64 {
    let chord = |other: Option<PhasorSample>| {
        let (at, phasor) = other.filter(|&(at, phasor)| at != hertz && has_phase(phasor))?;
        Some(((at - hertz).abs(), -(phasor / value).arg() / (TAU * (at - hertz))))
    };
    match (chord(before), chord(after)) {
        (Some((left, behind)), Some((right, ahead))) => (behind * right + ahead * left) / (left + right),
        (Some((_, delay)), None) | (None, Some((_, delay))) => delay,
        (None, None) => f64::NAN,
    }
}
