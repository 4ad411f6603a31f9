//! A netlist as equations: `f(x) + d/dt q(x) = b(t)`, by modified nodal analysis (MNA).
//!
//! `x` holds the node voltages, then branch currents, then the devices' internal unknowns. A node's row is Kirchhoff's
//! current law, with currents that leave the node counted as positive. Unknown 0 is ground, with the equation
//! `x[0] = 0`, so that no stamp has to test for it. Linear parts are summed once into `G = df/dx` and `C = dq/dx`.

mod assemble;
mod couplings;
mod layout;
mod loops;
mod quantities;
mod reading;
mod rounding;
mod topology;
pub mod two_graph;
mod unused;
pub mod wanted;

use std::sync::Arc;

pub use layout::{UnknownLayout, current_name};
pub use loops::BranchLoop;
pub use quantities::DetachedElement;
pub use reading::ElementReading;
use topology::Topology;
pub use topology::{FixedBy, SHORT_AT_DC, join_names};

use crate::device::{
    DeviceGroups, LinearTerm, Linearisation, ModelCache, Pair, Part, SourceTerm, Unknown, UnknownUnit,
};
use crate::linalg::Pattern;
use crate::netlist::{Diagnostic, ElementId, Netlist, NodeId, Options, Quantity};

/// Immutable, and shared by every solver that works on it.
pub struct Circuit {
    netlist: Arc<Netlist>,
    layout: Arc<UnknownLayout>,
    /// The sparsity pattern that `G` and `C` share.
    pattern: Arc<Pattern>,
    /// The slot of each row's diagonal entry.
    diagonal: Arc<[u32]>,
    topology: Arc<Topology>,
    /// For each of the topology's loops, the terms that give it no flux at DC. They are not in `G`.
    loop_terms: Vec<Vec<LinearTerm>>,
    /// `G` and `C` of the linear parts alone.
    linear: Linearisation,
    /// The independent sources, which make up `b(t)`.
    sources: Vec<(ElementId, SourceTerm)>,
    small_signal: Vec<LinearTerm>,
    delays: Vec<(LinearTerm, f64)>,
    /// The nonlinear parts, grouped by type.
    device_groups: DeviceGroups,
}

impl Circuit {
    /// Builds every device and checks the topology. None if any diagnostic is an error.
    pub fn build(netlist: Netlist) -> (Option<Self>, Vec<Diagnostic>) {
        assemble::build(Arc::new(netlist))
    }

    /// Builds the circuit of a netlist that differs from this one's only in values. It keeps the unknowns and the
    /// pattern, so that a solver's ordering stays valid. If a value has changed a device's structure, the circuit is
    /// built from scratch instead.
    pub fn restamp(&self, netlist: Netlist) -> Result<Self, Diagnostic> {
        let netlist = Arc::new(netlist);
        if let Some(circuit) = assemble::restamp(self, &netlist) {
            return Ok(circuit);
        }
        let (circuit, diagnostics) = assemble::build(netlist);
        let error = diagnostics.into_iter().find(Diagnostic::is_error);
        circuit.ok_or_else(|| error.unwrap_or_else(|| Diagnostic::error("the circuit cannot be built")))
    }

    pub fn netlist(&self) -> &Netlist {
        &self.netlist
    }

    pub fn options(&self) -> &Options {
        &self.netlist.options
    }

    pub fn layout(&self) -> &UnknownLayout {
        &self.layout
    }

    /// The length of `x`: the number of unknowns, and one for ground.
    pub fn size(&self) -> usize {
        self.pattern.size()
    }

    pub fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    pub fn diagonal(&self) -> &[u32] {
        &self.diagonal
    }

    /// `G` and `C` of the linear parts, leaks and shunts included. The offset vectors are empty in a linear circuit.
    pub fn linear(&self) -> &Linearisation {
        &self.linear
    }

    pub fn is_linear(&self) -> bool {
        self.device_groups.is_empty()
    }

    pub fn sources(&self) -> &[(ElementId, SourceTerm)] {
        &self.sources
    }

    /// The terms that the frequency-domain analyses add to `G`.
    pub fn small_signal(&self) -> &[LinearTerm] {
        &self.small_signal
    }

