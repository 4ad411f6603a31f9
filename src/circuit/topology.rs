//! Topology checks: faults that show in the wiring alone, found before anything is factored.
//!
//! A union-find over the parts that conduct at DC gives the *islands*, which are groups of nodes with no DC path to
//! ground. Each gets a warning and a small leak to ground, and is an error if a DC current is forced into it. A second
//! union-find, over the branches that fix a voltage, finds loops of voltage sources and inductors, and the `.ic`
//! voltages that cannot be held. Both work on a device's parts, so a new device needs no case here.

use std::collections::BTreeMap;

use super::layout::quantities_read;
use super::loops::{BranchLoop, FixedBranch, fundamental_loops};
use crate::device::{LinearTerm, Pair, Part, SourceTerm, TransientTiming, Unknown, UnknownUnit};
use crate::linalg::DisjointSets;
use crate::netlist::{Analysis, Diagnostic, Element, ElementId, ElementKind, Netlist, NodeId, Quantity, SweepTarget};

/// The conductance, in siemens, that ties an island to ground. If the island holds a conductance above 1 S, the leak
/// is scaled up by that, or it would be lost to rounding.
const LEAK: f64 = 1e-12;
/// Of each kind of finding, this many are reported one by one.
const MAX_REPORTED: usize = 8;

/// The hint for a loop whose voltages conflict.
pub const SHORT_AT_DC: &str = "an inductor is a short at DC: give it `Rser=1m`, or start a transient with `uic`";

/// `a, b and c`, cut short if long.
pub fn join_names<T: AsRef<str>>(names: &[T]) -> String {
    let names: Vec<&str> = names.iter().map(T::as_ref).collect();
    match names[..] {
        [] => String::new(),
        [only] => only.to_owned(),
        _ if names.len() > MAX_REPORTED => {
            format!("{} and {} more", names[..MAX_REPORTED].join(", "), names.len() - MAX_REPORTED)
        }
        [ref rest @ .., last] => format!("{} and {last}", rest.join(", ")),
    }
}

/// What already fixes, at DC, a voltage that an `.ic` card gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FixedBy {
    Nothing,
    /// Voltage sources, perhaps with other `.ic` values. They fix it in a transient too.
    Sources,
    /// A path with an inductor, which is a short at DC alone.
    Inductors,
}

/// What the checks leave for the solver. It depends on the wiring alone.
#[derive(Debug, Default)]
pub struct Topology {
    /// For each island, one node and the conductance that ties it to ground.
    pub leaks: Vec<(Unknown, f64)>,
    /// The loops with an inductor whose voltages may add up to zero.
    pub loops: Vec<BranchLoop>,
    /// One for each of [`initial_voltages`].
    pub initial_voltages: Vec<FixedBy>,
}

/// The voltages on the `.ic` cards: those against ground, then those between two nodes.
pub fn initial_voltages(netlist: &Netlist) -> impl Iterator<Item = (Pair, f64)> + '_ {
    let grounded = netlist.commands.initial_conditions.iter().map(|&(node, volts)| (node, NodeId::GROUND, volts));
    let all = grounded.chain(netlist.commands.initial_differences.iter().copied());
    all.map(|(plus, minus, volts)| (Pair(Unknown(plus.0), Unknown(minus.0)), volts))
}

/// Collects the connections of each element as it is built, and then reports the faults.
pub(super) struct TopologyCheck<'a> {
    netlist: &'a Netlist,
    /// The unknowns, joined by anything that conducts at DC.
    conducting: DisjointSets,
    /// Branches whose voltage does not depend on any current: voltage sources and ammeters.
    source_branches: Vec<FixedBranch>,
    /// Branches that are shorts at DC only.
    inductor_branches: Vec<FixedBranch>,
    /// The mutual inductances, each with its coupling.
    mutuals: Vec<(ElementId, LinearTerm)>,
    /// The number of unknowns so far.
    size: usize,
    /// Whether no element so far has a nonlinear part.
    is_linear: bool,
}

