//! Prints `--all` as text: the operating points side by side, on the nodes where they differ.

use std::io::{self, Write};

use crate::circuit::Circuit;
use crate::netlist::engineering;
use crate::output::{Align, TextTable, printable};
use crate::solve::{OperatingPoints, SEARCH_IS_NO_PROOF};

const SHOWN_NODES: usize = 5;

pub fn write(out: &mut dyn Write, circuit: &Circuit, found: &OperatingPoints) -> io::Result<()> {
    let mut nodes = found.telling_nodes(circuit);
    nodes.truncate(SHOWN_NODES);
    let names = nodes.iter().map(|&node| (circuit.unknown_name(node), Align::Right));
    let mut table =
        TextTable::new([("point".to_owned(), Align::Right), ("stable".into(), Align::Left)].into_iter().chain(names));
    for (number, point) in (1..).zip(&found.points) {
        let words = [format!("{number}"), if point.instability.is_none() { "yes" } else { "no" }.into()];
        table.row(words.into_iter().chain(
            nodes.iter().map(|node| engineering(point.x[node.index()], 5, OperatingPoints::unit(circuit, *node))),
        ));
    }
    if !found.points.is_empty() {
        writeln!(out, "{table}")?;
    }
    for (number, point) in (1..).zip(&found.points) {
        if let Some(instability) = &point.instability {
            writeln!(out, "point {number} {}", printable(&instability.describe(circuit)))?;
        }
    }
    writeln!(out, "{} iterations found {}; {SEARCH_IS_NO_PROOF}", found.iterations, found.summary())?;
    if found.points.len() > 1 {
        writeln!(out, "`--all --pick N` prints the `.nodeset` lines that start the analyses from point N")?;
    }
    Ok(())
}
