//! Spectra of evenly sampled signals.
//!
//! A signal of `n` samples, `dt` apart, is windowed and padded with zeros to `N`, the next power of two. Its transform
//! `X[k]` lies at `k / (N dt)`, for `k` up to `N/2`. Every bin but the first and the last stands for a positive and a
//! negative frequency, and so counts twice.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::calculus::scale_of;
use super::vector::{Vector, VectorScale, checked_length};
use super::{Result, fail};
use crate::analysis::VectorType;
use crate::netlist::Diagnostic;

/// Each has a mean of about 1, so that a sine keeps its amplitude.
#[derive(Clone, Copy, Debug)]
pub enum Window {
    /// `1 + sum a[k] cos(2 pi k u)` for `k` from 1, where `u` runs from 0 to 1.
    Cosines(&'static [f64]),
    Triangle,
    /// With this many standard deviations in each half.
    Gaussian(f64),
}

impl Window {
    pub fn named(name: &str, order: f64) -> Result<Self> {
        Ok(match name {
            "none" | "rectangular" => Self::Cosines(&[]),
            "hanning" | "hann" | "cosine" => Self::Cosines(&[-1.0]),
            "hamming" => Self::Cosines(&[-0.46 / 0.54]),
            "blackman" => Self::Cosines(&[-0.5 / 0.42, 0.08 / 0.42]),
            "flattop" => Self::Cosines(&[-1.93, 1.29, -0.388, 0.032]),
            "triangle" | "bartlet" | "bartlett" => Self::Triangle,
            "gaussian" => Self::Gaussian(order.max(2.0)),
            _ => {
                let hint = "the windows: none, hanning, hamming, blackman, flattop, bartlett, gaussian";
                return Err(Diagnostic::error(format!("`{name}` is not a window for `specwindow`")).hint(hint));
            }
        })
    }

    fn weights(self, count: usize) -> Vec<f64> {
        let weight = |u: f64| match self {
            Self::Cosines(terms) => (1..).zip(terms).fold(1.0, |sum, (k, a)| sum + a * (TAU * f64::from(k) * u).cos()),
            Self::Triangle => 2.0 - (4.0 * u - 2.0).abs(),
            Self::Gaussian(order) => 0.83 * order * (-0.5 * (order * (2.0 * u - 1.0)).powi(2)).exp(),
        };
        (0..count).map(|index| weight(index as f64 / (count - 1) as f64)).collect()
    }
}

pub fn frequency_scale(values: Vec<f64>) -> Arc<VectorScale> {
    let (name, kind) = ("frequency".to_owned(), VectorType::Frequency);
    Arc::new(VectorScale { name, kind, values, logarithmic: false, curve_length: None })
}

/// The mean distance between the points of a scale.
pub fn mean_step(scale: &VectorScale) -> f64 {
    (scale.values[scale.values.len() - 1] - scale.values[0]) / (scale.values.len() - 1) as f64
}

/// The bins `X[k]`, and their frequencies.
fn transform(signal: &Vector, weights: &[f64]) -> Result<(Vec<Complex64>, Arc<VectorScale>)> {
    let padded = checked_length(signal.len().next_power_of_two() as f64)?;
    let resolution = 1.0 / (padded as f64 * mean_step(scale_of(signal)?));
    let mut bins: Vec<Complex64> = signal.real_parts().iter().zip(weights).map(|(y, w)| (y * w).into()).collect();
    bins.resize(padded, Complex64::ZERO);
    FftPlanner::new().plan_fft_forward(padded).process(&mut bins);
    bins.truncate(padded / 2 + 1);
    let scale = frequency_scale((0..bins.len()).map(|k| k as f64 * resolution).collect());
    Ok((bins, scale))
}

/// How many frequencies bin `k` of `count` stands for.
fn sides(k: usize, count: usize) -> f64 {
    if k == 0 || k + 1 == count { 1.0 } else { 2.0 }
}

/// The peak amplitude and the phase of a cosine at each frequency: `2 X[k] / n`.
pub fn amplitudes(signal: &Vector, window: Window) -> Result<Vector> {
    let (bins, scale) = transform(signal, &window.weights(signal.len()))?;
    let values = bins.iter().enumerate().map(|(k, bin)| bin * (sides(k, bins.len()) / signal.len() as f64));
    Ok(Vector { scale: Some(scale), kind: signal.kind, ..Vector::complex(values.collect()) })
}

/// The signal that has these amplitudes. It undoes [`amplitudes`] where that had no window and no padding.
pub fn signal_of(amplitudes: &Vector) -> Result<Vector> {
    let length = checked_length(2.0 * (amplitudes.len() - 1) as f64)?;
    let step = 1.0 / (length as f64 * mean_step(scale_of(amplitudes)?));
    let mut samples = amplitudes.values().into_owned();
    samples.resize(length, Complex64::ZERO);
    FftPlanner::new().plan_fft_inverse(length).process(&mut samples);
    let (name, values) = ("time".to_owned(), (0..length).map(|index| index as f64 * step).collect());
    let scale = VectorScale { name, kind: VectorType::Time, values, logarithmic: false, curve_length: None };
    Ok(Vector { scale: Some(Arc::new(scale)), kind: amplitudes.kind, ..Vector::from_values(samples, false) })
}

/// The power density `2 |X[k]|^2 dt / sum w^2`, as a moving average over `smoothing` bins, and the total power. By
/// Parseval's theorem that total is the signal's mean square, weighted by the window.
pub fn power_density(signal: &Vector, window: Window, smoothing: usize) -> Result<(Vector, f64)> {
    let weights = window.weights(signal.len());
    let (bins, scale) = transform(signal, &weights)?;
    let factor = mean_step(scale_of(signal)?) / weights.iter().map(|w| w * w).sum::<f64>();
    let density: Vec<f64> =
        bins.iter().enumerate().map(|(k, x)| sides(k, bins.len()) * x.norm_sqr() * factor).collect();
    let average = |k: usize| {
        let near = &density[k.saturating_sub(smoothing / 2)..density.len().min(k + smoothing / 2 + 1)];
        near.iter().sum::<f64>() / near.len() as f64
    };
    let total = density.iter().sum::<f64>() * scale.values[1];
    Ok((Vector { scale: Some(scale), ..Vector::real((0..density.len()).map(average).collect()) }, total))
}

/// A signal prepared for [`Self::amplitude`]: each sample times its window and its share of the time, by the
/// trapezoidal rule.
pub struct WeightedSamples(Vec<(f64, f64)>);

impl WeightedSamples {
    pub fn new(signal: &Vector, window: Window) -> Result<Self> {
        let (times, last) = (&scale_of(signal)?.values, signal.len() - 1);
        if signal.has_imaginary_part() {
            return fail("a spectrum needs a real signal");
        }
        let weighted = window.weights(signal.len()).into_iter().enumerate().map(|(index, weight)| {
            let share = if index == 0 || index == last { 0.5 } else { 1.0 } / last as f64;
            (times[index], signal.at(index).re * weight * share)
        });
        Ok(Self(weighted.collect()))
    }

    /// The amplitude at any one frequency. As in ngspice's `spec`, a sine is along `+j`.
    pub fn amplitude(&self, hertz: f64) -> Complex64 {
        let sum: Complex64 = self.0.iter().map(|(time, value)| value * Complex64::cis(TAU * hertz * time)).sum();
        if hertz == 0.0 { sum } else { 2.0 * sum }
    }
}
