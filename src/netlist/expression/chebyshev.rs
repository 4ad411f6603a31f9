//! The transfer function of PSpice's CHEBYSHEV source: the type I filter of the least order that meets a template.
//!
//! With the pass band's ripple `Ap` and the stop band's attenuation `As` in decibels, and a low-pass prototype whose
//! bands end at 1 and begin at `w`:
//!
//! ```text
//! e^2 = 10^(Ap/10) - 1        n >= acosh(sqrt(10^(As/10) - 1) / e) / acosh(w)
//! poles: -sinh(u) sin(t) + j cosh(u) cos(t),    u = asinh(1/e) / n,    t = (2k - 1) pi / 2n
//! ```
//!
//! The highest gain in the pass band is 1.

use std::f64::consts::{PI, TAU};

use super::LaplaceTransfer;
use super::transfer::HIGHEST_ORDER;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FilterBand {
    LowPass,
    HighPass,
    BandPass,
    BandReject,
}

impl FilterBand {
    pub const NAMES: [(&str, Self); 4] =
        [("lp", Self::LowPass), ("hp", Self::HighPass), ("bp", Self::BandPass), ("br", Self::BandReject)];

    /// The prototype's variable as a function of `s`, and its frequency `w`. `edges` are in rad/s, rising.
    fn transform(self, edges: &[f64]) -> Option<(LaplaceTransfer, f64)> {
        // `(s^2 + low high) / ((high - low) s)` maps both edges of the pass band to 1.
        let band = |low: f64, high: f64, stops: [f64; 2]| {
            let mapped = stops.map(|stop| (stop - low * high / stop).abs() / (high - low));
            Some((LaplaceTransfer::new(vec![low * high, 0.0, 1.0], vec![0.0, high - low])?, mapped))
        };
        match (self, edges) {
            (Self::LowPass, &[pass, stop]) => {
                Some((LaplaceTransfer::new(vec![0.0, 1.0 / pass], vec![1.0])?, stop / pass))
            }
            (Self::HighPass, &[stop, pass]) => {
                Some((LaplaceTransfer::new(vec![1.0], vec![0.0, 1.0 / pass])?, pass / stop))
            }
            (Self::BandPass, &[below, low, high, above]) => {
                band(low, high, [below, above]).map(|(variable, [a, b])| (variable, a.min(b)))
            }
            (Self::BandReject, &[low, first, last, high]) => {
                let (variable, [a, b]) = band(low, high, [first, last])?;
                Some((variable.inverse()?, 1.0 / a.max(b)))
            }
            _ => None,
        }
    }
}

impl LaplaceTransfer {
    /// `values` are the band edges in hertz, then the two attenuations in decibels, each in any order.
    pub fn chebyshev(band: FilterBand, values: &[f64]) -> Result<Self, String> {
        let unfit = || "CHEBYSHEV takes two band edges, or four for BP and BR, then two attenuations, all distinct and above zero";
        let (hertz, &[a, b]) = values.split_last_chunk().ok_or_else(unfit)?;
        let mut edges: Vec<f64> = hertz.iter().map(|hertz| TAU * hertz).collect();
        edges.sort_by(f64::total_cmp);
        let is_sound = values.iter().all(|&value| value > 0.0) && edges.is_sorted_by(|a, b| a < b) && a != b;
        let (variable, stop) = band.transform(&edges).filter(|_| is_sound).ok_or_else(unfit)?;

        let [ripple, rejection] = [a.min(b), a.max(b)].map(|decibels| (10f64.powf(decibels / 10.0) - 1.0).sqrt());
        let order = ((rejection / ripple).acosh() / stop.acosh()).ceil();
        let too_steep = || format!("this filter needs a prototype of order {order}, which is too high");
        // Polynomials of higher orders lose too many digits.
        if order.is_nan() || order * (edges.len() / 2) as f64 > HIGHEST_ORDER as f64 / 2.0 {
            return Err(too_steep());
        }
        prototype_in(&variable, order as usize, ripple).ok_or_else(too_steep)
    }
}

/// The prototype with `variable` in place of its `s`: a product of sections, each of gain 1 at zero.
fn prototype_in(variable: &LaplaceTransfer, order: usize, ripple: f64) -> Option<LaplaceTransfer> {
    let (constant, u) = (LaplaceTransfer::constant, ripple.recip().asinh() / order as f64);
    let factor = |coefficient: f64, rest: &LaplaceTransfer| constant(coefficient)?.plus(&variable.times(rest)?);
    let mut filter = match order % 2 {
        0 => constant(1.0 / ripple.hypot(1.0))?,
        _ => factor(1.0, &constant(1.0 / u.sinh())?)?.inverse()?,
    };
    for k in 0..order / 2 {
        let angle = (2 * k + 1) as f64 * PI / (2 * order) as f64;
        let (decay, frequency) = (u.sinh() * angle.sin(), u.cosh() * angle.cos());
        let square = decay * decay + frequency * frequency;
        let section = factor(1.0, &factor(2.0 * decay / square, &constant(1.0 / square)?)?)?;
        filter = filter.times(&section.inverse()?)?;
    }
    Some(filter)
}