impl<'a> TopologyCheck<'a> {
    pub fn new(netlist: &'a Netlist) -> Self {
        Self {
            netlist,
            conducting: DisjointSets::default(),
            source_branches: Vec::new(),
            inductor_branches: Vec::new(),
            mutuals: Vec::new(),
            size: 0,
            is_linear: true,
        }
    }

    /// Records one element's parts. `units` covers all unknowns allocated so far.
    pub fn visit(&mut self, id: ElementId, parts: &[Part], units: &[UnknownUnit]) {
        self.size = units.len();
        self.conducting.grow(self.size);
        for part in parts {
            match part {
                Part::Static(term) if term.gain != 0.0 => self.add_dc_path(term.output, &[term.control]),
                Part::Dynamic(term) if self.netlist.element(id).kind == ElementKind::Coupling => {
                    self.mutuals.push((id, *term));
                }
                Part::Nonlinear(kernel) => {
                    self.is_linear = false;
                    let paths = kernel.flows().iter().enumerate().filter(|&(index, _)| kernel.conducts(index));
                    paths.for_each(|(_, &flow)| self.add_dc_path(flow, kernel.controls()));
                }
                &(Part::Branch { across, current } | Part::Nullor { output: across, current, .. }) => {
                    self.add_dc_path(across, &[across]);
                    if !parts.iter().any(|other| depends_on_a_current(other, current, units)) {
                        let has_inductance =
                            |part: &Part| matches!(part, Part::Dynamic(term) if term.output.0 == current);
                        let is_inductor =
                            self.netlist.element(id).kind == ElementKind::Inductor || parts.iter().any(has_inductance);
                        let list = if is_inductor { &mut self.inductor_branches } else { &mut self.source_branches };
                        list.push(FixedBranch { across, current, element: id, is_inductor });
                    }
                }
                _ => {}
            }
        }
    }

    /// Joins the ends of a flow if it depends on their voltages. Otherwise it acts as a current source, and is no path.
    fn add_dc_path(&mut self, flow: Pair, controls: &[Pair]) {
        let sensed = |end| end == Unknown::GROUND || controls.iter().any(|pair| pair.0 == end || pair.1 == end);
        if sensed(flow.0) && sensed(flow.1) {
            self.conducting.join(flow.0.0, flow.1.0);
        }
    }

