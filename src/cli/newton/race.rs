//! Prints `--race` as text: each strategy's outcome and residuals, and where their solutions differ.

use std::io::{self, Write};

use super::{describe, nodes};
use crate::circuit::Circuit;
use crate::cli::console::terminal_width;
use crate::netlist::engineering;
use crate::output::chart::{Axis, Charset, Chart, Ink, Panel, Series};
use crate::output::{Align, Scientific, TextTable};
use crate::solve::StrategyResult;

const CHART_HEIGHT: usize = 20;
const COMPARED_NODES: usize = 5;

pub fn write(out: &mut dyn Write, circuit: &Circuit, results: &[StrategyResult]) -> io::Result<()> {
    let words = ["strategy", "outcome"].map(|name| (name, Align::Left));
    let figures = ["iterations", "time", "residual", "solution"].map(|name| (name, Align::Right));
    let mut table = TextTable::new(words.into_iter().chain(figures));
    for result in results {
        table.row([
            result.name.to_string(),
            describe(result.outcome),
            result.iterations.to_string(),
            engineering(result.time.as_secs_f64(), 3, "s"),
            result.residuals.last().map_or(String::new(), |&residual| Scientific(residual, 2).to_string()),
            result.solution.map_or(String::new(), |index| (index + 1).to_string()),
        ]);
    }
    writeln!(out, "{table}")?;
    let lines = residual_chart(results).text_lines(terminal_width(), CHART_HEIGHT, Charset::from_locale());
    lines.iter().try_for_each(|line| writeln!(out, "{line}"))?;

    let solutions: Vec<_> = (0..).map_while(|index| results.iter().find(|it| it.solution == Some(index))).collect();
    if solutions.len() > 1 {
        let count = solutions.len();
        write!(out, "\nThey reach {count} different operating points:\n{}", differences(circuit, &solutions))?;
    }
    Ok(())
}

fn residual_chart(results: &[StrategyResult]) -> Chart<'_> {
    let mut panel = Panel::new(Axis::log("residual", ""));
    for (index, result) in results.iter().enumerate() {
        let counts: Vec<_> = (0..result.residuals.len()).map(|k| k as f64).collect();
        // A residual that runs away, or is exactly zero, would flatten all the others.
        let residuals: Vec<_> = result.residuals.iter().map(|residual| residual.clamp(1e-18, 1e18)).collect();
        panel = panel.with(Series::line(result.name, counts, residuals).ink(Ink::Trace(index)));
    }
    Chart::new(Axis::count("iteration")).with(panel)
}

/// The nodes on which the solutions disagree most.
fn differences(circuit: &Circuit, solutions: &[&StrategyResult]) -> TextTable {
    let spread =
        |index: usize| solutions.iter().map(|it| (it.x[index] - solutions[0].x[index]).abs()).fold(0.0, f64::max);
    let mut nodes: Vec<_> = nodes(circuit).map(|node| (node, spread(node.index()))).collect();
    nodes.sort_by(|a, b| b.1.total_cmp(&a.1));
    let numbers = (1..=solutions.len()).map(|number| (number.to_string(), Align::Right));
    let mut table = TextTable::new([("solution".to_string(), Align::Left)].into_iter().chain(numbers));
    for &(node, _) in nodes.iter().take(COMPARED_NODES).filter(|(_, spread)| *spread > 1e-3 * nodes[0].1) {
        let values = solutions.iter().map(|result| engineering(result.x[node.index()], 5, "V"));
        table.row([circuit.unknown_name(node)].into_iter().chain(values));
    }
    table
}
