//! Flattens one subcircuit as a circuit of its own, for model reduction.

use super::Expander;
use super::scope::{ExpansionScope, Namespace};
use crate::netlist::{Diagnostic, Netlist, NodeId, Result};

impl Expander<'_> {
    /// Gives its netlist, and the nodes of the pins that are not grounded, in order.
    pub(super) fn standalone_subcircuit(mut self, name: &str, grounded: &[String]) -> Result<(Netlist, Vec<NodeId>)> {
        let (_, blank) = self.prepare();
        let name = name.to_lowercase();
        let known = &self.scope().subcircuits;
        let subcircuit =
            *known.get(&*name).ok_or_else(|| self.undefined("subcircuit", &name, known.keys().copied()))?;
        let grounded: Vec<String> = grounded.iter().map(|pin| pin.to_lowercase()).collect();
        if let Some(pin) = grounded.iter().find(|pin| !subcircuit.ports.contains(pin)) {
            let error = Diagnostic::error(format!("subcircuit `{name}` has no pin `{pin}`")).at(subcircuit.span);
            return Err(error.hint(format!("its pins: {}", subcircuit.ports.join(" "))));
        }
        if let Some(pin) = grounded.iter().find(|pin| self.is_global(pin)) {
            return Err(Diagnostic::error(format!("pin `{pin}` is a global node, and cannot be grounded")));
        }

        let node_of = |pin: &String| if grounded.contains(pin) { NodeId::GROUND } else { self.node(pin) };
        let mut pins: Vec<NodeId> = subcircuit.ports.iter().map(node_of).collect();
        let namespace =
            Namespace { prefix: String::new(), ports: subcircuit.ports.iter().cloned().zip(pins.clone()).collect() };
        self.reserve(subcircuit.items.iter());
        self.expand(ExpansionScope::new(namespace, 1.0, Some(subcircuit), 0), subcircuit, Vec::new());
        self.resolve_references();
        pins.retain(|&pin| pin != NodeId::GROUND);
        Ok((self.finish(Netlist { title: name, ..blank }, &[]), pins))
    }
}
