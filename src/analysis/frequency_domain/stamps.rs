//! An element's contribution to the linearised equations, as a list of stamps that is not summed into a matrix.
//!
//! Sensitivity differentiates such lists, and pole-zero analysis sums them in its own arithmetic.

use crate::device::{LinearTerm, Pair, Part, Unknown};
use crate::netlist::{ElementId, Netlist};

/// The part of the equations that a stamp belongs to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StampRole {
    /// In `G`.
    Conductance,
    /// In `C`.
    Capacitance,
    /// In `T`, times `exp(-s td)`.
    Delayed(f64),
    /// A current or voltage in the residual `F` of the operating point's equations.
    Bias,
    /// The real part of a source's AC value.
    InPhase,
    /// The imaginary part of a source's AC value.
    Quadrature,
    /// This source at unit amplitude, for the transfer function from it alone.
    UnitSource(ElementId),
}

/// `value` times the difference across `control`, added to the equations of `output`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinearStamp {
    pub role: StampRole,
    pub output: Pair,
    /// Ground to ground for a stamp that no unknown controls.
    pub control: Pair,
    pub value: f64,
}

impl LinearStamp {
    fn of(role: StampRole, term: LinearTerm) -> Self {
        Self { role, output: term.output, control: term.control, value: term.gain }
    }

    fn flow(role: StampRole, output: Pair, value: f64) -> Self {
        Self { role, output, control: Pair::default(), value }
    }

    /// Whether two stamps differ in nothing but their values.
    pub fn has_same_position(&self, other: &Self) -> bool {
        (self.role, self.output, self.control) == (other.role, other.output, other.control)
    }
}

/// Adds the stamps of an element's parts, linearised at `x`.
pub fn linearise(id: ElementId, parts: &[Part], x: &[f64], stamps: &mut Vec<LinearStamp>) {
    let conducting = |role, term: LinearTerm| {
        [LinearStamp::of(role, term), LinearStamp::flow(StampRole::Bias, term.output, term.gain * term.control.of(x))]
    };
    for part in parts {
        match part {
            Part::Dynamic(term) => stamps.push(LinearStamp::of(StampRole::Capacitance, *term)),
            Part::SmallSignal(term) => stamps.push(LinearStamp::of(StampRole::Conductance, *term)),
            Part::Delayed(term, seconds) => stamps.extend(conducting(StampRole::Delayed(*seconds), *term)),
            Part::Source(source) => {
                let (ac, input) = (source.ac, StampRole::UnitSource(id));
                let flows = [
                    (StampRole::Bias, source.dc),
                    (StampRole::InPhase, ac.re),
                    (StampRole::Quadrature, ac.im),
                    (input, 1.0),
                ];
                stamps.extend(flows.map(|(role, value)| LinearStamp::flow(role, source.output, source.gain * value)));
            }
            Part::Nonlinear(kernel) => {
                let linearisation = kernel.linearise(&kernel.read(x), 0.0);
                for (m, &output) in kernel.flows().iter().enumerate() {
                    stamps.push(LinearStamp::flow(StampRole::Bias, output, linearisation.current[m]));
                    for (n, &control) in kernel.controls().iter().enumerate().filter(|(_, pair)| pair.0 != pair.1) {
                        let stamp = |role, value| LinearStamp { role, output, control, value };
                        stamps.push(stamp(StampRole::Conductance, linearisation.conductance[m][n]));
                        stamps.push(stamp(StampRole::Capacitance, linearisation.capacitance[m][n]));
                    }
                }
                for (&across, &value) in kernel.meyer().iter().zip(&linearisation.meyer) {
                    stamps.push(LinearStamp { role: StampRole::Capacitance, output: across, control: across, value });
                }
            }
            _ => part.static_terms().for_each(|term| stamps.extend(conducting(StampRole::Conductance, term))),
        }
    }
}

/// Adds the stamps of `gshunt` and `cshunt`, which belong to no element.
pub fn shunts(netlist: &Netlist, x: &[f64], stamps: &mut Vec<LinearStamp>) {
    let options = &netlist.options;
    if options.gshunt != 0.0 || options.cshunt != 0.0 {
        for node in (1..netlist.nodes.len() as u32).map(|node| Unknown(node).alone()) {
            let term = |gain| LinearTerm { output: node, control: node, gain };
            stamps.push(LinearStamp::of(StampRole::Conductance, term(options.gshunt)));
            stamps.push(LinearStamp::of(StampRole::Capacitance, term(options.cshunt)));
            stamps.push(LinearStamp::flow(StampRole::Bias, node, options.gshunt * node.of(x)));
        }
    }
}
