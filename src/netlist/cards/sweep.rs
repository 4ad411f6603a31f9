//! The points of `.dc`, `.step` and frequency sweeps.

use std::f64::consts::TAU;

use super::{CommandReader, check_temperature};
use crate::netlist::expand::{OverrideTarget, override_target};
use crate::netlist::limits::MAX_POINTS;
use crate::netlist::text::Cursor;
use crate::netlist::{AnalysisKind, Diagnostic, Frequencies, Result, Sweep, SweepTarget, parse_number};

/// The rounding error allowed in a count of steps, so that a range of 9.9999999999 steps still reaches its stop.
const ROUNDING: f64 = 1e-9;

/// The values of a sweep, or the reason why it has none.
type SweepPoints = std::result::Result<Vec<f64>, String>;

/// `point(0)` to `point(steps)`, with `steps` rounded down.
fn points(steps: f64, point: impl Fn(f64) -> f64) -> SweepPoints {
    if steps.is_nan() || steps >= MAX_POINTS as f64 {
        return Err(format!("the sweep has {steps:.1e} points, and the limit is {MAX_POINTS}"));
    }
    Ok((0..=(steps * (1.0 + f64::EPSILON) + ROUNDING) as usize).map(|k| point(k as f64)).collect())
}

/// A linear sweep. The increment's sign is ignored, since PSpice gives a falling sweep a positive one. A point within
/// rounding of zero or of `stop` is made exactly that.
fn by_increment(start: f64, stop: f64, increment: f64) -> SweepPoints {
    if start == stop {
        return Ok(vec![start]);
    }
    if increment == 0.0 {
        return Err("the sweep's increment is zero".to_owned());
    }
    let step = increment.abs().copysign(stop - start);
    points((stop - start) / step, |k| {
        let value = start + k * step;
        [0.0, stop].into_iter().find(|round| (value - round).abs() < ROUNDING * step.abs() && k > 0.0).unwrap_or(value)
    })
}

/// `count` evenly spaced points, including both ends.
fn evenly(start: f64, stop: f64, count: f64) -> SweepPoints {
    let steps = if start == stop { 0.0 } else { check_count(count)? - 1.0 };
    points(steps, |k| if k == steps && k > 0.0 { stop } else { start + (stop - start) * k / steps.max(1.0) })
}

/// A logarithmic sweep with `count` points for each factor of `base`. `to_stop` stretches the steps so that the last
/// point is `stop`, as ngspice's `.ac dec` does.
fn by_ratio(start: f64, stop: f64, base: f64, count: f64, to_stop: bool) -> SweepPoints {
    if start * stop.signum() <= 0.0 || stop == 0.0 {
        return Err("a logarithmic sweep cannot reach or cross zero".to_owned());
    }
    let (count, span) = (check_count(count)?, (stop / start).log(base));
    let steps = span.abs() * count;
    let whole = (steps + ROUNDING).floor().max(1.0);
    if to_stop && start != stop && (steps - whole).abs() > ROUNDING {
        return points(whole, |k| if k == whole { stop } else { start * base.powf(span * k / whole) });
    }
    // ngspice keeps a point that overshoots by a thousandth.
    let overshoot = if to_stop { 0.0 } else { (1.001f64.log(base) * count).min(0.5) };
    points(steps + overshoot, |k| {
        if (k - steps).abs() < ROUNDING { stop } else { start * base.powf((k / count).copysign(span)) }
    })
}

fn check_count(count: f64) -> std::result::Result<f64, String> {
    if count >= 1.0 { Ok(count.round()) } else { Err("the number of points must be 1 or more".to_owned()) }
}

fn base_of(spacing: &str) -> f64 {
    if spacing == "oct" { 2.0 } else { 10.0 }
}

