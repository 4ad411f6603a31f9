//! `.four`: the Fourier series of the last whole periods of a transient.
//!
//! With `t` counted from the start of those periods, `y(t) = dc + sum m[k] sin(2 pi k t / T + phase[k])`, and
//! `THD = 100 sqrt(m[2]^2 + m[3]^2 + ...) / m[1]` percent. The curve is straight between its points, and each piece
//! is integrated exactly, so nothing is resampled and sharp edges do not alias.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::locator::AxisStep;
use crate::netlist::{engineering, spice_number};

/// A sliding window of `(time, value)` points that covers the latest periods of the fundamental.
pub(super) struct LastPeriods {
    period: f64,
    /// How many. None for all that the run has.
    count: Option<usize>,
    points: VecDeque<(f64, f64)>,
}

impl LastPeriods {
    pub fn new(fundamental: f64, count: Option<usize>) -> Self {
        Self { period: fundamental.recip(), count, points: VecDeque::new() }
    }

    pub fn push(&mut self, time: f64, value: f64) {
        self.points.push_back((time, value));
        let Some(count) = self.count else { return };
        while self.points.get(1).is_some_and(|second| second.0 <= time - count as f64 * self.period) {
            self.points.pop_front();
        }
    }

    /// The Fourier series of those periods, up to the given harmonic. Fails if the points cover too few.
    pub fn spectrum(&self, name: String, harmonics: usize) -> Result<FourierSeries, String> {
        let [first, last] = [self.points.front(), self.points.back()].map(|point| point.map_or(0.0, |point| point.0));
        let covered = ((last - first) / self.period + 1e-6).floor();
        let count = self.count.map_or(covered.max(1.0), |count| count as f64);
        let span = count * self.period;
        if covered < count {
            let periods = if count == 1.0 { "one period".to_owned() } else { format!("{count} periods") };
            return Err(format!("the transient is shorter than {periods}, {}", engineering(span, 4, "s")));
        }
        let start = last - span;
        let coefficient = |k: usize| {
            let pieces = self.points.iter().zip(self.points.iter().skip(1));
            let integrals = pieces.filter(|(_, to)| to.0 > start).map(|(&(from, first), &(to, second))| {
                let clipped = from.max(start);
                let first = AxisStep { from, to }.interpolate((first, second), clipped);
                piece_integral(TAU * k as f64 / self.period, clipped - start, to - start, first, second)
            });
            integrals.sum::<Complex64>() / span
        };
        let dc = coefficient(0).re;
        if !dc.is_finite() {
            return Err("the signal is not finite".into());
        }
        let sine = |k| (2.0 * Complex64::I * coefficient(k)).to_polar();
        let harmonics = (1..=harmonics).map(sine).map(|(magnitude, phase)| (magnitude, phase.to_degrees())).collect();
        Ok(FourierSeries { name, dc, harmonics })
    }
}

/// The integral of `y(t) exp(-j omega t)` from `from` to `to`, where `y` runs linearly from `first` to `second`.
fn piece_integral(omega: f64, from: f64, to: f64, first: f64, second: f64) -> Complex64 {
    let u = omega * (to - from) / 2.0;
    // The weights of the piece's mean and of its slope. Their Taylor series avoid cancellation on short pieces.
    let (even, odd) = if u < 1e-2 {
        (1.0 - u * u / 6.0 + u.powi(4) / 120.0, u / 3.0 - u.powi(3) / 30.0)
    } else {
        (u.sin() / u, (u.sin() - u * u.cos()) / (u * u))
    };
    let about_middle = Complex64::new(first.midpoint(second) * even, (first - second) / 2.0 * odd);
    about_middle * (to - from) * Complex64::cis(-omega * from.midpoint(to))
}

/// The result of `.four` for one signal.
#[derive(Clone, Debug, PartialEq)]
pub struct FourierSeries {
    /// `four(1k,v(out))`
    pub name: String,
    /// The mean over the periods.
    pub dc: f64,
    /// Peak magnitude and phase in degrees, from the fundamental on.
    pub harmonics: Vec<(f64, f64)>,
}

impl FourierSeries {
    pub(super) fn name_for(fundamental: f64, signal: &str) -> String {
        format!("four({},{signal})", spice_number(fundamental, 9))
    }

    /// The total harmonic distortion in percent. Fails if the fundamental is no larger than rounding error.
    pub fn distortion(&self) -> Result<f64, String> {
        let overtones = self.harmonics.iter().skip(1).fold(0.0, |sum: f64, harmonic| sum.hypot(harmonic.0));
        match self.harmonics.first() {
            Some(&(fundamental, _)) if fundamental > 1e-12 * overtones.hypot(self.dc) => {
                Ok(100.0 * overtones / fundamental)
            }
            _ => Err("the signal has no fundamental".into()),
        }
    }

    /// The series as named measurements: `NAME.dc`, then `NAME.magK` and `NAME.phaseK` for each harmonic, then
    /// `NAME.thd`.
    pub(super) fn values(&self) -> Vec<(String, Result<f64, String>)> {
        let name = &self.name;
        let mut values = vec![(format!("{name}.dc"), Ok(self.dc))];
        for (k, &(magnitude, phase)) in (1..).zip(&self.harmonics) {
            values.extend([(format!("{name}.mag{k}"), Ok(magnitude)), (format!("{name}.phase{k}"), Ok(phase))]);
        }
        values.push((format!("{name}.thd"), self.distortion()));
        values
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    fn spectrum_of(points: impl IntoIterator<Item = (f64, f64)>) -> Result<FourierSeries, String> {
        let mut last = LastPeriods::new(1.0, Some(1));
        points.into_iter().for_each(|(time, value)| last.push(time, value));
        last.spectrum("x".into(), 5)
    }

    #[test]
    fn a_triangle_gives_its_series_from_its_corners_alone() {
        let spectrum = spectrum_of([(-3.0, 9.0), (-0.25, 1.0), (0.25, 3.0), (0.75, 1.0), (1.0, 2.0)]).unwrap();
        assert!((spectrum.dc - 2.0).abs() < 1e-12);
        for (k, want) in [(1, 8.0), (2, 0.0), (3, -8.0 / 9.0), (4, 0.0), (5, 8.0 / 25.0)] {
            let (magnitude, phase) = spectrum.harmonics[k - 1];
            let got = Complex64::from_polar(magnitude, phase.to_radians());
            assert!((got - want / (PI * PI)).norm() < 1e-12, "harmonic {k}: {got}");
        }
        assert!((spectrum.distortion().unwrap() - 100.0 * (1.0f64 / 9.0).hypot(1.0 / 25.0)).abs() < 1e-9);
    }

    #[test]
    fn a_cosine_leads_by_ninety_degrees_and_old_points_are_dropped() {
        let mut last = LastPeriods::new(1.0, Some(1));
        (0..=20_000).map(|n| f64::from(n) / 2000.0).for_each(|time| last.push(time, (TAU * time).cos()));
        assert!(last.points.len() <= 2002);
        let (magnitude, phase) = last.spectrum("x".into(), 1).unwrap().harmonics[0];
        assert!((magnitude - 1.0).abs() < 1e-5 && (phase - 90.0).abs() < 1e-6, "{magnitude} {phase}");
    }

    #[test]
    fn short_or_flat_signals_give_no_figure() {
        assert!(spectrum_of([(0.0, 0.0), (0.9, 1.0)]).unwrap_err().contains("shorter than one period"));
        assert!(spectrum_of([(0.0, 5.0), (0.3, 5.0), (1.0, 5.0)]).unwrap().distortion().is_err());
    }
}
