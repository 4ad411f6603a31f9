//! Whether coupled inductors are passive.
//!
//! They store the energy `i' L i / 2`, which must never be negative. So the matrix of their coupling coefficients, with
//! ones on its diagonal, must be positive semidefinite. Coefficients that are each below 1 need not be: two windings
//! that are both tightly coupled to a third must be tightly coupled to each other.

use std::collections::BTreeMap;

use nalgebra::DMatrix;
use rustc_hash::FxHashMap;

use super::join_names;
use crate::device::{LinearTerm, Unknown};
use crate::linalg::DisjointSets;
use crate::netlist::{Diagnostic, ElementId, Netlist};

/// The test is dense, so a larger group of inductors is not tested.
const MOST_COUPLED: usize = 1000;
/// Lets perfect coupling pass, whose matrix is singular.
const ROUNDING: f64 = 1e-9;

/// A warning for each group of couplings that creates energy. `mutuals` are the couplings' terms of `q`, and `dynamics`
/// all its linear terms.
pub fn check(netlist: &Netlist, mutuals: &[(ElementId, LinearTerm)], dynamics: &[LinearTerm]) -> Vec<Diagnostic> {
    let Some(last) = mutuals.iter().map(|(_, term)| term.output.0.index()).max() else { return Vec::new() };
    let (mut joined, mut henries) = (DisjointSets::new(last + 1), vec![0.0; last + 1]);
    mutuals.iter().for_each(|(_, term)| _ = joined.join(term.output.0.0, term.control.0.0));
    for term in dynamics.iter().filter(|term| term.output == term.control && term.output.0.index() <= last) {
        henries[term.output.0.index()] += term.gain.abs();
    }
    let mut groups = BTreeMap::<u32, Vec<_>>::new();
    mutuals.iter().for_each(|&mutual| groups.entry(joined.find(mutual.1.output.0.0)).or_default().push(mutual));

    let warning = |group: Vec<(ElementId, LinearTerm)>| {
        let mut places = FxHashMap::<Unknown, usize>::default();
        for (_, term) in &group {
            let next = places.len();
            places.entry(term.output.0).or_insert(next);
        }
        // A single coefficient above 1 has a warning of its own.
        if group.len() <= 2 || places.len() > MOST_COUPLED {
            return None;
        }
        let mut matrix = DMatrix::from_diagonal_element(places.len(), places.len(), 1.0 + ROUNDING);
        for (_, term) in group.iter().filter(|(_, term)| term.gain != 0.0) {
            let (a, b) = (term.output.0, term.control.0);
            matrix[(places[&a], places[&b])] -= term.gain / (henries[a.index()] * henries[b.index()]).sqrt();
        }
        if matrix.cholesky().is_some() {
            return None;
        }
        let mut names: Vec<_> = group.iter().map(|&(id, _)| netlist.element_name(id)).collect();
        names.dedup();
        let message = format!("the coupling of {} creates energy, which no real windings can", join_names(&names));
        let hint =
            "windings that share a core are all coupled to one another: name them on one card, as `K1 L1 L2 L3 0.99`";
        Some(Diagnostic::warning(message).at(netlist.element(group[0].0).span).hint(hint))
    };
    groups.into_values().filter_map(warning).collect()
}
