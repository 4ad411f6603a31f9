//! What makes up one equation's residual: the share of each element, and of whatever the solver has added.

use super::equations::Equations;
use crate::device::{ModelCache, Pair, Part, Unknown};
use crate::netlist::ElementId;

/// A remainder below this fraction of the shares' sizes is their rounding.
const ROUNDING: f64 = 1e-9;

/// A share that is not one element's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Share {
    /// This many elements, whose own shares are the smallest.
    Elements(usize),
    /// `dq/dt` of several elements. The integrator keeps only the sum of their charges.
    Storage,
    /// The term of a homotopy.
    Continuation,
    /// What holds an `.ic` or `.nodeset` voltage.
    Hold,
    /// The difference between limited devices' tangents and their true currents.
    Limiting,
    /// `gshunt`, a leak, and the error of devices that are bypassed or held on a branch.
    Remainder,
}

impl Share {
    pub fn name(self) -> String {
        match self {
            Self::Elements(count) => format!("{count} more"),
            Self::Storage => "C and L".into(),
            Self::Continuation => "homotopy".into(),
            Self::Hold => "held value".into(),
            Self::Limiting => "limiting".into(),
            Self::Remainder => "shunts etc".into(),
        }
    }
}

/// Amperes in a node's equation, or volts in a branch's, each with where it comes from.
type Flows<T> = Vec<(T, f64)>;

/// One element's terms in a row.
#[derive(Default)]
struct ElementTerms {
    /// Its share of `f - b`.
    flow: f64,
    /// The part of that which comes from a source.
    driven: f64,
    /// Whether it adds something that depends on the past: a charge, a flux or a delayed value.
    has_memory: bool,
}

fn terms_of(equations: &Equations, id: ElementId, parts: &[Part], x: &[f64], row: Unknown) -> ElementTerms {
    let sign = |output: Pair| f64::from(output.0 == row) - f64::from(output.1 == row);
    // An overflow elsewhere in the element is none of this row's.
    let share = |output: Pair, flow: f64| if sign(output) == 0.0 { 0.0 } else { sign(output) * flow };
    let mut terms = ElementTerms::default();
    for part in parts {
        match part {
            Part::Source(source) => {
                terms.driven += share(source.output, source.gain * equations.source_value(id, source));
            }
            Part::Dynamic(term) => terms.has_memory |= sign(term.output) != 0.0,
            Part::Delayed(term, _) if equations.in_transient() => terms.has_memory |= sign(term.output) != 0.0,
            Part::Nonlinear(kernel) => {
                let at: Vec<f64> = kernel.controls().iter().map(|control| control.of(x)).collect();
                let values = kernel.linearise(&at, equations.time());
                for (m, &output) in kernel.flows().iter().enumerate() {
                    terms.flow += share(output, values.current[m]);
                    terms.has_memory |= sign(output) != 0.0 && values.capacitance[m].iter().any(|&c| c != 0.0);
                }
                terms.has_memory |= kernel.meyer().iter().any(|&across| sign(across) != 0.0);
            }
            _ => part.flows(&|unknown| x[unknown.index()], &mut |output, flow, _| terms.flow += share(output, flow)),
        }
    }
    terms.flow += terms.driven;
    terms
}

