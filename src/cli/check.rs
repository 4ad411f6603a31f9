//! `cirtui check`: builds a deck's circuit without solving it, and prints its diagnostics and a summary.

use std::collections::BTreeMap;

use color_eyre::Result;

use super::console::print;
use super::{Console, DeckArgs, Exit};
use crate::analysis::Simulation;
use crate::circuit::two_graph::{TwoGraph, describe};
use crate::netlist::Analysis;
use crate::output::{Align, TextTable, printable};

const MAX_NODES_SHOWN: usize = 24;

/// Report the deck's errors and warnings, and sum up its circuit, without solving it
#[derive(clap::Args)]
pub(super) struct CheckArgs {
    #[command(flatten)]
    deck: DeckArgs,
}

impl CheckArgs {
    pub fn execute(self, console: &mut Console) -> Result<Exit> {
        let Some(simulation) = self.deck.load(console)? else { return Ok(Exit::Refused) };
        let faults = crate::script::check(&simulation);
        faults.iter().for_each(|fault| console.report(fault, simulation.deck().sources()));
        if faults.iter().any(|fault| fault.is_error()) {
            return Ok(Exit::Refused);
        }
        let title = printable(&simulation.circuit().netlist().title);
        print(|out| write!(out, "{title}\n{}", summary(&simulation)))?;
        Ok(Exit::Done)
    }
}

fn summary(simulation: &Simulation) -> TextTable {
    let netlist = simulation.circuit().netlist();
    let mut kinds = BTreeMap::new();
    netlist.elements.iter().for_each(|element| *kinds.entry(netlist.form(element).name()).or_insert(0usize) += 1);
    let kinds = kinds.iter().map(|(noun, count)| match count {
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}{}", if noun.ends_with("ch") { "es" } else { "s" }),
    });
    let cards: Vec<_> = netlist.commands.analyses.iter().map(|card| keyword(&card.analysis)).collect();
    let runs = netlist.commands.steps.iter().fold(1usize, |runs, sweep| runs.saturating_mul(sweep.values.len()));

    let mut table = TextTable::new([("", Align::Left); 2]);
    let mut row = |name: &str, text: String| table.row([format!("  {name}"), text]);
    netlist.dialect.name().into_iter().for_each(|name| row("dialect", name.to_owned()));
    row("elements", format!("{}: {}", netlist.elements.len(), kinds.collect::<Vec<_>>().join(", ")));
    row("nodes", format!("{} and ground", netlist.nodes.len() - 1));
    row("unknowns", (simulation.circuit().size() - 1).to_string());
    let graphs = TwoGraph::new(simulation.circuit());
    let groups = graphs.groups(simulation.circuit());
    row("two-graph", format!("{} unknowns for small signals", graphs.unknowns()));
    row("current graph", describe(&groups.current, MAX_NODES_SHOWN));
    row("voltage graph", describe(&groups.voltage, MAX_NODES_SHOWN));
    row("analyses", if cards.is_empty() { "none named, so .op".into() } else { cards.join(" ") });
    if runs > 1 {
        row("steps", format!("{runs} runs"));
    }
    table
}

fn keyword(analysis: &Analysis) -> &'static str {
    match analysis {
        Analysis::OperatingPoint => ".op",
        Analysis::Dc(_) => ".dc",
        Analysis::Transient(_) => ".tran",
        Analysis::Ac(_) => ".ac",
        Analysis::Sensitivity { .. } => ".sens",
        Analysis::TransferFunction { .. } => ".tf",
        Analysis::PoleZero(_) => ".pz",
        Analysis::Noise { .. } => ".noise",
        Analysis::Distortion { .. } => ".disto",
    }
}