    /// The terms that act after a delay, with the delay. They are not in `G`.
    pub fn delays(&self) -> &[(LinearTerm, f64)] {
        &self.delays
    }

    /// The terms of `f` that hold at DC alone: the delayed ones, which then act at once, and those of the loops.
    pub fn dc_terms(&self) -> impl Iterator<Item = &LinearTerm> {
        self.delays.iter().map(|(term, _)| term).chain(self.loop_terms.iter().flatten())
    }

    /// A loop of sources and inductors whose voltages do not add up to zero at the DC solution `x`, and their sum.
    pub fn conflicting_loop(&self, x: &[f64]) -> Option<(&BranchLoop, f64)> {
        let sum = |terms: &Vec<LinearTerm>| terms.iter().map(|term| term.gain * term.control.of(x)).sum::<f64>().abs();
        self.topology.loops.iter().zip(self.loop_terms.iter().map(sum)).find(|(_, volts)| *volts > self.options().vntol)
    }

    /// The voltages on the `.ic` cards, each with what fixes it already.
    pub fn initial_voltages(&self) -> impl Iterator<Item = (Pair, f64, FixedBy)> + '_ {
        let voltages = topology::initial_voltages(&self.netlist).zip(&self.topology.initial_voltages);
        voltages.map(|((across, volts), &fixed_by)| (across, volts, fixed_by))
    }

    pub fn device_groups(&self) -> &DeviceGroups {
        &self.device_groups
    }

    /// Whether each unknown is a voltage or a current.
    pub fn units(&self) -> &[UnknownUnit] {
        self.layout.units()
    }

    /// `v(out)`, `i(v1)`, `v(d1#anode)`
    pub fn unknown_name(&self, unknown: Unknown) -> String {
        self.layout.name(unknown, &self.netlist)
    }

    /// The unknown with this name, in any case. A bare name is a node's.
    pub fn find_unknown(&self, name: &str) -> Option<Unknown> {
        let mut name = name.to_lowercase();
        // The inner nodes of a wrapped transistor go by its label, and answer to its full name too.
        if let Some((element, _)) = name.get(2..).and_then(|inside| inside.rsplit_once('#'))
            && let Some(id) = self.netlist.element_names.find(element).map(ElementId)
        {
            name.replace_range(2..2 + element.len(), self.netlist.element_label(id));
        }
        let node = name.strip_prefix("v(").and_then(|rest| rest.strip_suffix(')')).unwrap_or(&name);
        match self.netlist.find_node(node) {
            Some(NodeId(node)) => Some(Unknown(node)),
            None => (self.netlist.nodes.len()..self.size())
                .map(|index| Unknown(index as u32))
                .find(|&unknown| self.unknown_name(unknown) == name),
        }
    }

    /// The two unknowns whose difference is this quantity. None for a current that is not an unknown, because nothing
    /// in the deck refers to it.
    pub fn locate(&self, quantity: Quantity) -> Option<Pair> {
        self.layout.locate(quantity)
    }

    /// The element that has a kernel with guards whose first flow is this. It searches every element.
    pub fn element_with_events(&self, flow: Pair) -> Option<ElementId> {
        let is_it = |part: &Part| matches!(part, Part::Nonlinear(kernel) if kernel.is_guarded_at(flow));
        let mut models = ModelCache::default();
        self.netlist.element_ids().find(|&id| self.parts_in(&self.netlist, id, &mut models).iter().flatten().any(is_it))
    }

    /// The parts of one element, ammeters included.
    pub fn parts(&self, id: ElementId) -> Vec<Part> {
        self.parts_in(&self.netlist, id, &mut ModelCache::default()).unwrap_or_default()
    }

    /// The parts that an element has in a copy of the netlist with other values, on this circuit's unknowns. None if
    /// the device rejects the values, or needs other unknowns. `models` must be empty, or filled from the same copy.
    pub fn parts_in(&self, netlist: &Netlist, id: ElementId, models: &mut ModelCache) -> Option<Vec<Part>> {
        let mut parts = Vec::new();
        assemble::rebuild(&self.layout, netlist, id, None, models, &mut parts).then_some(parts)
    }
}