/// The `most` largest shares of elements in an unknown's equation, and the other shares. Together they add up to the
/// residual, which `equations` must have for `x`. At a node a share is a current that leaves it.
pub fn shares(equations: &Equations, x: &[f64], unknown: Unknown, most: usize) -> (Flows<ElementId>, Flows<Share>) {
    let (circuit, row, mut models) = (equations.circuit(), unknown.index(), ModelCache::default());
    let mut of_element = |id| {
        let parts = circuit.parts_in(circuit.netlist(), id, &mut models).unwrap_or_default();
        (id, terms_of(equations, id, &parts, x, unknown))
    };
    let mut elements: Vec<_> = circuit.elements_at(unknown).into_iter().map(&mut of_element).collect();
    let mut others = Vec::new();
    if equations.in_transient() {
        let driven: f64 = elements.iter().map(|(_, terms)| terms.driven).sum();
        let rate = equations.a0() * equations.charge()[row] + (equations.bias()[row] - driven);
        match &mut elements.iter_mut().filter(|(_, terms)| terms.has_memory).collect::<Vec<_>>()[..] {
            [] => {}
            [(_, only)] if circuit.options().cshunt == 0.0 => only.flow += rate,
            _ => others.push((Share::Storage, rate)),
        }
    }
    let added = |add: &dyn Fn(&mut [f64])| {
        let mut rows = vec![0.0; x.len()];
        add(&mut rows);
        rows[row]
    };
    others.push((Share::Continuation, added(&|rows| equations.homotopy().add_to(circuit, x, rows))));
    others.push((Share::Hold, added(&|rows| equations.holds().add_currents(x, rows))));

    let mut elements: Vec<_> = elements.into_iter().map(|(id, terms)| (id, terms.flow)).collect();
    elements.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let all = || elements.iter().map(|(_, flow)| flow).chain(others.iter().map(|(_, flow)| flow));
    let remainder = equations.residual()[row] - all().sum::<f64>();
    if remainder.is_finite() && remainder.abs() > ROUNDING * all().map(|flow| flow.abs()).sum::<f64>() {
        others.push((
            if equations.devices().counts().limited > 0 { Share::Limiting } else { Share::Remainder },
            remainder,
        ));
    }
    let smallest = elements.split_off(most.min(elements.len()));
    others.insert(0, (Share::Elements(smallest.len()), smallest.iter().map(|(_, flow)| flow).sum()));
    others.retain(|(_, flow)| *flow != 0.0);
    (elements, others)
}

#[cfg(test)]
mod tests {
    use std::path::Path;
    use std::sync::Arc;

    use super::*;
    use crate::circuit::Circuit;
    use crate::device::DEVICES;
    use crate::linalg::Cancel;
    use crate::netlist::{Analysis, Deck, NoFiles, Overrides};
    use crate::solve::time::Transient;
    use crate::solve::{InitialGuess, Newton, Settings};

    fn circuit(cards: &str) -> Arc<Circuit> {
        let deck = Deck::from_text(Path::new("deck"), format!("test\n{cards}"), &NoFiles, DEVICES);
        Arc::new(Circuit::build(deck.flatten(&Overrides::default()).0.unwrap()).0.unwrap())
    }

    /// The shares at node `a`, by name.
    fn named_shares(newton: &Newton) -> Vec<(String, f64)> {
        let (circuit, node) = (newton.circuit(), newton.circuit().find_unknown("a").unwrap());
        let (elements, others) = shares(newton.equations(), newton.x(), node, 3);
        let elements = elements.into_iter().map(|(id, flow)| (circuit.netlist().element_name(id).to_owned(), flow));
        elements.chain(others.into_iter().map(|(share, flow)| (share.name(), flow))).collect()
    }

    /// A ramp of 1 A/s into 1 F alone: the capacitors take what the source gives.
    #[test]
    fn a_time_step_counts_the_capacitors_and_the_sources_present_value() {
        for (capacitors, name) in [("C1 a 0 1", "c1"), ("C1 a 0 0.5\nC2 a 0 0.5", "C and L")] {
            let circuit = circuit(&format!("I1 0 a PWL(0 0 1 1)\n{capacitors}\n.tran 0.1 1 uic\n"));
            let Analysis::Transient(spec) = circuit.netlist().commands.analyses[0].analysis else { panic!() };
            let mut transient = Transient::new(circuit, &spec);
            while transient.time_and_step().0 < 0.5 {
                transient.newton().run(&Cancel::default());
                transient.conclude();
                transient.prepare();
            }
            transient.newton().run(&Cancel::default());
            let (time, found) = (transient.time_and_step().0, named_shares(transient.newton()));
            let of = |name: &str| found.iter().find(|(other, _)| other == name).unwrap().1;
            assert!((of("i1") + time).abs() < 1e-9 && (of(name) - time).abs() < 1e-9, "{found:?}");
        }
    }

    /// The first stage has 10 mS beside four resistors of 10 mS, so each takes a fifth of the ampere.
    #[test]
    fn a_shunt_and_the_smallest_elements_have_their_shares() {
        let circuit = circuit("I1 0 a 1\nR1 a 0 100\nR2 a 0 100\nR3 a 0 100\nR4 a 0 100\n.options continuation=gmin\n");
        let mut newton = Newton::new(Arc::clone(&circuit), Settings::of(circuit.options()), &InitialGuess::default());
        newton.step();
        let found = named_shares(&newton).into_iter().map(|(name, flow)| format!("{name} {flow:.3}"));
        assert_eq!(found.collect::<Vec<_>>(), ["i1 -1.000", "r1 0.200", "r2 0.200", "2 more 0.400", "homotopy 0.200"]);
    }
}
