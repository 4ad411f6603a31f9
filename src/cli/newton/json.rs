//! The iterations as one JSON object. They are written as they are made, so the outcome comes last.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::json;

use super::{follow, period};
use crate::analysis::Cancel;
use crate::device::Unknown;
use crate::output::{NamedValues, printable};
use crate::solve::{Newton, Outcome, StrategyResult};

#[derive(Serialize)]
struct Entry<Values> {
    k: usize,
    values: Values,
    residual: f64,
    step: f64,
    source_scale: f64,
    gmin: f64,
    order: Option<f64>,
}

#[derive(Serialize)]
struct Finisher<'a, Values> {
    strategy: &'a str,
    outcome: &'a str,
    period: Option<usize>,
    iterations: usize,
    seconds: f64,
    solution: Option<usize>,
    values: Values,
    residuals: &'a [f64],
}

/// `x` begins with ground, which has no name.
fn named<'a>(names: &'a [String], x: &'a [f64]) -> impl Serialize {
    NamedValues(names.iter().zip(x[1..].iter().copied()))
}

pub fn write(
    out: &mut dyn Write,
    newton: &mut Newton,
    race: Option<&[StrategyResult]>,
    cancel: &Cancel,
) -> io::Result<()> {
    let circuit = newton.circuit();
    let names: Vec<_> = (1..circuit.size() as u32).map(|index| circuit.unknown_name(Unknown(index))).collect();
    write!(out, "{{\"iterations\":[")?;
    follow(newton, cancel, |newton| {
        let crate::solve::IterationSummary { k, residual, step, source_scale, gmin, order, .. } = newton.iteration();
        writeln!(out, "{}", if k == 0 { "" } else { "," })?;
        let values = named(&names, newton.x());
        Ok(serde_json::to_writer(&mut *out, &Entry { k, values, residual, step, source_scale, gmin, order })?)
    })?;
    let outcome = newton.outcome().unwrap_or(Outcome::Limit);
    let diagnosis = json!(newton.diagnosis().map(|diagnosis| printable(&diagnosis.sentence).into_owned()));
    write!(
        out,
        "\n],\"outcome\":\"{}\",\"period\":{},\"diagnosis\":{diagnosis}",
        outcome.name(),
        json!(period(outcome))
    )?;
    if let Some(entrants) = race {
        let finishers = entrants.iter().map(|entrant| Finisher {
            strategy: entrant.name,
            outcome: entrant.outcome.name(),
            period: period(entrant.outcome),
            iterations: entrant.iterations,
            seconds: entrant.time.as_secs_f64(),
            solution: entrant.solution.map(|index| index + 1),
            values: named(&names, &entrant.x),
            residuals: &entrant.residuals,
        });
        write!(out, ",\n\"race\":")?;
        serde_json::to_writer(&mut *out, &finishers.collect::<Vec<_>>())?;
    }
    writeln!(out, "}}")
}