    /// Reports the faults. `statics` and `dynamics` are the linear terms of `f` and of `q`.
    pub fn conclude(
        mut self,
        sources: &[(ElementId, SourceTerm)],
        statics: &[LinearTerm],
        dynamics: &[LinearTerm],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Topology {
        let uses = self.count_uses();
        let Some(first) = self.netlist.elements.first() else {
            let hint = "the first line is the title; element cards such as `R1 in out 1k` follow it";
            diagnostics.push(Diagnostic::error("the deck has no elements").hint(hint));
            return Topology::default();
        };
        if uses[0].0 == 0 {
            let nodes: Vec<_> = self.netlist.nodes.iter().skip(1).collect();
            let message = format!("the circuit has no ground: no element touches node 0, only {}", join_names(&nodes));
            diagnostics.push(Diagnostic::error(message).at(first.span).hint("name the reference node `0`"));
            return Topology::default();
        }
        let loops = self.find_loops(sources, diagnostics);
        let islands = if self.netlist.options.gshunt > 0.0 { BTreeMap::new() } else { self.islands() };
        if self.needs_operating_point() {
            self.find_currents_without_return(&islands, sources, diagnostics);
        }
        self.warn(&islands, &uses, diagnostics);
        diagnostics.extend(super::couplings::check(self.netlist, &self.mutuals, dynamics));

        let mut leaks: BTreeMap<u32, f64> = islands.keys().map(|&island| (island, LEAK)).collect();
        for term in statics.iter().filter(|term| !islands.is_empty() && term.output == term.control) {
            if let Some(leak) = leaks.get_mut(&self.conducting.find(term.output.0.0)) {
                *leak = leak.max(LEAK * term.gain.abs());
            }
        }
        let leaks = leaks.into_iter().map(|(node, siemens)| (Unknown(node), siemens)).collect();
        Topology { leaks, loops, initial_voltages: self.classify_initial_voltages() }
    }

    fn classify_initial_voltages(&self) -> Vec<FixedBy> {
        if initial_voltages(self.netlist).next().is_none() {
            return Vec::new();
        }
        let mut always = DisjointSets::new(self.size);
        self.source_branches.iter().for_each(|branch| _ = always.join(branch.across.0.0, branch.across.1.0));
        let mut at_dc = always.clone();
        self.inductor_branches.iter().for_each(|branch| _ = at_dc.join(branch.across.0.0, branch.across.1.0));
        let classify = |(Pair(a, b), _): (Pair, f64)| match (always.join(a.0, b.0), at_dc.join(a.0, b.0)) {
            (false, _) => FixedBy::Sources,
            (true, false) => FixedBy::Inductors,
            (true, true) => FixedBy::Nothing,
        };
        initial_voltages(self.netlist).map(classify).collect()
    }

    /// A linear circuit needs no operating point for its small-signal analyses.
    fn starts_from_operating_point(&self, analysis: &Analysis) -> bool {
        match analysis {
            Analysis::Transient(spec) => !spec.use_initial_conditions,
            Analysis::Ac(_) | Analysis::PoleZero(_) | Analysis::Noise { .. } => !self.is_linear,
            _ => true,
        }
    }

    fn needs_operating_point(&self) -> bool {
        let analyses = &self.netlist.commands.analyses;
        analyses.is_empty() || analyses.iter().any(|card| self.starts_from_operating_point(&card.analysis))
    }

    /// For each node, how often it is used, and one element that uses it.
    fn count_uses(&self) -> Vec<(u32, ElementId)> {
        let mut uses = vec![(0, ElementId(0)); self.netlist.nodes.len().max(1)];
        for (id, element) in self.netlist.element_ids().zip(&self.netlist.elements) {
            let mut count = |node: NodeId| uses[node.0 as usize] = (uses[node.0 as usize].0 + 1, id);
            element.nodes.iter().copied().for_each(&mut count);
            if let Some(formula) = &element.detail().formula {
                quantities_read(formula, &mut |quantity| {
                    if let Quantity::Voltage(plus, minus) = quantity {
                        [plus, minus].into_iter().filter(|&node| node != NodeId::GROUND).for_each(&mut count);
                    }
                });
            }
        }
        for quantity in super::wanted::quantities(&self.netlist.commands) {
            if let Quantity::Voltage(node, _) = quantity {
                uses[node.0 as usize].0 += u32::from(node != NodeId::GROUND);
            }
        }
        uses
    }

    /// Reports each loop, and returns those that are no error.
    fn find_loops(&self, sources: &[(ElementId, SourceTerm)], diagnostics: &mut Vec<Diagnostic>) -> Vec<BranchLoop> {
        let inductors = if self.needs_operating_point() { &self.inductor_branches[..] } else { &[] };
        let loops = fundamental_loops(self.source_branches.iter().chain(inductors).copied(), self.size);
        let (solvable, faulty): (Vec<_>, Vec<_>) =
            loops.into_iter().partition(|it| it.closing().is_inductor && !self.surely_conflicts(it, sources));
        let names = |it: &BranchLoop| {
            join_names(&it.elements().into_iter().map(|id| self.netlist.element_name(id)).collect::<Vec<_>>())
        };
        let span = |it: &BranchLoop| self.netlist.element(it.closing().element).span;
        for it in faulty.iter().take(MAX_REPORTED) {
            let (fault, hint) = match it.closing().is_inductor {
                true => ("has no DC solution", SHORT_AT_DC),
                false => ("leaves its current undetermined", "remove one of them, or put a resistance in the loop"),
            };
            let message = format!("a loop of {} {fault}: {}", it.kinds(), names(it));
            diagnostics.push(Diagnostic::error(message).at(span(it)).hint(hint));
        }
        let warnings = solvable.iter().map(|it| {
            let message = match it.branches.len() {
                1 => format!("both pins of {} are on one node", names(it)),
                _ => format!("a loop of {} leaves its DC current undetermined: {}", it.kinds(), names(it)),
            };
            let hint = "the solution with no flux in the loop is taken, as after switching on from rest";
            Diagnostic::warning(message).at(span(it)).hint(hint)
        });
        report_some(warnings, "loops leave their DC current undetermined", diagnostics);
        solvable
    }

    /// Whether a loop's independent sources do not add up to zero. One with a controlled source is judged once it has
    /// been solved.
    fn surely_conflicts(&self, branch_loop: &BranchLoop, sources: &[(ElementId, SourceTerm)]) -> bool {
        let mut volts = 0.0;
        for (branch, sign) in branch_loop.branches.iter().filter(|(branch, _)| !branch.is_inductor) {
            if self.netlist.element(branch.element).kind != ElementKind::VoltageSource {
                return false;
            }
            let own = sources[sources.partition_point(|(id, _)| *id < branch.element)..].first();
            if let Some((_, source)) = own.filter(|(_, source)| source.output.1 == branch.current) {
                volts += sign * source.gain * self.value_at_operating_point(source);
            }
        }
        volts.abs() > self.netlist.options.vntol
    }

    /// The nodes with no DC path to ground, by the first node of their island.
    fn islands(&mut self) -> BTreeMap<u32, Vec<&'a str>> {
        let mut islands = BTreeMap::<u32, Vec<&str>>::new();
        for node in 1..self.netlist.nodes.len() as u32 {
            let island = self.conducting.find(node);
            if island != 0 {
                islands.entry(island).or_default().push(self.netlist.node_name(NodeId(node)));
            }
        }
        islands
    }

