//! The table's columns of operating quantities, which take the place of voltage, current, power and value.

use crate::circuit::Circuit;
use crate::device::OperatingQuantity;
use crate::netlist::{ElementId, engineering};
use crate::tui::solution::Solution;

/// The quantities that the circuit's devices report, each name once.
pub fn offered_quantities(circuit: &Circuit) -> Vec<&'static OperatingQuantity> {
    let mut offered: Vec<&OperatingQuantity> = Vec::new();
    let mut devices = Vec::new();
    for id in circuit.netlist().element_ids() {
        let device = circuit.netlist().element(id).device;
        if !devices.contains(&device) {
            devices.push(device);
            for quantity in circuit.device(id).quantities {
                if !offered.iter().any(|known| known.is_named(quantity.name)) {
                    offered.push(quantity);
                }
            }
        }
    }
    offered
}

/// The element's value for each name, or nothing where it has no such quantity.
pub fn quantity_cells(names: &[&str], id: ElementId, solution: Option<&Solution>) -> Vec<String> {
    let values = solution.map(|solution| solution.circuit.operating_quantities(id, &solution.x)).unwrap_or_default();
    let cell = |name: &&str| {
        let &(about, value) = values.iter().find(|(about, _)| about.is_named(name))?;
        // A longer unit would not fit the column.
        let unit = if about.unit.len() > 2 { "" } else { about.unit };
        Some(engineering(if value.abs() < 1e-18 { 0.0 } else { value }, if unit.len() > 1 { 3 } else { 4 }, unit))
    };
    names.iter().map(|name| cell(name).unwrap_or_default()).collect()
}
