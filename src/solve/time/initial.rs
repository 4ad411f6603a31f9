//! The initial conditions of a transient under `uic`, which solves no operating point.
//!
//! The integrator needs only the charges `q(0)`. They are taken at `x0`, which holds the `.ic` values, else those of
//! `.nodeset`, else zero. An element with its own `ic=` overrides that, for its own share of the charges alone:
//!
//! ```text
//! q(0) = q(x0) + sum over such elements of [ q_element(x0 with its conditions met) - q_element(x0) ]
//! ```
//!
//! So two capacitors in parallel with different `ic=` share their charge, as real ones would.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::circuit::Circuit;
use crate::device::{LinearTerm, ModelCache, Pair, Part, Unknown, UnknownUnit};
use crate::netlist::ElementKind;
use crate::solve::iteration::NewtonIteration;

pub struct InitialState {
    /// A first guess at the unknowns.
    pub x: Vec<f64>,
    /// Of each row.
    pub charge: Vec<f64>,
    /// For a line with an `ic=`: the value that each delayed term's control had before time zero.
    pub delayed: Vec<(LinearTerm, f64)>,
}

/// Leaves the devices linearised at the guess.
pub fn state(circuit: &Circuit, iteration: &mut NewtonIteration) -> InitialState {
    let netlist = circuit.netlist();
    let mut x = vec![0.0; circuit.size()];
    netlist.commands.nodesets.iter().for_each(|&(node, volts)| x[node.0 as usize] = volts);
    let voltages: Vec<_> = circuit.initial_voltages().map(|(across, volts, _)| (across, volts)).collect();
    let unset = x.clone();
    let supplied = meet_voltages(&voltages, &source_voltages(circuit, iteration.equations().bias()), &mut x);
    let currents: FxHashMap<_, _> = initial_currents(circuit).collect();

    let mut models = ModelCache::default();
    let mut elements = Vec::new();
    for id in netlist.element_ids() {
        let mut parts = circuit.parts_in(netlist, id, &mut models).unwrap_or_default();
        // An `.ic` card outranks the inductor's own `ic=`.
        if let Some((current, &value)) = circuit.layout().current(id).and_then(|it| Some((it, currents.get(&it)?))) {
            parts.retain(|part| !matches!(part, Part::Initial { .. }));
            parts.push(Part::Initial { of: current.alone(), value });
        }
        // A supply that `.ic` only measures from does not charge the other capacitors on it.
        if let [Part::Dynamic(LinearTerm { control, .. })] = parts[..]
            && [control.0, control.1].iter().filter_map(|end| supplied.get(end).copied()).min() == Some(true)
        {
            parts.push(Part::Initial { of: control, value: control.of(&unset) });
        }
        copy_to_internal_nodes(circuit, &parts, &mut x);
        // An inductor's current is shared with whatever it is coupled to.
        for (of, value) in conditions(&parts).filter(|(of, _)| circuit.units()[of.0.index()] == UnknownUnit::Ampere) {
            x[of.0.index()] = value;
        }
        if conditions(&parts).next().is_some() {
            elements.push(parts);
        }
    }
    iteration.problem_mut().1.copy_from_slice(&x);
    iteration.evaluate_exactly();
    let mut charge = iteration.equations().charge().to_vec();
    let (mut guess, mut delayed) = (x.clone(), Vec::new());
    for parts in elements {
        let own = with_conditions_met(&parts, &x);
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
    // A Meyer capacitance has no charge function, and its charge above is `C v` with `C` taken at the initial
    // voltages. The devices must start with that same `C`, or the first step would see a jump of charge.
    iteration.problem_mut().1.copy_from_slice(&guess);
    iteration.evaluate_exactly();
    InitialState { x: guess, charge, delayed }
}

fn initial_currents(circuit: &Circuit) -> impl Iterator<Item = (Unknown, f64)> {
    let given = circuit.netlist().commands.initial_currents.iter();
    given.filter_map(|&(id, amperes)| Some((circuit.layout().current(id)?, amperes)))
}

/// The voltage of each independent source, whose row is `v(across) + bias = 0`.
fn source_voltages(circuit: &Circuit, bias: &[f64]) -> Vec<(Pair, f64)> {
    let (netlist, mut models) = (circuit.netlist(), ModelCache::default());
    let sources = netlist.element_ids().zip(&netlist.elements).filter(|(_, it)| it.kind == ElementKind::VoltageSource);
    let parts = sources.flat_map(|(id, _)| circuit.parts_in(netlist, id, &mut models).unwrap_or_default());
    let voltage = |part| match part {
        Part::Branch { across, current } => Some((across, -bias[current.index()])),
        _ => None,
    };
    parts.filter_map(voltage).collect()
}

/// Gives `x` these voltages, in whatever order they come, and changes only the nodes that they name. The voltages and
/// the sources form a graph, which is walked from ground. A part that does not reach ground keeps the value of one node,
/// a second node if it can. Returns the named nodes, each with whether a source gave its value.
fn meet_voltages(voltages: &[(Pair, f64)], sources: &[(Pair, f64)], x: &mut [f64]) -> FxHashMap<Unknown, bool> {
    let mut neighbours = FxHashMap::<_, Vec<_>>::default();
    for (index, &(Pair(plus, minus), volts)) in voltages.iter().chain(sources).enumerate() {
        neighbours.entry(minus).or_default().push((plus, volts, index >= voltages.len()));
        neighbours.entry(plus).or_default().push((minus, -volts, index >= voltages.len()));
    }
    let first_nodes: FxHashSet<_> = voltages.iter().map(|(across, _)| across.0).collect();
    let mut named: Vec<_> = voltages.iter().flat_map(|(across, _)| [across.0, across.1]).collect();
    named.retain(|&node| node != Unknown::GROUND);
    named.sort_by_key(|node| (first_nodes.contains(node), *node));
    let mut known = FxHashMap::default();
    for &root in [Unknown::GROUND].iter().chain(&named) {
        let mut queue = VecDeque::from([(root, x[root.index()], false)]);
        while let Some((node, volts, is_supplied)) = queue.pop_front() {
            if let Entry::Vacant(entry) = known.entry(node) {
                entry.insert((volts, is_supplied));
                let next = neighbours.get(&node).into_iter().flatten();
                queue.extend(next.map(|&(other, rise, is_source)| (other, volts + rise, is_source)));
            }
        }
    }
    named.iter().for_each(|node| x[node.index()] = known[node].0);
    named.into_iter().map(|node| (node, known[&node].1)).collect()
}

/// What must be added to the operating point `x` to give it these voltages and the `.ic` currents. None if nothing.
pub fn changes(circuit: &Circuit, x: &[f64], voltages: Vec<(Pair, f64)>) -> Option<Vec<f64>> {
    if voltages.is_empty() && initial_currents(circuit).next().is_none() {
        return None;
    }
    let (mut changes, mut models) = (vec![0.0; x.len()], ModelCache::default());
    let rises: Vec<_> = voltages.into_iter().map(|(across, volts)| (across, volts - across.of(x))).collect();
    // The sources' voltages do not change.
    meet_voltages(&rises, &source_voltages(circuit, &changes), &mut changes);
    for id in circuit.netlist().element_ids() {
        let parts = circuit.parts_in(circuit.netlist(), id, &mut models).unwrap_or_default();
        copy_to_internal_nodes(circuit, &parts, &mut changes);
    }
    initial_currents(circuit).for_each(|(current, amperes)| changes[current.index()] = amperes - x[current.index()]);
    Some(changes)
}

/// The state at the present iterate plus `changes`. Leaves the devices linearised there.
pub fn displaced(iteration: &mut NewtonIteration, changes: &[f64]) -> InitialState {
    iteration.problem_mut().1.iter_mut().zip(changes).for_each(|(x, change)| *x += change);
    iteration.evaluate_exactly();
    InitialState { x: iteration.x().to_vec(), charge: iteration.equations().charge().to_vec(), delayed: Vec::new() }
}

fn conditions(parts: &[Part]) -> impl Iterator<Item = (Pair, f64)> {
    parts.iter().filter_map(|part| if let Part::Initial { of, value } = part { Some((*of, *value)) } else { None })
}

/// A node behind an ammeter or a series resistance starts where its terminal does.
fn copy_to_internal_nodes(circuit: &Circuit, parts: &[Part], x: &mut [f64]) {
    let is_inner =
        |node: Unknown| circuit.layout().owner(node).is_some() && circuit.units()[node.index()] == UnknownUnit::Volt;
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
fn with_conditions_met(parts: &[Part], x: &[f64]) -> FxHashMap<Unknown, f64> {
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
