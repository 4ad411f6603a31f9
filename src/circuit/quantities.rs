//! An element's operating quantities and parameters by name: what ngspice writes as `@m1[gm]`.

use std::sync::Arc;

use super::{Circuit, assemble};
use crate::device::{Device, DeviceState, ModelCache, OperatingQuantity, Part, Unknown};
use crate::netlist::{ElementId, Netlist};

/// An element built on temporary unknowns, one for each terminal, so that two terminals on the same node still have
/// separate currents and capacitances. It is built once, and can then be read at any number of solutions.
pub struct DetachedElement {
    netlist: Arc<Netlist>,
    id: ElementId,
    pub(super) parts: Vec<Part>,
    /// The temporary unknowns, which follow the circuit's own.
    terminals: Vec<Unknown>,
}

impl DetachedElement {
    /// The value of an unknown in the circuit's solution `x`. A temporary one has that of its terminal's node.
    pub(super) fn value(&self, unknown: Unknown, x: &[f64]) -> f64 {
        match self.terminals.iter().position(|&terminal| terminal == unknown) {
            Some(terminal) => x[self.netlist.element(self.id).nodes[terminal].0 as usize],
            None => x[unknown.index()],
        }
    }

    /// Calls `read` with the device's state in the solution `x`. None for an element that has no kernel.
    pub fn with_state<T>(&self, x: &[f64], read: impl FnOnce(&DeviceState) -> T) -> Option<T> {
        let (value, model) = (|unknown| self.value(unknown, x), self.netlist.model_of(self.id));
        DeviceState::new(&self.parts, &self.terminals, model, &value).map(|state| read(&state))
    }
}

impl Circuit {
    /// `models` must be empty, or filled from this circuit.
    pub fn detach(&self, id: ElementId, models: &mut ModelCache) -> DetachedElement {
        let unknowns = (self.size() as u32..).map(Unknown);
        let terminals: Vec<_> = unknowns.take(self.netlist.element(id).nodes.len()).collect();
        let mut parts = Vec::new();
        assemble::rebuild(&self.layout, &self.netlist, id, Some(&terminals), models, &mut parts);
        DetachedElement { netlist: Arc::clone(&self.netlist), id, parts, terminals }
    }

    pub fn device(&self, id: ElementId) -> &'static Device {
        Device::of(self.netlist.element(id), self.netlist.devices)
    }

    /// Each quantity that the element reports, with its value in the solution `x`.
    pub fn operating_quantities(&self, id: ElementId, x: &[f64]) -> Vec<(&'static OperatingQuantity, f64)> {
        let quantities = self.device(id).quantities;
        if quantities.is_empty() {
            return Vec::new();
        }
        let read = |state: &DeviceState| quantities.iter().map(|about| (about, (about.value)(state))).collect();
        self.detach(id, &mut ModelCache::default()).with_state(x, read).unwrap_or_default()
    }

    /// The value of `@element[name]`. That is, in this order: an operating quantity, the power `p`, a terminal's static
    /// current (`i`, `ic`), a parameter of the element, or one of its model. Only a parameter needs no solution `x`.
    pub fn element_value(&self, id: ElementId, name: &str, x: Option<&[f64]>) -> Option<f64> {
        let (device, element) = (self.device(id), self.netlist.element(id));
        if let Some(quantity) = device.quantity(name) {
            return self.detach(id, &mut ModelCache::default()).with_state(x?, quantity.value);
        }
        match self.netlist.terminal_of_current(id, name) {
            Some(terminal) => Some(self.reading(id, x?).currents[terminal]),
            None if name == "p" => Some(self.reading(id, x?).power),
            None => device.parameter(element, self.netlist.model_of(id), self.options(), name),
        }
    }
}
