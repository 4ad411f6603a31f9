//! Read-outs of a frequency response, interpolated in decibels and degrees against log frequency.
//!
//! The half-power points are 10 log10(2) dB below the highest point of the sweep. The margins take the response as
//! the loop gain L of a negative-feedback loop, which is unstable at L = -1: the phase margin is 180 degrees + arg L
//! where |L| = 1, and the gain margin is -20 log10 |L| where arg L is an odd multiple of 180 degrees. Of several
//! crossings, the one with the smallest margin counts.

use crate::netlist::engineering;
use crate::output::chart::Axis;

/// A response is taken for a loop gain only if it starts at least this high.
const LOOP_DECIBELS: f64 = 10.0;
/// Its phase must also start within this of 0 degrees, which allows for an integrator but not for an inversion.
const LOOP_DEGREES: f64 = 135.0;
const HALF_POWER: f64 = 10.0 * std::f64::consts::LOG10_2;

#[derive(Clone, Copy, Debug, PartialEq)]
struct ValueAtFrequency {
    hertz: f64,
    value: f64,
}

pub struct FrequencyResponse<'a> {
    pub hertz: &'a [f64],
    pub decibels: &'a [f64],
    /// Unwrapped.
    pub degrees: &'a [f64],
}

impl FrequencyResponse<'_> {
    fn peak(&self) -> Option<ValueAtFrequency> {
        let points = self.hertz.iter().zip(self.decibels).map(|(&hertz, &value)| ValueAtFrequency { hertz, value });
        points.filter(|point| point.value.is_finite()).reduce(|a, b| if b.value > a.value { b } else { a })
    }

    /// Each frequency at which `values` crosses a level, with the value of `other` there. `level_for` gives the level
    /// from the values at the two ends of a segment.
    fn crossings(&self, values: &[f64], level_for: impl Fn(f64, f64) -> f64, other: &[f64]) -> Vec<ValueAtFrequency> {
        let segments = self.hertz.windows(2).zip(values.windows(2)).zip(other.windows(2));
        let crossing = |((hertz, ends), other): ((&[f64], &[f64]), &[f64])| {
            let level = level_for(ends[0], ends[1]);
            let fraction = (level - ends[0]) / (ends[1] - ends[0]);
            let between = |pair: &[f64]| pair[0] + fraction * (pair[1] - pair[0]);
            let hertz = if hertz[0] > 0.0 { hertz[0] * (hertz[1] / hertz[0]).powf(fraction) } else { between(hertz) };
            let crosses = (ends[0] > level) != (ends[1] > level) && ends.iter().all(|end| end.is_finite());
            crosses.then_some(ValueAtFrequency { hertz, value: between(other) })
        };
        segments.filter_map(crossing).collect()
    }

    /// The -3 dB frequencies.
    fn half_power(&self) -> Vec<f64> {
        let Some(peak) = self.peak() else { return Vec::new() };
        let level = peak.value - HALF_POWER;
        self.crossings(self.decibels, |_, _| level, self.decibels).iter().map(|crossing| crossing.hertz).collect()
    }

    /// Whether it has the shape of a loop gain: it starts high, near its peak and not inverted, and falls through 0 dB.
    /// An AC-coupled or inverting amplifier has not, and nor has a filter of little gain.
    pub fn resembles_a_loop_gain(&self) -> bool {
        let (Some(peak), Some(&start)) = (self.peak(), self.decibels.first()) else { return false };
        start >= LOOP_DECIBELS.max(peak.value - HALF_POWER)
            && self.degrees[0].abs() < LOOP_DEGREES
            && self.phase_margin().is_some()
    }

    fn phase_margin(&self) -> Option<ValueAtFrequency> {
        let margin = |phase: f64| phase.rem_euclid(360.0) - 180.0;
        smallest(self.crossings(self.decibels, |_, _| 0.0, self.degrees), margin)
    }

    fn gain_margin(&self) -> Option<ValueAtFrequency> {
        let odd_half_turn = |from: f64, to: f64| 180.0 + 360.0 * ((from.max(to) - 180.0) / 360.0).ceil() - 360.0;
        smallest(self.crossings(self.degrees, odd_half_turn, self.decibels), |gain| -gain)
    }

    /// The read-outs as text: the peak, the -3 dB frequencies, and if asked for the margins.
    pub fn captions(&self, with_margins: bool) -> Vec<String> {
        let hertz = |hertz: f64| engineering(hertz, 4, "Hz");
        let line = |name: &str, axis: Axis, reading: Option<ValueAtFrequency>| {
            reading.map(|reading| format!("{name} {} at {}", axis.format(reading.value), hertz(reading.hertz)))
        };
        let corners = match self.half_power()[..] {
            [] => None,
            [only] => Some(format!("-3 dB at {}", hertz(only))),
            [low, high] => Some(format!("-3 dB at {}, {}", hertz(low), hertz(high))),
            [low, ref between @ .., high] => {
                Some(format!("-3 dB at {}, {} more, {}", hertz(low), between.len(), hertz(high)))
            }
        };
        let margins = match self.phase_margin() {
            _ if !with_margins => [None, None],
            // Without a gain crossover, a gain margin would only mislead.
            None => [Some("no margins: the gain never crosses 0 dB".to_owned()), None],
            phase => [line("PM", Axis::degrees(""), phase), line("GM", Axis::decibels(""), self.gain_margin())],
        };
        [line("peak", Axis::decibels(""), self.peak()), corners].into_iter().chain(margins).flatten().collect()
    }
}