    fn is_swept(&self, id: ElementId) -> bool {
        let target = SweepTarget::Element(id);
        self.netlist.commands.analyses.iter().any(
            |card| matches!(&card.analysis, Analysis::Dc(sweeps) if sweeps.iter().any(|sweep| sweep.target == target)),
        )
    }

    /// A source's value in the operating point of the first analysis that needs one.
    fn value_at_operating_point(&self, source: &SourceTerm) -> f64 {
        let first = self
            .netlist
            .commands
            .analyses
            .iter()
            .map(|card| &card.analysis)
            .find(|analysis| self.starts_from_operating_point(analysis));
        match (first, &source.waveform) {
            (Some(Analysis::Transient(spec)), Some(waveform)) => {
                waveform.with_timing(TransientTiming::of(spec)).value(0.0)
            }
            _ => source.dc,
        }
    }

    /// Reports each island into which current sources force a net DC current, unless an `.ic` card holds it.
    fn find_currents_without_return(
        &mut self,
        islands: &BTreeMap<u32, Vec<&str>>,
        sources: &[(ElementId, SourceTerm)],
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let mut injections = BTreeMap::<u32, Vec<(ElementId, f64)>>::new();
        for (id, source) in
            sources.iter().filter(|(id, _)| self.netlist.element(*id).kind == ElementKind::CurrentSource)
        {
            let ends = [source.output.0, source.output.1].map(|end| self.conducting.find(end.0));
            for (island, sign) in ends.into_iter().zip([-1.0, 1.0]) {
                if ends[0] != ends[1] && islands.contains_key(&island) {
                    injections
                        .entry(island)
                        .or_default()
                        .push((*id, sign * source.gain * self.value_at_operating_point(source)));
                }
            }
        }
        for (island, currents) in injections {
            let (net, gross) = currents.iter().fold((0.0, 0.0), |(net, gross), (_, i)| (net + i, gross + f64::abs(*i)));
            let mut held = initial_voltages(self.netlist).flat_map(|(across, _)| [across.0, across.1]);
            let is_held = held.any(|node| self.conducting.find(node.0) == island);
            if is_held || f64::abs(net) <= 1e-12 * gross && !currents.iter().any(|&(id, _)| self.is_swept(id)) {
                continue;
            }
            let names: Vec<_> = currents.iter().map(|&(id, _)| self.netlist.element_name(id)).collect();
            let message = format!(
                "the DC current of {} has no return path from node {}",
                join_names(&names),
                join_names(&islands[&island])
            );
            let hint = "give the node a resistor to ground, or start a transient with `uic`";
            diagnostics.push(Diagnostic::error(message).at(self.netlist.element(currents[0].0).span).hint(hint));
        }
    }

