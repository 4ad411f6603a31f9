//! Finds nodes whose voltage is lost to rounding.
//!
//! Nodes that large conductances join move together, and the small conductances that lead away from them set their
//! voltage. `G` holds the sum of both kinds, whose rounding error acts as a leak to ground.

use std::collections::BTreeMap;

use super::UnknownLayout;
use crate::device::{DeviceGroups, LinearTerm, Pair, Unknown};
use crate::linalg::DisjointSets;
use crate::netlist::{Diagnostic, Netlist};

/// Conductances of this many siemens or more join their nodes into a group.
const LARGE: f64 = 1.0;

/// Warns of the first group whose rounding error exceeds `reltol` of the conductance that leads away from it. A group
/// that anything but conductances and current sources touches is not judged.
pub(super) fn check(
    netlist: &Netlist,
    layout: &UnknownLayout,
    statics: &[LinearTerm],
    devices: &DeviceGroups,
) -> Option<Diagnostic> {
    let is_conductance = |term: &&LinearTerm| term.output == term.control;
    let conductances = || statics.iter().filter(is_conductance).map(|term| (term.output, term.gain.abs()));
    let swamps = |large: f64, small: f64| small > 0.0 && large * f64::EPSILON > netlist.options.reltol * small;
    let largest = conductances().map(|(_, siemens)| siemens).fold(0.0, f64::max);
    conductances().any(|(_, siemens)| swamps(largest, siemens)).then_some(())?;

    let mut groups = DisjointSets::new(layout.units().len());
    conductances().filter(|&(_, siemens)| siemens >= LARGE).for_each(|(Pair(a, b), _)| _ = groups.join(a.0, b.0));
    for Pair(a, b) in statics.iter().filter(|term| !is_conductance(term)).map(|term| term.output) {
        groups.join(a.0, 0);
        groups.join(b.0, 0);
    }
    devices.entries(|row, _| _ = groups.join(row, 0));

    // For each group, the largest conductance inside it and the sum of those that lead away.
    let mut totals = BTreeMap::<u32, (f64, f64)>::new();
    for (Pair(a, b), siemens) in conductances() {
        let ends = [groups.find(a.0), groups.find(b.0)];
        for end in ends {
            let (inside, away) = totals.entry(end).or_default();
            if ends[0] == ends[1] {
                *inside = inside.max(siemens);
            } else {
                *away += siemens;
            }
        }
    }
    totals.remove(&groups.find(0));
    let (node, (inside, away)) =
        totals.into_iter().find(|&(_, (inside, away))| swamps(inside, away + netlist.options.gshunt))?;
    let (name, small, large) = (layout.name(Unknown(node), netlist), 1.0 / inside, 1.0 / away);
    let message = format!("rounding may spoil {name} at DC: {small:.1e} Ω there is in series with {large:.1e} Ω");
    Some(Diagnostic::warning(message).hint("replace the small resistance by a 0 V source"))
}
