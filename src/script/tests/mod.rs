//! Scripts run in memory. Expected values are closed forms, or where the test says so what ngspice prints.

mod commands;
mod language;
mod properties;

use std::path::Path;
use std::sync::Arc;

use super::*;
use crate::analysis::{Cancel, Plot, PlotCollector};
use crate::device::DEVICES;
use crate::netlist::{Deck, NoFiles, Overrides};

/// `out` is at three quarters of `in`.
const DIVIDER: &str = "V1 in 0 dc 4 ac 1 sin(0.5 1 1k)\nR1 in out 1k\nR2 out 0 3k";

fn load(circuit: &str, script: &str) -> Option<Simulation> {
    let text = format!("title\n{circuit}\n.control\n{script}\n.endc\n");
    let deck = Deck::from_text(Path::new("deck"), text, &NoFiles, DEVICES);
    Simulation::load(Arc::new(deck), Overrides::default()).0
}

struct Outcome {
    printed: String,
    /// Each as `error 7: message`, with the line's number in the script.
    reported: String,
    plots: Vec<Plot>,
    completion: Completion,
}

impl Outcome {
    fn of(simulation: &Simulation, collector: PlotCollector, completion: Completion) -> Self {
        let sources = simulation.deck().sources();
        let first_line = sources.locate(simulation.circuit().netlist().commands.script.lines[0]).line;
        let (mut printed, mut reported) = (String::new(), String::new());
        for event in collector.events {
            match event {
                RunEvent::Printed(lines) => printed.extend([&*lines, "\n"]),
                RunEvent::Diagnostic(found) => {
                    let line = found.span.map_or(0, |span| (sources.locate(span).line + 1).saturating_sub(first_line));
                    let severity = if found.is_error() { "error" } else { "warning" };
                    reported += &format!("{severity} {line}: {}\n", found.message);
                }
                _ => {}
            }
        }
        Self { printed, reported, plots: collector.plots, completion }
    }

    #[track_caller]
    fn reports(&self, parts: &[&str]) -> &Self {
        parts.iter().for_each(|part| assert!(self.reported.contains(part), "no {part:?} in\n{}", self.reported));
        self
    }
}

fn run_on(circuit: &str, script: &str) -> Outcome {
    let (simulation, mut collector) = (load(circuit, script).unwrap(), PlotCollector::default());
    let host =
        &mut ScriptHost { sink: &mut collector, files: &mut WithheldFiles::default(), cancel: &Cancel::default() };
    let completion = run(&simulation, &ScriptMode::Batch(Vec::new()), host).0;
    Outcome::of(&simulation, collector, completion)
}

/// What a script prints. It must report nothing.
#[track_caller]
fn printed_on(circuit: &str, script: &str) -> String {
    let outcome = run_on(circuit, script);
    assert_eq!((&*outcome.reported, outcome.completion), ("", Completion::Complete));
    outcome.printed.trim_end().to_owned()
}

#[track_caller]
fn printed(script: &str) -> String {
    printed_on(DIVIDER, script)
}

/// Asserts an expression's values after a script, to within `tolerance`. A complex value gives both its parts.
#[track_caller]
fn assert_values(circuit: &str, script: &str, expression: &str, wanted: &[f64], tolerance: f64) {
    let text = printed_on(circuit, &format!("{script}\nset numdgt=15\nlet result = {expression}\nprint line result"));
    let list = text.rsplit_once('=').unwrap().1.split(['(', ')', ',', ' ', '\t']).filter(|word| !word.is_empty());
    let got: Vec<f64> = list.map(|word| word.parse().unwrap()).collect();
    let agree = got.len() == wanted.len() && got.iter().zip(wanted).all(|(got, want)| (got - want).abs() <= tolerance);
    assert!(agree, "{expression} gave {got:?}, not {wanted:?}");
}
