//! What a flat netlist remembers of its subcircuits, so that people can use the names that they wrote.

use rustc_hash::FxHashMap;

use super::{ElementId, Names, NodeId, Span};

/// The instances of subcircuits, with the nodes that their ports are joined to.
#[derive(Clone, Debug, Default)]
pub struct Instances {
    pub(super) names: Names,
    /// For each name, the card of its subcircuit and where its nodes begin in `nodes`.
    calls: Vec<(Span, usize)>,
    nodes: Vec<NodeId>,
    /// The ports of each subcircuit in use, by its card.
    ports: FxHashMap<Span, Vec<String>>,
}

impl Instances {
    /// Records the ports of the instance whose name was added last.
    pub(super) fn add_ports(&mut self, subcircuit: Span, ports: &[String], nodes: &[NodeId]) {
        self.ports.entry(subcircuit).or_insert_with(|| ports.to_vec());
        self.calls.push((subcircuit, self.nodes.len()));
        self.nodes.extend_from_slice(nodes);
    }

    /// The outer node of a port such as `x1.x2.out`.
    pub(super) fn find_port(&self, name: &str) -> Option<NodeId> {
        let (instance, port) = name.rsplit_once('.')?;
        let (subcircuit, first) = self.calls.get(self.names.find(instance)? as usize)?;
        Some(self.nodes[first + self.ports[subcircuit].iter().position(|known| known == port)?])
    }
}

/// The instances of subcircuits that are in effect one transistor.
#[derive(Clone, Debug, Default)]
pub struct Wrappers {
    names: Names,
    /// The transistor of each name, in ascending order. Of several wrappers around one, the outermost comes last.
    transistors: Vec<ElementId>,
}

impl Wrappers {
    pub(super) fn add(&mut self, name: &str, transistor: ElementId) {
        if self.names.insert(name).1 {
            self.transistors.push(transistor);
        }
    }

    pub(super) fn find(&self, name: &str) -> Option<ElementId> {
        self.names.find_element(name).map(|index| self.transistors[index as usize])
    }

    pub(super) fn name_of(&self, id: ElementId) -> Option<&str> {
        let last = self.transistors.partition_point(|&other| other <= id).checked_sub(1)?;
        (self.transistors[last] == id).then(|| self.names.get(last as u32))
    }
}
