//! `.pz`: the roots of three determinants.
//!
//! With every source at zero, a current `b` into the input and the output `d' z`, the transfer function is `N / D` for
//! a current input and `N / M` for a voltage input:
//!
//! ```text
//! D = det T        M = det [T b; b' 0]        N = det [T b; d' 0]        T = G + s C
//! ```

mod blocks;
mod pencil;
mod qz;
mod shadowed;

use std::sync::Arc;

use num_complex::Complex64;

use self::pencil::{Fault, Pencil};
use super::column;
use super::stamps::{self, Role, Stamp};
use crate::analysis::{Event, PlotHeader, Row, RunContext, RunError, SmallSignal, VectorType};
use crate::circuit::Circuit;
use crate::device::{ModelCache, Pair, Unknown};
use crate::netlist::{AnalysisKind, Diagnostic, Kind, NodeId, PoleZeroSpec, engineering};

/// The method is dense, and its time grows as the cube of this.
const MOST_UNKNOWNS: usize = 600;

/// A real part this small beside the whole is rounding.
const NEGLIGIBLE: f64 = 1e-9;

pub fn is_unstable(pole: &Complex64) -> bool {
    pole.re > NEGLIGIBLE * pole.norm()
}

fn unit(output: Pair, control: Pair) -> Stamp {
    Stamp { role: Role::Conductance, output, control, value: 1.0 }
}

/// The stamps of `T`, and of `b` in the column `border`. A voltage source across the input loses its own equation,
/// and carries the input's current instead, so that whatever senses that current still does.
fn stamps_of(linear: &SmallSignal, input: Pair, border: Pair) -> Vec<Stamp> {
    let (circuit, netlist) = (&linear.circuit, linear.circuit.netlist());
    let (mut found, mut models, mut entry) = (Vec::new(), ModelCache::default(), input);
    for (id, element) in netlist.element_ids().zip(&netlist.elements) {
        stamps::linearise(id, &circuit.parts_in(netlist, id, &mut models).unwrap_or_default(), &linear.x, &mut found);
        if element.kind == Kind::VoltageSource
            && [input, input.reversed()].contains(&pair((element.nodes[0], element.nodes[1])))
            && let Some(branch) = circuit.layout().current(id).map(Unknown::alone)
        {
            found.retain(|stamp| stamp.output != branch);
            found.push(unit(branch, branch));
            entry = branch;
        }
    }
    stamps::shunts(netlist, &linear.x, &mut found);
    found.push(unit(entry, border));
    found
}

fn pair((plus, minus): (NodeId, NodeId)) -> Pair {
    Pair(Unknown(plus.0), Unknown(minus.0))
}

pub fn run(circuit: &Arc<Circuit>, spec: &PoleZeroSpec, run: &mut RunContext) -> Result<(), RunError> {
    let unknowns = circuit.size() - 1;
    if unknowns > MOST_UNKNOWNS {
        let message = format!("`.pz` is a dense method for up to {MOST_UNKNOWNS} unknowns, and there are {unknowns}");
        return Err(Diagnostic::error(message).hint("use `.ac`, or shrink a linear part with `cirtui reduce`").into());
    }
    if !circuit.delays().is_empty() {
        let error = Diagnostic::error("a circuit with a transmission line has infinitely many poles");
        return Err(error.hint("use `.ac`, or stand a ladder of L and C in for the line").into());
    }
    let (input, output) = (pair(spec.input), pair(spec.output));
    if let Some((_, port)) = [(input, "input"), (output, "output")].iter().find(|(pair, _)| pair.0 == pair.1) {
        return Err(Diagnostic::error(format!("the two nodes of the {port} are the same")).into());
    }

    let linear = SmallSignal::new(circuit, run)?;
    // The input's current is one more unknown. Its equation says what is held at zero.
    let border = Unknown(circuit.size() as u32).alone();
    let stamps = stamps_of(&linear, input, border);
    let cancel = run.cancel;
    let roots = |held: Pair| Pencil::new(unknowns + 1, stamps.iter().chain([&unit(border, held)])).roots(cancel);
    let failure = |fault| match fault {
        Fault::Cancelled => RunError::Cancelled,
        Fault::Singular => Diagnostic::error("with this input, the circuit is singular at every frequency")
            .hint("other sources may already fix the input's voltage, or leave its current no path")
            .into(),
        Fault::Inaccurate => Diagnostic::error("the roots span too many decades to be found accurately")
            .hint("leave out the smallest parasitics or the largest capacitors")
            .into(),
    };

    let held = if spec.current_input { border } else { input };
    let poles = if spec.poles { roots(held).map_err(failure)? } else { Vec::new() };
    let zeros = match spec.zeros.then(|| roots(output)) {
        Some(Err(Fault::Singular)) => {
            run.report(Diagnostic::warning("the input does not reach the output, so there are no zeros to find"));
            Vec::new()
        }
        zeros => zeros.transpose().map_err(failure)?.unwrap_or_default(),
    };

    let named = |name, count| (1..=count).map(move |k| column(format!("{name}({k})"), VectorType::Plain));
    let columns = named("pole", poles.len()).chain(named("zero", zeros.len())).collect();
    let header = run.header(AnalysisKind::PoleZero, "Pole-Zero Analysis", columns);
    run.begin(PlotHeader { complex: true, has_axis: false, ..header });
    run.row(Row::Complex(&[&poles[..], &zeros].concat()));
    if poles.is_empty() && zeros.is_empty() {
        run.event(Event::Note("there are no finite roots".into()));
    }
    if let Some(warning) = instability(&poles) {
        run.report(warning);
    }
    Ok(())
}

fn instability(poles: &[Complex64]) -> Option<Diagnostic> {
    let growing = || poles.iter().filter(|pole| is_unstable(pole));
    let fastest = growing().max_by(|a, b| a.re.total_cmp(&b.re))?;
    let mut place = engineering(fastest.re, 4, "");
    if fastest.im != 0.0 {
        place = format!("{place} ± j{}", engineering(fastest.im.abs(), 4, ""));
    }
    let which = match growing().count() {
        1 => "a pole lies in the right half-plane,".to_owned(),
        count => format!("{count} poles lie in the right half-plane, the furthest"),
    };
    let warning = Diagnostic::warning(format!("the circuit is unstable: {which} at {place} rad/s"));
    Some(warning.hint("it will oscillate or latch, whatever its AC response looks like"))
}
