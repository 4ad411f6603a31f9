//! Pairs the measurements of two runs, and judges each change against a size that suits the measurement.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::MeasurementChange;
use crate::analysis::{FourierSeries, Measurement};

/// A smaller harmonic, or distortion, is judged against this share of the largest harmonic.
const LEAST_HARMONIC: f64 = 1e-3;

/// Each of the `ordinary` measurements comes with the least size against which it is judged.
pub(super) fn compare(ordinary: Vec<(Measurement, f64)>, tight: Vec<Measurement>) -> Vec<MeasurementChange> {
    let key =
        |it: &Measurement| (it.name.clone(), it.step.iter().map(|(_, value)| value.to_bits()).collect::<Vec<_>>());
    let mut by_key: FxHashMap<_, VecDeque<_>> = FxHashMap::default();
    tight.into_iter().for_each(|it| by_key.entry(key(&it)).or_default().push_back(it.value.ok()));
    let change = |(measurement, least): (Measurement, f64)| {
        let tight = by_key.get_mut(&key(&measurement)).and_then(VecDeque::pop_front).flatten();
        let Measurement { name, value, step, series } = measurement;
        let share = match (value.as_ref().ok(), tight, series) {
            (None, None, _) => 0.0,
            (Some(&a), Some(b), Some(series)) => fourier_share(&name, &series, a, b),
            (Some(&a), Some(b), None) => share(a, b, least),
            _ => f64::INFINITY,
        };
        MeasurementChange { name, step, value: value.ok(), tight, share }
    };
    ordinary.into_iter().map(change).collect()
}

fn share(a: f64, b: f64, least: f64) -> f64 {
    if a == b { 0.0 } else { (a - b).abs() / a.abs().max(b.abs()).max(least) }
}

/// A phase is judged in radians, and counts only as much as its harmonic does.
fn fourier_share(name: &str, series: &FourierSeries, a: f64, b: f64) -> f64 {
    let largest = series.harmonics.iter().fold(0.0, |largest: f64, harmonic| largest.max(harmonic.0));
    let least = (LEAST_HARMONIC * largest).max(LEAST_HARMONIC * LEAST_HARMONIC * series.dc.abs());
    let part = name.rsplit('.').next().unwrap_or_default();
    let harmonic = part.strip_prefix("phase").and_then(|k| series.harmonics.get(k.parse::<usize>().ok()? - 1));
    match (part, harmonic) {
        (_, Some(&(magnitude, _))) => {
            let degrees = (a - b + 180.0).rem_euclid(360.0) - 180.0;
            degrees.abs().to_radians() * magnitude / magnitude.max(least).max(f64::MIN_POSITIVE)
        }
        ("thd", _) => share(a, b, 100.0 * LEAST_HARMONIC),
        ("dc", _) => share(a, b, 0.1 * largest),
        _ => share(a, b, least),
    }
}
