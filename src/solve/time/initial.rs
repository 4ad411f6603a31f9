//! The state that `uic` starts from: the `.ic` voltages, zero elsewhere, and each element's own `ic=` above both.

use rustc_hash::FxHashMap;

use crate::circuit::Circuit;
use crate::device::{ModelCache, Pair, Part, Term, Unit, Unknown};
use crate::solve::Newton;

pub struct State {
    /// A first guess at the unknowns.
    pub x: Vec<f64>,
    /// Of each row.
    pub charge: Vec<f64>,
    /// What the controls of delayed terms have always been, where an element says.
    pub delayed: Vec<(Term, f64)>,
}

/// Leaves the devices linearised at the guess.
pub fn state(circuit: &Circuit, newton: &mut Newton) -> State {
    let netlist = circuit.netlist();
    let mut x = vec![0.0; circuit.size()];
    netlist.commands.initial_conditions.iter().for_each(|&(node, volts)| x[node.0 as usize] = volts);
    x[0] = 0.0;

    let mut models = ModelCache::default();
    let mut elements = Vec::new();
    for id in netlist.element_ids() {
        let parts = circuit.parts_in(netlist, id, &mut models).unwrap_or_default();
        spread_inward(circuit, &parts, &mut x);
        // An inductor's current is shared with whatever it is coupled to.
        for (of, value) in conditions(&parts).filter(|(of, _)| circuit.units()[of.0.index()] == Unit::Ampere) {
            x[of.0.index()] = value;
        }
        if conditions(&parts).next().is_some() {
            elements.push(parts);
        }
    }
    newton.x.copy_from_slice(&x);
    newton.evaluate_afresh();
    let mut charge = newton.equations.charge.clone();
    let (mut guess, mut delayed) = (x.clone(), Vec::new());
    for parts in elements {
        let own = own_view(&parts, &x);
        own.iter().for_each(|(unknown, value)| guess[unknown.index()] = *value);
        for part in &parts {
            part.flows(&|unknown| x[unknown.index()], &mut |output, _, q| output.add_to(&mut charge, -q));
            let value = |unknown| own.get(&unknown).copied().unwrap_or(x[Unknown::index(unknown)]);
            part.flows(&value, &mut |output, _, q| output.add_to(&mut charge, q));
            if let Part::Delayed(term, _) = part {
                delayed.push((*term, value(term.control.0) - value(term.control.1)));
            }
        }
    }
    // A Meyer charge only counts from where its capacitance was taken.
    newton.x.copy_from_slice(&guess);
    newton.evaluate_afresh();
    State { x: guess, charge, delayed }
}

fn conditions(parts: &[Part]) -> impl Iterator<Item = (Pair, f64)> {
    parts.iter().filter_map(|part| if let Part::Initial { of, value } = part { Some((*of, *value)) } else { None })
}

/// A node behind an ammeter or a series resistance starts where its terminal does.
fn spread_inward(circuit: &Circuit, parts: &[Part], x: &mut [f64]) {
    let is_inner =
        |node: Unknown| circuit.layout().owner(node).is_some() && circuit.units()[node.index()] == Unit::Volt;
    for part in parts {
        let across = match part {
            Part::Branch { across, .. } => *across,
            Part::Static(term) if term.output == term.control => term.output,
            _ => continue,
        };
        let (outer, inner) = (across.0.min(across.1), across.0.max(across.1));
        if is_inner(inner) && x[inner.index()] == 0.0 {
            x[inner.index()] = x[outer.index()];
        }
    }
}

/// The voltages as one element sees them, with its conditions met. Each moves an end that no earlier one has used.
fn own_view(parts: &[Part], x: &[f64]) -> FxHashMap<Unknown, f64> {
    let mut own = FxHashMap::from_iter([(Unknown::GROUND, 0.0)]);
    for (Pair(plus, minus), value) in conditions(parts) {
        if let (Some(&high), None) = (own.get(&plus), own.get(&minus)) {
            own.insert(minus, high - value);
        } else {
            let low = *own.entry(minus).or_insert(x[minus.index()]);
            own.entry(plus).or_insert(low + value);
        }
    }
    own
}
