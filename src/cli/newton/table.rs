//! Prints the iterations as a table of the nodes that move most, and then the solution.

use std::io::{self, Write};

use super::{describe, nodes, step_through};
use crate::analysis::Cancel;
use crate::device::{Unknown, UnknownUnit};
use crate::netlist::engineering;
use crate::output::{Align, Scientific, TextTable};
use crate::solve::{InitialGuess, IterationSummary, Newton, Outcome, Strategy, describe_effort};

const SHOWN_NODES: usize = 3;
/// In a larger circuit, the nodes to show are chosen from an even sample of this many.
const FOLLOWED_NODES: usize = 2048;

pub fn write(out: &mut dyn Write, newton: &mut Newton, start: &InitialGuess, cancel: &Cancel) -> io::Result<()> {
    let guessed: Vec<_> = start.guesses.iter().map(|(unknown, _)| *unknown).collect();
    let all = nodes(newton.circuit());
    let stride = all.len().div_ceil(FOLLOWED_NODES).max(1);
    let followed: Vec<_> =
        guessed.iter().copied().chain(all.step_by(stride).filter(|it| !guessed.contains(it))).collect();
    let mut trace: Vec<(IterationSummary, Vec<f64>)> = Vec::new();
    step_through(newton, cancel, |newton| {
        trace.push((newton.summary(), followed.iter().map(|unknown| newton.x()[unknown.index()]).collect()));
        Ok(())
    })?;

    // How far a node moves in all, without the first step, in which even a node fixed by a source jumps from zero.
    // A guessed node is always shown.
    let travel = |column: usize| match column < guessed.len() {
        true => f64::INFINITY,
        false => trace.windows(2).skip(1).map(|pair| (pair[1].1[column] - pair[0].1[column]).abs()).sum(),
    };
    let mut shown: Vec<_> = (0..followed.len()).map(|column| (column, travel(column))).collect();
    // The deck's own nodes come before those inside its subcircuits.
    let is_own = |&(column, travel): &(usize, f64)| {
        travel.is_infinite() || travel > 0.0 && !newton.circuit().unknown_name(followed[column]).contains('.')
    };
    shown.sort_by(|a, b| is_own(b).cmp(&is_own(a)).then(b.1.total_cmp(&a.1)));
    shown.truncate(SHOWN_NODES);
    shown.sort_by_key(|(column, _)| *column);

    let has_continuation = trace.iter().any(|(iteration, _)| iteration.strategy != Strategy::Plain);
    let names = shown.iter().map(|&(column, _)| newton.circuit().unknown_name(followed[column]));
    let figures = ["k".to_string()].into_iter().chain(names).chain(["residual", "step", "order"].map(String::from));
    let words = ["damping"]
        .into_iter()
        .chain(has_continuation.then_some("continuation"))
        .map(|name| (name.into(), Align::Left));
    let mut table = TextTable::new(figures.map(|name| (name, Align::Right)).chain(words));
    for (iteration, values) in &trace {
        let values = shown.iter().map(|&(column, _)| engineering(values[column], 6, ""));
        table.row([iteration.k.to_string()].into_iter().chain(values).chain(cells(iteration)));
    }
    writeln!(out, "{table}")?;

    let count = format!("{} iteration{}", newton.k(), if newton.k() == 1 { "" } else { "s" });
    match newton.outcome() {
        Some(Outcome::Converged) => {
            let effort = describe_effort(newton).map_or_else(String::new, |effort| format!(": {effort}"));
            write!(out, "converged in {count}, by {}{effort}\n{}", strategy_name(newton), solution(newton))
        }
        Some(outcome) => writeln!(out, "not converged after {count}: {}", describe(outcome)),
        None => writeln!(out, "partial: stopped after {count}"),
    }
}

/// The name of the strategy that converged.
fn strategy_name(newton: &Newton) -> &'static str {
    match (newton.settings().method, newton.strategy()) {
        (crate::solve::Method::Substitution, Strategy::Plain) => "substitution",
        (_, strategy) => strategy.name(),
    }
}

/// The columns after the node voltages: residual, step, order, damping and continuation.
fn cells(iteration: &IterationSummary) -> [String; 5] {
    let after_start = |text: String| if iteration.k == 0 { String::new() } else { text };
    let homotopy = match iteration.strategy {
        Strategy::Plain => String::new(),
        Strategy::Nodesets => iteration.strategy.name().into(),
        Strategy::Source | Strategy::SourceArc => format!("sources at {:.2}%", 100.0 * iteration.source_scale),
        Strategy::Gmin | Strategy::GminArc => format!("gmin {}", engineering(iteration.gmin, 3, "S")),
        Strategy::PseudoTransient => format!("C/h {}", engineering(iteration.pseudo_conductance, 3, "S")),
    };
    let manner = match iteration.strategy {
        Strategy::GminArc | Strategy::SourceArc => ", by arc length",
        Strategy::Gmin if iteration.holds_nodesets => ", nodesets held",
        _ => "",
    };
    [
        Scientific(iteration.residual, 2).to_string(),
        after_start(Scientific(iteration.step, 2).to_string()),
        iteration.order.map_or(String::new(), |order| format!("{order:.1}")),
        after_start(iteration.damped.to_string()),
        homotopy + manner,
    ]
}

fn solution(newton: &Newton) -> TextTable {
    let circuit = newton.circuit();
    let unit = |unknown: Unknown| if circuit.units()[unknown.index()] == UnknownUnit::Volt { "V" } else { "A" };
    let mut table = TextTable::of_quantities();
    for unknown in circuit.layout().external() {
        table.quantity(&circuit.unknown_name(unknown), newton.x()[unknown.index()], unit(unknown));
    }
    table
}
