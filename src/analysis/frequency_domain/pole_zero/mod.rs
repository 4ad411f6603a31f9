//! `.pz`: poles and zeros, as the generalised eigenvalues of bordered matrix pencils.
//!
//! With every source at zero, a current `b` into the input and the output `d' z`, Cramer's rule gives the transfer
//! function as `N / D` for a current input and `N / M` for a voltage input:
//!
//! ```text
//! D = det T        M = det [T b; b' 0]        N = det [T b; d' 0]        T = G + s C
//! ```
//!
//! The zeros are the roots of `N`, and the poles those of `D` or `M`. The three differ only in the last row, which sets
//! the input current, the input voltage or the output to zero.

mod blocks;
mod pencil;
mod qz;
mod zero_tracked;

use std::sync::Arc;

use num_complex::Complex64;

use self::pencil::{Pencil, PencilError};
use super::column;
use super::stamps::{self, LinearStamp, StampRole};
use crate::analysis::{PlotHeader, PlotRow, RunContext, RunError, RunEvent, SmallSignal, VectorType};
use crate::circuit::Circuit;
use crate::device::{ModelCache, Pair, Unknown};
use crate::netlist::{AnalysisKind, Diagnostic, ElementKind, NodeId, PoleZeroSpec, engineering};

/// The largest circuit that is accepted. The method is dense, so its time grows as the cube of the size.
const MOST_UNKNOWNS: usize = 600;

/// A real part below this fraction of a pole's magnitude is taken as rounding error.
const NEGLIGIBLE: f64 = 1e-9;

/// Whether a pole lies in the right half-plane by more than rounding error.
pub fn is_unstable(pole: &Complex64) -> bool {
    pole.re > NEGLIGIBLE * pole.norm()
}

/// A stamp of 1 in `G`.
fn unit_stamp(output: Pair, control: Pair) -> LinearStamp {
    LinearStamp { role: StampRole::Conductance, output, control, value: 1.0 }
}

/// The stamps of `T`, and of `b` in the column `border`. A voltage source across the input loses its own equation,
/// and carries the input's current instead, so that whatever senses that current still does.
fn stamps_of(linear: &SmallSignal, input: Pair, border: Pair) -> Vec<LinearStamp> {
    let (circuit, netlist) = (&linear.circuit, linear.circuit.netlist());
    let (mut found, mut models, mut entry) = (Vec::new(), ModelCache::default(), input);
    for (id, element) in netlist.element_ids().zip(&netlist.elements) {
        stamps::linearise(id, &circuit.parts_in(netlist, id, &mut models).unwrap_or_default(), &linear.x, &mut found);
        if element.kind == ElementKind::VoltageSource
            && [input, input.reversed()].contains(&pair((element.nodes[0], element.nodes[1])))
            && let Some(branch) = circuit.layout().current(id).map(Unknown::alone)
        {
            found.retain(|stamp| stamp.output != branch);
            found.push(unit_stamp(branch, branch));
            entry = branch;
        }
    }
    stamps::shunts(netlist, &linear.x, &mut found);
    found.push(unit_stamp(entry, border));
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
    // The input current is one more unknown. Its equation sets `held` to zero, which selects `D`, `M` or `N`.
    let border = Unknown(circuit.size() as u32).alone();
    let stamps = stamps_of(&linear, input, border);
    let cancel = run.cancel;
    let roots = |held: Pair| Pencil::new(unknowns + 1, stamps.iter().chain([&unit_stamp(border, held)])).roots(cancel);
    let failure = |error| match error {
        PencilError::Cancelled => RunError::Cancelled,
        PencilError::Singular => Diagnostic::error("with this input, the circuit is singular at every frequency")
            .hint("other sources may already fix the input's voltage, or leave its current no path")
            .into(),
        PencilError::Inaccurate => Diagnostic::error("the roots span too many decades to be found accurately")
            .hint("leave out the smallest parasitics or the largest capacitors")
            .into(),
    };

    let held = if spec.current_input { border } else { input };
    let poles = if spec.poles { roots(held).map_err(failure)? } else { Vec::new() };
    let zeros = match spec.zeros.then(|| roots(output)) {
        Some(Err(PencilError::Singular)) => {
            run.report(Diagnostic::warning("the input does not reach the output, so there are no zeros to find"));
            Vec::new()
        }
        zeros => zeros.transpose().map_err(failure)?.unwrap_or_default(),
    };

    let named = |name, count| (1..=count).map(move |k| column(format!("{name}({k})"), VectorType::Plain));
    let columns = named("pole", poles.len()).chain(named("zero", zeros.len())).collect();
    let header = run.header(AnalysisKind::PoleZero, "Pole-Zero Analysis", columns);
    run.begin(PlotHeader { complex: true, has_axis: false, ..header });
    run.row(PlotRow::Complex(&[&poles[..], &zeros].concat()));
    if poles.is_empty() && zeros.is_empty() {
        run.event(RunEvent::Note("there are no finite roots".into()));
    }
    if let Some(warning) = instability(&poles) {
        run.report(warning);
    }
    Ok(())
}

/// A warning if any pole lies in the right half-plane.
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