    /// Warns of islands, and of nodes that only one element touches.
    fn warn(&self, islands: &BTreeMap<u32, Vec<&str>>, uses: &[(u32, ElementId)], diagnostics: &mut Vec<Diagnostic>) {
        let span = |node: usize| self.netlist.element(uses[node].1).span;
        let floating = islands.iter().map(|(&island, nodes)| {
            let (subject, verb) = if nodes.len() == 1 { ("node", "has") } else { ("nodes", "have") };
            Diagnostic::warning(format!("{subject} {} {verb} no DC path to ground", join_names(nodes)))
                .at(span(island as usize))
                .hint("a tiny leak to ground stands in for one")
        });
        report_some(floating, "groups of nodes have no DC path to ground", diagnostics);

        let is_dangling =
            |node: usize| uses[node].0 == 1 && !may_dangle(self.netlist, self.netlist.element(uses[node].1));
        let dangling = (1..uses.len()).filter(|&node| is_dangling(node) && !islands.contains_key(&(node as u32)));
        let dangling = dangling.map(|node| {
            let (name, element) = (self.netlist.nodes.get(node as u32), self.netlist.element_name(uses[node].1));
            Diagnostic::warning(format!("node {name} is used only once, by {element}"))
                .at(span(node))
                .hint("check the spelling of the node's name")
        });
        report_some(dangling, "nodes are used only once", diagnostics);
    }
}

/// Whether a node that only this element touches is normal. An unloaded output is there to be plotted, and a power
/// grid's 0 V source, which models a via, may lead nowhere.
fn may_dangle(netlist: &Netlist, element: &Element) -> bool {
    match element.kind {
        ElementKind::VoltageSource => element.value == Some(0.0) && element.detail().signal.is_none(),
        _ => netlist.form(element).may_be_unloaded,
    }
}

/// Reports the first few findings, and counts the rest.
fn report_some(mut found: impl Iterator<Item = Diagnostic>, summary: &str, diagnostics: &mut Vec<Diagnostic>) {
    diagnostics.extend(found.by_ref().take(MAX_REPORTED));
    let rest = found.count();
    if rest > 0 {
        diagnostics.push(Diagnostic::warning(format!("{rest} more {summary}")));
    }
}

/// Whether the part makes a branch's voltage depend on some current, as a series resistance does.
fn depends_on_a_current(part: &Part, branch: Unknown, units: &[UnknownUnit]) -> bool {
    let in_row = |output: &Pair| output.0 == branch || output.1 == branch;
    let is_current =
        |control: &Pair| [control.0, control.1].iter().any(|end| units[end.index()] == UnknownUnit::Ampere);
    match part {
        Part::Static(term) => term.gain != 0.0 && in_row(&term.output) && is_current(&term.control),
        Part::Nonlinear(kernel) => kernel.flows().iter().any(in_row) && kernel.controls().iter().any(is_current),
        _ => false,
    }
}
