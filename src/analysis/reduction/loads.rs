//! Turns the deck's time-varying current sources into inputs of the reduced model.
//!
//! A source is its value at time zero plus an amplitude times a waveform `u` that starts from zero. Sources with the
//! same `u` form one input. The values at time zero set each port's quiescent voltage.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::analysis::RunError;
use crate::circuit::{Circuit, join_names};
use crate::device::{Pair, SourceTerm, TransientTiming, Waveform};
use crate::linalg::LinearSolver;
use crate::netlist::{Diagnostic, Element, ElementKind, TransientFunction, TransientFunctionKind};

/// One input `u`: the current sources that share a waveform, apart from its size and offset.
pub struct LoadInput {
    /// `u` in the syntax of a source's card, such as `PULSE(0 1 ...)`.
    pub function: String,
    /// The sources that follow `u`, with their amplitudes.
    pub flows: Vec<(Pair, f64)>,
    /// The waveform of one of them, and its swing.
    example: (Waveform, f64),
}

impl LoadInput {
    /// `u(t)`
    pub fn waveform(&self, timing: TransientTiming) -> impl Fn(f64) -> f64 + use<> {
        let (waveform, swing) = (self.example.0.with_timing(timing), self.example.1);
        move |time| (waveform.value(time) - waveform.value(0.0)) / swing
    }
}

/// Groups the time-varying current sources into inputs. Also gives a warning if any voltage source varies.
pub fn gather(circuit: &Circuit) -> (Vec<LoadInput>, Option<Diagnostic>) {
    let netlist = circuit.netlist();
    let (mut loads, mut held) = (BTreeMap::<String, LoadInput>::new(), Vec::new());
    for (id, source) in circuit.sources() {
        let element = netlist.element(*id);
        let Some(waveform) = &source.waveform else { continue };
        let Some((function, swing)) = unit_function(element, waveform.value(0.0)) else { continue };
        if element.kind == ElementKind::CurrentSource {
            let new =
                || LoadInput { function: function.clone(), flows: Vec::new(), example: (waveform.clone(), swing) };
            loads.entry(function.clone()).or_insert_with(new).flows.push((source.output, source.gain * swing));
        } else {
            held.push(*id);
        }
    }
    let names: Vec<_> = held.iter().map(|&id| netlist.element_name(id)).collect();
    let warning = held.first().map(|&first| {
        Diagnostic::warning(format!(
            "only current sources become loads: the waveform of {} is left out",
            join_names(&names)
        ))
        .at(netlist.element(first).span)
        .hint("take the source out of the deck, make its node a port, and drive that")
    });
    (loads.into_values().collect(), warning)
}

/// The source's waveform with `start` subtracted and scaled to a swing of 1, as card text, and the swing that it had.
/// None if it is constant.
fn unit_function(element: &Element, start: f64) -> Option<(String, f64)> {
    let TransientFunction { kind, arguments } = element.detail().signal.as_ref()?.shape.as_ref()?;
    let mut arguments = arguments.clone();
    arguments.resize(arguments.len().max(2), 0.0);
    let (name, levels, amplitude): (_, Vec<usize>, _) = match kind {
        TransientFunctionKind::Pulse => ("PULSE", vec![0, 1], None),
        TransientFunctionKind::Exp => ("EXP", vec![0, 1], None),
        TransientFunctionKind::Pwl => ("PWL", (1..arguments.len()).step_by(2).collect(), None),
        TransientFunctionKind::Sin => ("SIN", vec![0], Some(1)),
        TransientFunctionKind::Sffm => ("SFFM", vec![0], Some(1)),
        TransientFunctionKind::Am => ("AM", vec![], Some(0)),
    };
    levels.iter().for_each(|&level| arguments[level] -= start);
    let farthest = || levels.iter().map(|&level| arguments[level]).max_by(|a, b| a.abs().total_cmp(&b.abs()));
    let swing = amplitude.map(|at| arguments[at]).or_else(farthest).filter(|&swing| swing != 0.0)?;
    for at in levels.into_iter().chain(amplitude) {
        // Rounded, so that sources which differ only in size come out alike.
        arguments[at] = (arguments[at] / swing * 1e12).round() / 1e12 + 0.0;
    }
    let lines: Vec<_> = arguments
        .chunks(8)
        .map(|line| line.iter().map(|value| format!("{value:e}")).collect::<Vec<_>>().join(" "))
        .collect();
    let repetition = element.detail().parameters.iter().filter(|parameter| matches!(&*parameter.name, "r" | "td"));
    let repetition: String = repetition.map(|parameter| format!(" {}={:e}", parameter.name, parameter.value)).collect();
    Some((format!("{name}({}){repetition}", lines.join("\n+ ")), swing))
}

/// The DC solution with every source at its value at time zero.
pub fn quiescent(circuit: &Circuit) -> Result<Vec<f64>, RunError> {
    let start = |source: &SourceTerm| source.waveform.as_ref().map_or(source.dc, |waveform| waveform.value(0.0));
    let mut x = vec![0.0; circuit.size()];
    circuit.sources().iter().for_each(|(_, source)| source.output.add_to(&mut x, -source.gain * start(source)));
    x[0] = 0.0;
    let mut solver = LinearSolver::new(Arc::clone(circuit.pattern()), Default::default(), true);
    solver.factor(&circuit.linear().g).and_then(|()| solver.solve(&mut x)).map_err(|error| {
        Diagnostic::error(format!("the loads have no operating point to start from: {error}"))
            .hint("a loop of inductors and voltage sources needs some resistance")
    })?;
    Ok(x)
}