impl CommandReader<'_> {
    /// `[lin|dec|oct] target start stop increment`, `target list values`, or HSPICE's `target dec count start stop`.
    pub(super) fn sweep(&self, cursor: &mut Cursor) -> Result<Sweep> {
        let start = *cursor;
        if { *cursor }.assignment() == Some("data") {
            cursor.assignment();
            return self.data_sweep(cursor);
        }
        let spacing = cursor.keyword(&["lin", "dec", "oct"]);
        let target = self.sweep_target(cursor)?;
        let mut value = |cursor: &mut Cursor, what: &str| {
            cursor.assignment();
            self.value(cursor, what)
        };
        let values = match cursor.keyword(&["list", "poi", "lin", "dec", "oct"]) {
            Some("list") => {
                let mut values = vec![value(cursor.skip_brackets(), "a value")?];
                while cursor.skip_brackets().at_value() {
                    values.push(value(cursor, "a value")?);
                }
                Ok(values)
            }
            Some("poi") => {
                let count = value(cursor, "the number of points")?.max(1.0) as usize;
                Ok((0..count).map(|_| value(cursor, "a value")).collect::<Result<_>>()?)
            }
            Some(spacing) => {
                match (spacing, three_values(cursor, &mut value, ["the number of points", "the start", "the stop"])?) {
                    ("lin", [count, start, stop]) => evenly(start, stop, count),
                    (_, [count, start, stop]) => by_ratio(start, stop, base_of(spacing), count, false),
                }
            }
            None => match (spacing, three_values(cursor, &mut value, ["the start", "the stop", "the increment"])?) {
                (None | Some("lin"), [start, stop, increment]) => by_increment(start, stop, increment),
                (Some(spacing), [start, stop, count]) => by_ratio(start, stop, base_of(spacing), count, false),
            },
        };
        let span = cursor.span_of(cursor.since(start));
        let values = values.map_err(|message| Diagnostic::error(message).at(span))?;
        if target == SweepTarget::Temperature {
            values.iter().try_for_each(|&celsius| check_temperature(celsius)).map_err(|fault| fault.at(span))?;
        }
        Ok(Sweep { target, values })
    }

    /// After `data=`: the rows of a `.data` block.
    fn data_sweep(&self, cursor: &mut Cursor) -> Result<Sweep> {
        let (name, tables) = (cursor.name("the name of a `.data` block")?, &self.netlist.data_tables);
        let table = tables.iter().rfind(|table| table.name == name).ok_or_else(|| {
            let known = tables.iter().map(|table| &*table.name);
            cursor.error(name, format!("there is no `.data` block `{name}`")).suggest(name, known)
        })?;
        for column in &table.columns {
            override_target(self.netlist, column).map_err(|fault| fault.at(cursor.span_of(name)))?;
        }
        let values = (1..=table.rows()).map(|row| row as f64).collect();
        Ok(Sweep { target: SweepTarget::Parameter(table.row_selector()), values })
    }

    fn sweep_target(&self, cursor: &mut Cursor) -> Result<SweepTarget> {
        let is_parameter = cursor.keyword(&["param"]).is_some();
        let mut name = cursor.word().ok_or_else(|| cursor.expected("a source, an element, a parameter or `temp`"))?;
        let span = cursor.span_of(name);
        if name == "monte" && cursor.eat('=') {
            return Err(cursor.error(name, format!("`{name}=` sweeps are not supported")).hint("use a `.step` card"));
        }
        // PSpice's `npn model(parameter)`.
        let mut ahead = *cursor;
        let of_model = ahead.word().filter(|model| *model != "list" && ahead.rest().starts_with('('));
        let joined;
        if let Some((model, parameter)) = of_model.and_then(|model| Some((model, ahead.positional()?))) {
            ahead.eat(')');
            (*cursor, joined) = (ahead, format!("{model}:{parameter}"));
            name = &joined;
        }
        // An element and a parameter may share a name. The element is meant, unless the card says `param`.
        let element =
            self.netlist.find_element(name).filter(|&id| !is_parameter && self.netlist.element(id).value.is_some());
        Ok(
            match element
                .map_or_else(|| override_target(self.netlist, name), |id| Ok(OverrideTarget::Value(id)))
                .map_err(|fault| fault.at(span))?
            {
                OverrideTarget::Deck if name == "temp" => SweepTarget::Temperature,
                OverrideTarget::Value(id) => SweepTarget::Element(id),
                _ => SweepTarget::Parameter(name.to_owned()),
            },
        )
    }

    /// Reads one or more bands, each `lin|dec|oct count start stop` or `list values`, with an optional `hz` or `rad/s`.
    /// `analysis` matters because ngspice spaces the points of `.ac`, `.noise` and `.disto` differently.
    pub(super) fn frequencies(&self, cursor: &mut Cursor, analysis: AnalysisKind) -> Result<Frequencies> {
        const SPACINGS: [&str; 5] = ["lin", "dec", "oct", "log", "list"];
        let mut all = Frequencies { hertz: Vec::new(), logarithmic: false };
        while let Some(spacing) = cursor.keyword(&SPACINGS) {
            let start = cursor.resumed_after(spacing);
            let mut frequency = |cursor: &mut Cursor, what: &str| self.frequency(cursor, what);
            let band = if spacing == "list" {
                let mut band = vec![frequency(cursor, "a frequency")?];
                while cursor.at_value() {
                    band.push(frequency(cursor, "a frequency")?);
                }
                Ok(band)
            } else {
                let names = ["the number of points", "the first frequency", "the last frequency"];
                match (spacing, three_values(cursor, &mut frequency, names)?) {
                    (_, [_, first, last]) if last < first => Err("the last frequency is below the first".to_owned()),
                    // ngspice's `.disto` counts the points between the ends.
                    ("lin", [count, first, last]) if analysis == AnalysisKind::Distortion => {
                        evenly(first, last, count + 2.0)
                    }
                    ("lin", [count, first, last]) => evenly(first, last, count),
                    (_, [count, first, last]) => {
                        by_ratio(first, last, base_of(spacing), count, spacing != "oct" && analysis == AnalysisKind::Ac)
                    }
                }
            };
            let unit = if cursor.keyword(&["hz", "rad", "rad/s"]).is_some_and(|unit| unit != "hz") { TAU } else { 1.0 };
            let band = band.and_then(|band| match band {
                _ if band.iter().any(|&f| f < 0.0) => Err("a frequency cannot be negative".to_owned()),
                _ if band.len() + all.hertz.len() > MAX_POINTS => {
                    Err(format!("the sweep has over {MAX_POINTS} points"))
                }
                _ => Ok(band),
            });
            let band = band.map_err(|message| cursor.error(cursor.since(start), message))?;
            all.hertz.extend(band.into_iter().map(|frequency| frequency / unit));
            all.logarithmic |= matches!(spacing, "dec" | "oct" | "log");
        }
        all.hertz.sort_by(f64::total_cmp);
        all.hertz.dedup_by(|next, last| *next - *last <= 1e-14 * *last);
        all.logarithmic &= all.hertz.first() > Some(&0.0);
        if all.hertz.is_empty() { Err(cursor.expected("`dec`, `oct`, `lin` or `list`")) } else { Ok(all) }
    }

    /// Reads a frequency and returns it in hertz, even if it is written as `2krad/s`.
    fn frequency(&self, cursor: &mut Cursor, what: &str) -> Result<f64> {
        let angular = cursor.peek_field().and_then(|field| field.trim_end_matches("/s").strip_suffix("rad"));
        match angular.and_then(parse_number) {
            Some(radians) => Ok(cursor.field().map_or(0.0, |_| radians / TAU)),
            None => self.value(cursor, what),
        }
    }
}

fn three_values(
    cursor: &mut Cursor,
    read: &mut impl FnMut(&mut Cursor, &str) -> Result<f64>,
    [first, second, third]: [&str; 3],
) -> Result<[f64; 3]> {
    Ok([read(cursor, first)?, read(cursor, second)?, read(cursor, third)?])
}
