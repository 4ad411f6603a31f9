//! Turns a rescue, which the solver has found, into the keys that carry it out.

use super::labels;
use crate::netlist::{Continuation, Damping};
use crate::solve::Rescue;
use crate::tui::snapshot::Snapshot;

/// The damping that one press of the `damping` key selects.
pub fn next_damping(damping: Damping) -> Damping {
    let mut all = Damping::NAMES.iter().map(|&(_, damping)| damping).cycle();
    all.find(|&other| other == damping).and_then(|_| all.next()).unwrap_or(damping)
}

/// `Press d d c: log damping converges in 7 iterations.`
pub fn advice(rescue: &Rescue, snapshot: &Snapshot) -> String {
    let (from, to) = (rescue.failed, rescue.settings);
    let mut actions = Vec::from_iter((from.method != to.method).then_some("method"));
    let dampings = std::iter::successors(Some(from.damping), |&damping| Some(next_damping(damping)));
    actions.extend(dampings.take_while(|&damping| damping != to.damping).map(|_| "damping"));
    match to.continuation {
        unchanged if unchanged == from.continuation => {}
        Continuation::Gmin => actions.push("gmin"),
        Continuation::Source => actions.push("source"),
        Continuation::PseudoTransient => actions.push("pseudo_transient"),
        Continuation::ArcLength => actions.push("arc_length"),
        Continuation::Auto | Continuation::None => {}
    }
    actions.extend(rescue.from_start.then_some("reset"));
    actions.push("continue");
    let keys: Vec<_> = actions.iter().map(|action| labels::key(snapshot, action)).collect();
    format!("Press {}: {}.", keys.join(" "), rescue.summary())
}