/// The crossing whose `margin` is nearest to zero, with that margin as its value.
fn smallest(crossings: Vec<ValueAtFrequency>, margin: impl Fn(f64) -> f64) -> Option<ValueAtFrequency> {
    let margins = crossings.into_iter().map(|crossing| ValueAtFrequency { value: margin(crossing.value), ..crossing });
    margins.filter(|margin| margin.value.is_finite()).min_by(|a, b| a.value.abs().total_cmp(&b.value.abs()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From 10 mHz to 100 Hz, given as magnitude and radians.
    fn sweep(response: impl Fn(f64) -> (f64, f64), check: impl Fn(FrequencyResponse<'_>)) {
        let hertz: Vec<_> = (-400..=400).map(|step| 10f64.powf(f64::from(step) / 200.0)).collect();
        let polar = hertz.iter().map(|&hertz| response(hertz));
        let (decibels, degrees): (Vec<_>, Vec<_>) = polar.map(|(r, a)| (20.0 * r.log10(), a.to_degrees())).unzip();
        check(FrequencyResponse { hertz: &hertz, decibels: &decibels, degrees: &degrees });
    }

    fn assert_close(actual: f64, expected: f64) {
        assert!((actual / expected - 1.0).abs() < 2e-4, "{actual} is not {expected}");
    }

    #[test]
    fn a_band_pass_has_the_corners_of_its_quality_factor() {
        let detuning = |f: f64| 2.0 * (f - 1.0 / f);
        let band_pass = |f| (1.0 / detuning(f).hypot(1.0), -detuning(f).atan());
        sweep(band_pass, |response| {
            assert_eq!(response.peak(), Some(ValueAtFrequency { hertz: 1.0, value: 0.0 }));
            assert_eq!(response.half_power().len(), 2);
            assert_close(response.half_power()[0], 1.0625f64.sqrt() - 0.25);
            assert_close(response.half_power()[1], 1.0625f64.sqrt() + 0.25);
            assert!(!response.resembles_a_loop_gain() && response.gain_margin().is_none());
        });
    }

    #[test]
    fn a_resonant_low_pass_peaks_but_has_no_margins() {
        let low_pass = |f: f64| (1.0 / (1.0 - f * f).hypot(f / 2.0), -(f / 2.0).atan2(1.0 - f * f));
        sweep(low_pass, |response| {
            assert_close(response.peak().unwrap().value, 20.0 * (2.0 / 0.9375f64.sqrt()).log10());
            assert!(!response.resembles_a_loop_gain());
        });
    }

    #[test]
    fn an_inverting_or_ac_coupled_amplifier_is_not_taken_for_a_loop_gain() {
        let low_pass = |f: f64| (20.0 / f.hypot(1.0), -f.atan());
        sweep(low_pass, |response| assert!(response.resembles_a_loop_gain()));
        let inverting = |f| (low_pass(f).0, low_pass(f).1 + std::f64::consts::PI);
        let coupled = |f: f64| (low_pass(f).0 * f / f.hypot(0.05), low_pass(f).1 + (0.05 / f).atan());
        sweep(inverting, |response| assert!(!response.resembles_a_loop_gain()));
        sweep(coupled, |response| assert!(!response.resembles_a_loop_gain()));
    }

    /// K / (1 + jf)^3 reaches -180 degrees at f = sqrt(3), where its gain is K / 8.
    #[test]
    fn three_equal_poles_have_the_textbook_margins() {
        for gain in [4.0f64, 27.0] {
            let crossover = (gain.powf(2.0 / 3.0) - 1.0).sqrt();
            let three_poles = |f: f64| (gain / f.hypot(1.0).powi(3), -3.0 * f.atan());
            sweep(three_poles, |response| {
                let (phase, amplitude) = (response.phase_margin().unwrap(), response.gain_margin().unwrap());
                assert_close(phase.hertz, crossover);
                assert_close(phase.value, 180.0 - 3.0 * crossover.atan().to_degrees());
                assert_close(amplitude.hertz, 3f64.sqrt());
                assert_close(amplitude.value, 20.0 * (8.0 / gain).log10());
            });
        }
    }
}
