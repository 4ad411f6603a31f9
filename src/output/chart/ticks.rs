//! Chooses round values for an axis's ticks, and labels them.

use unicode_width::UnicodeWidthStr;

use super::Charset;
use super::axis::{Axis, AxisMap, Interval, Scale};

#[derive(Clone, Debug, PartialEq)]
pub struct Tick {
    /// Its position along the axis, from 0 to 1.
    pub fraction: f64,
    pub label: String,
}

/// Candidate tick spacings in rising order, starting near `least`. They are 1, 2 and 5 times a power of ten, after any
/// that suit the scale better, such as 45 degrees or 20 dB. On a log scale they count decades.
fn steps(scale: Scale, least: f64) -> impl Iterator<Item = f64> {
    let special: &[f64] = match scale {
        Scale::Degrees if least > 10.0 => &[15.0, 30.0, 45.0, 60.0, 90.0, 120.0, 180.0, 360.0, 720.0],
        Scale::Decibels if least > 10.0 => &[20.0, 30.0, 40.0, 60.0],
        Scale::Log => &[1.0, 2.0, 3.0, 4.0, 6.0],
        _ => &[],
    };
    let floor = special.last().map_or(if scale == Scale::Count { 0.9 } else { 0.0 }, |&last| last);
    let decade = least.log10().floor() as i32;
    let decimal = (decade..decade + 5).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
    special.iter().copied().chain(decimal.filter(move |&step| step > floor))
}

/// The multiples of `step` in an interval, allowing for rounding at its ends.
fn multiples(within: Interval, step: f64) -> impl Iterator<Item = f64> {
    let indices = (within.low / step - 1e-6).ceil() as i64..=(within.high / step + 1e-6).floor() as i64;
    indices.map(move |index| index as f64 * step)
}

/// The engineering prefix for 1000 to this power.
fn prefix(thousands: i32) -> Option<&'static str> {
    ["f", "p", "n", "u", "m", "", "k", "M", "G", "T"].get(usize::try_from(thousands + 5).ok()?).copied()
}

/// The exponent of a value in scientific notation.
fn power_of(value: f64) -> i32 {
    (value.log10() + 1e-9).floor() as i32
}

fn unit(axis: &Axis) -> &str {
    if axis.ticks_carry_unit() { &axis.unit } else { "" }
}

/// Labels that share one prefix and have just the decimals to tell them apart.
fn linear_ticks(axis: &Axis, axis_map: &AxisMap, values: &[f64], step: f64) -> Vec<Tick> {
    let power = power_of(values.iter().fold(step, |largest, value| value.abs().max(largest)));
    let plain = match axis.scale {
        Scale::Decibels | Scale::Degrees => (-6..6).contains(&power),
        _ => (axis.unit.is_empty() || axis.unit == "°C") && (-2..4).contains(&power),
    };
    let thousands = if plain { 0 } else { power.div_euclid(3) };
    let suffix = prefix(thousands).map_or_else(|| format!("e{}", 3 * thousands), str::to_owned) + unit(axis);
    let decimals = (3 * thousands - power_of(step)).max(0) as usize;
    let label = |value: f64| match value == 0.0 {
        true => format!("0{}", unit(axis)),
        false => format!("{:.decimals$}{suffix}", value / 1000f64.powi(thousands)),
    };
    values.iter().map(|&value| Tick { fraction: axis_map.fraction(value), label: label(value) }).collect()
}

/// The tick at `digit` times ten to the `power`.
fn log_tick(axis: &Axis, axis_map: &AxisMap, digit: u32, power: i32) -> Tick {
    let number = match prefix(power.div_euclid(3)) {
        Some(prefix) if !axis.unit.is_empty() || (0..3).contains(&power) => {
            format!("{}{prefix}", digit * 10u32.pow(power.rem_euclid(3) as u32))
        }
        _ => format!("{digit}e{power}"),
    };
    Tick {
        fraction: axis_map.fraction_of_transformed(f64::from(power) + f64::from(digit).log10()),
        label: number + unit(axis),
    }
}

