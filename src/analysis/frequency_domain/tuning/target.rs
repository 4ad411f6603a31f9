//! The target of a fit: limits on the response's level in decibels, at single frequencies and over bands.

use std::f64::consts::TAU;

use crate::netlist::parse_number;

/// The lowest and highest level allowed at one frequency, in decibels. For a point of a curve the two are equal. A
/// limit that is absent is infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LevelLimit {
    pub hertz: f64,
    pub low: f64,
    pub high: f64,
}

impl LevelLimit {
    /// How far a level lies above the limits, or below them if negative.
    pub fn excess(&self, level: f64) -> f64 {
        (level - self.high).max(0.0) + (level - self.low).min(0.0)
    }
}

/// A pass band or stop band: the limits `low` and `high`, in decibels, hold from `from` to `to`, in hertz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MaskBand {
    pub from: f64,
    pub to: f64,
    pub low: f64,
    pub high: f64,
}

impl MaskBand {
    /// Reads `FROM:TO:MIN:MAX`.
    pub fn pass(text: &str) -> Result<Self, String> {
        match text.split(':').collect::<Vec<_>>()[..] {
            [from, to, low, high] => Self::new(from, to, decibels(low)?, decibels(high)?),
            _ => Err("expected FROM:TO:MIN:MAX, such as 0:1k:-1:0".into()),
        }
    }

    /// Reads `FROM:TO:MAX`.
    pub fn stop(text: &str) -> Result<Self, String> {
        match text.split(':').collect::<Vec<_>>()[..] {
            [from, to, high] => Self::new(from, to, f64::NEG_INFINITY, decibels(high)?),
            _ => Err("expected FROM:TO:MAX, such as 2k:100k:-40".into()),
        }
    }

    fn new(from: &str, to: &str, low: f64, high: f64) -> Result<Self, String> {
        let (from, to) = (frequency(from, 1.0)?, frequency(to, 1.0)?);
        if from > to {
            Err("the band ends below its start".into())
        } else if low > high {
            Err("the lowest level is above the highest".into())
        } else {
            Ok(Self { from, to, low, high })
        }
    }

    /// Whether it spans more than a decade.
    pub fn is_wide(&self) -> bool {
        self.from > 0.0 && self.to > 10.0 * self.from
    }

    /// The limits at `intervals + 1` frequencies, including both ends. They are spaced logarithmically in a wide band,
    /// and linearly otherwise.
    pub fn sampled(self, intervals: usize) -> impl Iterator<Item = LevelLimit> {
        let Self { from, to, low, high } = self;
        (0..=intervals).map(move |k| {
            let share = k as f64 / intervals as f64;
            LevelLimit {
                hertz: if self.is_wide() { from * (to / from).powf(share) } else { from + share * (to - from) },
                low,
                high,
            }
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TargetResponse {
    pub points: Vec<LevelLimit>,
    pub bands: Vec<MaskBand>,
}

impl TargetResponse {
    /// The points, followed by each band sampled at `intervals + 1` frequencies.
    pub fn sampled(&self, intervals: usize) -> Vec<LevelLimit> {
        self.points.iter().copied().chain(self.bands.iter().flat_map(|band| band.sampled(intervals))).collect()
    }
}

/// The hertz in a unit such as `kHz` or `rad/s`. Only `mHz` depends on its letter case.
pub fn frequency_unit(unit: &str) -> Option<f64> {
    let lower = unit.to_lowercase();
    let (prefix, base) = match lower.strip_suffix("hz") {
        Some(prefix) => (prefix, 1.0),
        None => (lower.strip_suffix("rad/s").or(lower.strip_suffix("rad"))?, 1.0 / TAU),
    };
    let factor = match prefix {
        "" => 1.0,
        "m" if unit == "mHz" || unit.starts_with("mrad") => 1e-3,
        "k" => 1e3,
        "m" | "meg" => 1e6,
        "g" => 1e9,
        _ => return None,
    };
    Some(base * factor)
}

/// Reads `1.5k`, `2Meg`, `10 MHz` or `1 rad/s`, in hertz. A number without a unit is multiplied by `unit`.
pub fn frequency(text: &str, unit: f64) -> Result<f64, String> {
    let text = text.trim();
    let digits = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '/');
    let factor = match &text[digits.len()..] {
        "M" => return Err(format!("`{text}` could mean mega or milli: write MHz or Meg")),
        suffix if ["", "u", "m", "k", "meg", "g"].contains(&&*suffix.to_lowercase()) => {
            parse_number(&format!("1{suffix}")).map(|factor| factor * unit)
        }
        suffix => frequency_unit(suffix),
    };
    let hertz = digits.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor);
    hertz.filter(|hertz| hertz.is_finite() && *hertz >= 0.0).ok_or_else(|| format!("`{text}` is not a frequency"))
}

/// Reads a level, with or without the suffix `dB`.
pub fn decibels(text: &str) -> Result<f64, String> {
    let level = text.to_lowercase().trim().trim_end_matches("db").trim().parse::<f64>().ok();
    level.filter(|level| level.is_finite()).ok_or_else(|| format!("`{}` is not a number of decibels", text.trim()))
}
