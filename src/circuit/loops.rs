//! Loops of branches that fix a voltage at DC: sources, ammeters and inductors.
//!
//! Nothing at DC determines the current round such a loop, and it has a solution only if its voltages add up to zero.
//! If they do and it holds an inductor, one of its solutions is special: that with no flux in the loop, which a circuit
//! keeps when it is switched on from rest. So the inductor that closes the loop gets the DC equation
//!
//! ```text
//! v - (1 ohm) (sum of the loop's fluxes) / (sum of its inductances) = 0
//! ```
//!
//! The other branches already make `v` zero, so this sets the flux to zero and leaves every equation of the circuit
//! exactly satisfied. If the added term is not zero at the solution, the loop conflicts, and there is no solution.

use rustc_hash::FxHashMap;

use crate::device::{LinearTerm, Pair, Unknown};
use crate::linalg::DisjointSets;
use crate::netlist::ElementId;

/// A branch whose voltage at DC does not depend on any current.
#[derive(Clone, Copy, Debug)]
pub struct FixedBranch {
    pub across: Pair,
    pub current: Unknown,
    pub element: ElementId,
    pub is_inductor: bool,
}

#[derive(Clone, Debug)]
pub struct BranchLoop {
    /// Each with 1 if the loop runs through it from its first node to its second, and otherwise -1. The branch that
    /// closes the loop comes first.
    pub branches: Vec<(FixedBranch, f64)>,
}

impl BranchLoop {
    pub fn closing(&self) -> FixedBranch {
        self.branches[0].0
    }

    /// In the order of the deck.
    pub fn elements(&self) -> Vec<ElementId> {
        let mut elements: Vec<_> = self.branches.iter().map(|(branch, _)| branch.element).collect();
        elements.sort();
        elements.dedup();
        elements
    }

    /// `voltage sources and inductors`
    pub fn kinds(&self) -> &'static str {
        let has = |is_inductor| self.branches.iter().any(|(branch, _)| branch.is_inductor == is_inductor);
        match (has(false), has(true)) {
            (true, true) => "voltage sources and inductors",
            (true, false) => "voltage sources",
            _ => "inductors",
        }
    }
}

/// A node's place in a spanning forest.
#[derive(Clone, Copy)]
struct TreeNode {
    depth: usize,
    /// The branch to its parent, and that parent.
    up: Option<(FixedBranch, Unknown)>,
}

/// One loop for each branch that joins two nodes which earlier branches have joined already.
pub fn fundamental_loops(branches: impl Iterator<Item = FixedBranch> + Clone, size: usize) -> Vec<BranchLoop> {
    let closes = |joined: &mut DisjointSets, Pair(a, b): Pair| !joined.join(a.0, b.0);
    let mut joined = DisjointSets::new(size);
    let closing: Vec<_> = branches.clone().filter(|branch| closes(&mut joined, branch.across)).collect();
    if closing.is_empty() {
        return Vec::new();
    }
    let (mut joined, mut neighbours) = (DisjointSets::new(size), FxHashMap::<Unknown, Vec<_>>::default());
    for branch in branches.filter(|branch| !closes(&mut joined, branch.across)) {
        let Pair(a, b) = branch.across;
        neighbours.entry(a).or_default().push((branch, b));
        neighbours.entry(b).or_default().push((branch, a));
    }
    let mut forest = FxHashMap::<Unknown, TreeNode>::default();
    for root in closing.iter().map(|branch| branch.across.0) {
        let mut waiting = vec![(root, TreeNode { depth: 0, up: None })];
        while let Some((node, place)) = waiting.pop() {
            if forest.contains_key(&node) {
                continue;
            }
            forest.insert(node, place);
            let child = |&(branch, next)| (next, TreeNode { depth: place.depth + 1, up: Some((branch, node)) });
            waiting.extend(neighbours.get(&node).into_iter().flatten().map(child));
        }
    }
    let through_forest = |closing: FixedBranch| {
        // The loop leaves the closing branch at `ends[0]`, and comes back to it at `ends[1]`.
        let (mut ends, mut branches) = ([closing.across.1, closing.across.0], vec![(closing, 1.0)]);
        while ends[0] != ends[1] {
            let deeper = usize::from(forest[&ends[1]].depth > forest[&ends[0]].depth);
            let Some((branch, parent)) = forest[&ends[deeper]].up else { break };
            let is_forward = (branch.across.0 == ends[deeper]) == (deeper == 0);
            branches.push((branch, if is_forward { 1.0 } else { -1.0 }));
            ends[deeper] = parent;
        }
        BranchLoop { branches }
    };
    closing.into_iter().map(through_forest).collect()
}

/// For each loop, the terms that its closing inductor's equation gains at DC. `dynamics` are the linear terms of `q`.
/// A closing inductor whose flux is a formula starts with no current instead.
pub fn zero_flux_terms(loops: &[BranchLoop], dynamics: &[LinearTerm]) -> Vec<Vec<LinearTerm>> {
    let currents = loops.iter().flat_map(|it| &it.branches).map(|(branch, _)| (branch.current.alone(), Vec::new()));
    let mut fluxes: FxHashMap<Pair, Vec<LinearTerm>> = currents.collect();
    for term in dynamics.iter().take_while(|_| !loops.is_empty()) {
        fluxes.get_mut(&term.output).into_iter().for_each(|terms| terms.push(*term));
    }
    let flux = |branch: &FixedBranch| fluxes[&branch.current.alone()].iter();
    let inductance = |branch: &FixedBranch| -> f64 {
        flux(branch).filter(|term| term.output == term.control).map(|term| term.gain.abs()).sum()
    };
    let terms = |BranchLoop { branches }: &BranchLoop| {
        let output = branches[0].0.current.alone();
        if inductance(&branches[0].0) == 0.0 {
            return vec![LinearTerm { output, control: output, gain: -1.0 }];
        }
        let total: f64 = branches.iter().map(|(branch, _)| inductance(branch)).sum();
        let signed = branches.iter().flat_map(|(branch, sign)| flux(branch).map(move |term| (term, sign)));
        signed
            .map(|(term, sign)| LinearTerm { output, control: term.control, gain: sign * term.gain / total })
            .collect()
    };
    loops.iter().map(terms).collect()
}