/// Ticks that are `step` apart in transformed values, so `step` decades on a log axis.
fn even_ticks(axis: &Axis, axis_map: &AxisMap, step: f64) -> Vec<Tick> {
    let places = multiples(axis_map.transformed, step);
    match axis.scale {
        Scale::Log => places.map(|power| log_tick(axis, axis_map, 1, power as i32)).collect(),
        _ => linear_ticks(axis, axis_map, &places.collect::<Vec<_>>(), step),
    }
}

/// As many round ticks as there can be without exceeding `most`.
pub fn ticks(axis: &Axis, axis_map: &AxisMap, most: usize) -> Vec<Tick> {
    let finest = |scale, within: Interval| {
        steps(scale, within.width() / (most + 1) as f64).find(|&step| multiples(within, step).nth(most).is_none())
    };
    // A log axis of under a decade gets linear ticks. One of under three gets ticks within each decade, if they fit.
    if axis.scale == Scale::Log && axis_map.transformed.width() < 0.9 {
        let values = axis_map.transformed.map(|power| Scale::Log.untransform(power));
        let Some(step) = finest(Scale::Linear, values).filter(|step| step.is_normal()) else { return Vec::new() };
        return linear_ticks(axis, axis_map, &multiples(values, step).collect::<Vec<_>>(), step);
    }
    if axis.scale == Scale::Log && axis_map.transformed.width() < 3.0 {
        for digits in [&[1, 2, 5][..], &[1, 3]] {
            let powers = axis_map.transformed.low.floor() as i32..=axis_map.transformed.high.ceil() as i32;
            let all = powers.flat_map(|power| digits.iter().map(move |&digit| log_tick(axis, axis_map, digit, power)));
            let inside: Vec<_> = all.filter(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.fraction)).collect();
            if inside.len() <= most {
                return inside;
            }
        }
    }
    finest(axis.scale, axis_map.transformed).map_or_else(Vec::new, |step| even_ticks(axis, axis_map, step))
}

/// Ticks for an x axis, as many as have room for their labels in `columns` characters.
pub fn x_axis_ticks(axis: &Axis, axis_map: &AxisMap, columns: usize, charset: Charset) -> Vec<Tick> {
    let fit = |ticks: &Vec<Tick>| {
        let room = |pair: &[Tick]| (pair[1].fraction - pair[0].fraction) * columns as f64;
        let widest = ticks.iter().map(|tick| charset.displayable(&tick.label).width()).max().unwrap_or(0);
        ticks.windows(2).all(|pair| room(pair) >= widest as f64 * 1.25 + 1.5)
    };
    let most = (columns / 6).min(5 + columns / 16);
    (1..=most).rev().map(|most| ticks(axis, axis_map, most)).find(fit).unwrap_or_default()
}

