//! An element's share of the equations at the operating point, as a list of numbers.

use crate::device::{Pair, Part, Term, Unknown};
use crate::netlist::{ElementId, Netlist};

/// Where a stamp's value belongs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// In `G`.
    Conductance,
    /// In `C`.
    Capacitance,
    /// In `T`, times `exp(-s td)`.
    Delayed(f64),
    /// A flow of the operating point's equations `F`.
    Bias,
    /// The parts of a source's AC flow.
    InPhase,
    Quadrature,
    /// The flow for a unit amplitude of this source.
    Input(ElementId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    pub role: Role,
    pub output: Pair,
    /// Ground for a flow that no unknown controls.
    pub control: Pair,
    pub value: f64,
}

impl Stamp {
    fn of(role: Role, term: Term) -> Self {
        Self { role, output: term.output, control: term.control, value: term.gain }
    }

    fn flow(role: Role, output: Pair, value: f64) -> Self {
        Self { role, output, control: Pair::default(), value }
    }

    pub fn has_place_of(&self, other: &Self) -> bool {
        (self.role, self.output, self.control) == (other.role, other.output, other.control)
    }
}

/// Adds the stamps of an element's parts, linearised at `x`.
pub fn linearise(id: ElementId, parts: &[Part], x: &[f64], stamps: &mut Vec<Stamp>) {
    let conducting = |role, term: Term| {
        [Stamp::of(role, term), Stamp::flow(Role::Bias, term.output, term.gain * term.control.of(x))]
    };
    for part in parts {
        match part {
            Part::Dynamic(term) => stamps.push(Stamp::of(Role::Capacitance, *term)),
            Part::SmallSignal(term) => stamps.push(Stamp::of(Role::Conductance, *term)),
            Part::Delayed(term, seconds) => stamps.extend(conducting(Role::Delayed(*seconds), *term)),
            Part::Source(drive) => {
                let (ac, input) = (drive.ac, Role::Input(id));
                let flows = [(Role::Bias, drive.dc), (Role::InPhase, ac.re), (Role::Quadrature, ac.im), (input, 1.0)];
                stamps.extend(flows.map(|(role, value)| Stamp::flow(role, drive.output, drive.gain * value)));
            }
            Part::Nonlinear(kernel) => {
                let tangent = kernel.linearise(&kernel.read(x), 0.0);
                for (m, &output) in kernel.flows().iter().enumerate() {
                    stamps.push(Stamp::flow(Role::Bias, output, tangent.current[m]));
                    for (n, &control) in kernel.controls().iter().enumerate().filter(|(_, pair)| pair.0 != pair.1) {
                        let stamp = |role, value| Stamp { role, output, control, value };
                        stamps.push(stamp(Role::Conductance, tangent.conductance[m][n]));
                        stamps.push(stamp(Role::Capacitance, tangent.capacitance[m][n]));
                    }
                }
                for (&across, &value) in kernel.meyer().iter().zip(&tangent.meyer) {
                    stamps.push(Stamp { role: Role::Capacitance, output: across, control: across, value });
                }
            }
            _ => part.static_terms().for_each(|term| stamps.extend(conducting(Role::Conductance, term))),
        }
    }
}

/// Adds the stamps of `gshunt` and `cshunt`, which belong to no element.
pub fn shunts(netlist: &Netlist, x: &[f64], stamps: &mut Vec<Stamp>) {
    let options = &netlist.options;
    if options.gshunt != 0.0 || options.cshunt != 0.0 {
        for node in (1..netlist.nodes.len() as u32).map(|node| Unknown(node).alone()) {
            let term = |gain| Term { output: node, control: node, gain };
            stamps.push(Stamp::of(Role::Conductance, term(options.gshunt)));
            stamps.push(Stamp::of(Role::Capacitance, term(options.cshunt)));
            stamps.push(Stamp::flow(Role::Bias, node, options.gshunt * node.of(x)));
        }
    }
}