/// The mapping and the ticks of a y axis that is `rows` lines of text high. The range of the data is widened just
/// enough to put every tick on the middle of a row, since ticks rounded to the nearest row would be unevenly spaced and
/// misplace the curve.
pub fn y_axis_ticks(axis: &Axis, data: &AxisMap, rows: usize) -> (AxisMap, Vec<Tick>) {
    let extent = data.transformed;
    // The range that gives ticks this spacing in value and in rows, if the data and two ticks fit in it.
    let aligned = |step: f64, rows_per_tick: usize| {
        let row = step / rows_per_tick as f64;
        let (bottom, top) = ((extent.low / row + 0.45).floor(), (extent.high / row - 0.45).ceil());
        let spare = rows as f64 - (top - bottom + 1.0);
        let below = if bottom == 0.0 { 0.0 } else { (spare / 2.0).ceil() };
        let low = (bottom - below - 0.5) * row;
        let range = Interval { low, high: low + rows as f64 * row };
        (spare >= 0.0 && multiples(range, step).nth(1).is_some()).then_some((range, step))
    };
    let spacings = if rows <= 5 { 1..=4 } else { 2 + rows / 24..=5 + rows / 24 };
    let steps = steps(axis.scale, extent.width() / rows.max(1) as f64).take(12);
    let candidates = steps.flat_map(|step| spacings.clone().filter_map(move |spacing| aligned(step, spacing)));
    // Prefer the narrowest range, but accept a slightly wider one for closer ticks.
    let cost = |&(range, step): &(Interval, f64)| range.width() + 0.03 * rows as f64 * step;
    match candidates.min_by(|a, b| cost(a).total_cmp(&cost(b))) {
        Some((range, step)) if axis.scale != Scale::Log || extent.width() >= 0.9 => {
            let axis_map = AxisMap { transformed: range, ..*data };
            (axis_map, even_ticks(axis, &axis_map, step))
        }
        _ => {
            let axis_map = AxisMap { transformed: extent.widened(0.3 * extent.width() / rows.max(1) as f64), ..*data };
            (axis_map, ticks(axis, &axis_map, rows.div_ceil(2)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn axis_map(axis: &Axis) -> AxisMap {
        AxisMap::new(axis.scale, axis.transformed_range())
    }

    fn labels(axis: Axis, most: usize) -> String {
        ticks(&axis, &axis_map(&axis), most).into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn linear_ticks_are_round_and_share_a_prefix() {
        assert_eq!(labels(Axis::linear("", "s").spanning(0.0, 2e-3), 5), "0s 0.5ms 1.0ms 1.5ms 2.0ms");
        assert_eq!(labels(Axis::linear("", "V").spanning(-0.31, 0.29), 4), "-200mV 0V 200mV");
        assert_eq!(labels(Axis::linear("", "V").spanning(4.9999, 5.0001), 3), "4.9999V 5.0000V 5.0001V");
        assert_eq!(labels(Axis::linear("", "A").spanning(0.0, 2e-20), 3), "0A 10e-21A 20e-21A");
        assert_eq!(labels(Axis::linear("", "").spanning(0.0, 0.4), 3), "0 0.2 0.4");
        assert_eq!(labels(Axis::count("").spanning(0.0, 2.0), 9), "0 1 2");
        assert_eq!(labels(Axis::degrees("").spanning(-180.0, 0.0), 5), "-180° -135° -90° -45° 0°");
    }

    #[test]
    fn log_ticks_thin_out_and_fill_in() {
        assert_eq!(labels(Axis::log("", "Hz").spanning(10.0, 1e4), 6), "10Hz 100Hz 1kHz 10kHz");
        assert_eq!(labels(Axis::log("", "").spanning(1e-12, 1.0), 5), "1e-12 1e-9 1e-6 1e-3 1");
        assert_eq!(labels(Axis::log("", "Hz").spanning(100.0, 1e3), 6), "100Hz 200Hz 500Hz 1kHz");
        assert_eq!(labels(Axis::log("", "Hz").spanning(1100.0, 1400.0), 4), "1.1kHz 1.2kHz 1.3kHz 1.4kHz");
    }

    #[test]
    fn y_ticks_fall_on_the_middle_of_a_row_and_the_data_fits() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..2000 {
            let size = 10f64.powi(random.i32(-14..9));
            let low = (random.f64() - 0.5) * size * 10.0;
            let axis = Axis::linear("", "V").spanning(low, low + (random.f64() + 0.01) * size);
            let (data, rows) = (axis_map(&axis), random.usize(3..50));
            let (fitted, ticks) = y_axis_ticks(&axis, &data, rows);
            assert!(
                fitted.transformed.contains(data.transformed.low) && fitted.transformed.contains(data.transformed.high)
            );
            assert!(ticks.len() >= 2 && ticks.windows(2).all(|pair| pair[0].label != pair[1].label), "{axis:?}");
            assert!(ticks.iter().all(|tick| ((tick.fraction * rows as f64).fract() - 0.5).abs() < 1e-6), "{axis:?}");
            assert!(
                rows < 8 || data.transformed.width() > 0.55 * fitted.transformed.width(),
                "{axis:?} in {rows} rows"
            );
        }
    }
}
