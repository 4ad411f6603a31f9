//! The vectors of a plot that hold operating quantities and parameters of devices, such as `@m1[gm]`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{PlotColumn, VectorType};
use crate::circuit::{Circuit, DetachedElement, wanted};
use crate::device::{DeviceState, ModelCache, OperatingQuantity};

/// Those that the deck's probes read, in the order of their first mention.
#[derive(Default)]
pub struct DeviceVectors {
    pub columns: Vec<PlotColumn>,
    /// For each column, the value if it is a parameter's.
    constants: Vec<f64>,
    /// Each element is evaluated once for all its quantities, which are listed with their columns.
    elements: Vec<(DetachedElement, Vec<(usize, &'static OperatingQuantity)>)>,
}

fn type_of(unit: &str) -> VectorType {
    match unit {
        "V" => VectorType::Voltage,
        "A" => VectorType::Current,
        "S" => VectorType::Conductance,
        "F" => VectorType::Capacitance,
        "Hz" => VectorType::Frequency,
        _ => VectorType::Plain,
    }
}

impl DeviceVectors {
    pub fn of(circuit: &Circuit) -> Self {
        let (netlist, mut vectors, mut models) = (circuit.netlist(), Self::default(), ModelCache::default());
        let (mut seen, mut positions) = (FxHashSet::default(), FxHashMap::default());
        for name in wanted::device_vectors(&netlist.commands).filter(|&name| seen.insert(name)) {
            let Some((id, wanted)) = netlist.find_device_vector(name) else { continue };
            let quantity = circuit.device(id).quantity(wanted);
            if let Some(quantity) = quantity {
                let position = *positions.entry(id).or_insert_with(|| {
                    vectors.elements.push((circuit.detach(id, &mut models), Vec::new()));
                    vectors.elements.len() - 1
                });
                vectors.elements[position].1.push((vectors.columns.len(), quantity));
            }
            vectors.constants.push(circuit.element_value(id, wanted, None).unwrap_or(f64::NAN));
            let kind = type_of(quantity.map_or("", |quantity| quantity.unit));
            vectors.columns.push(PlotColumn { name: name.to_owned(), kind });
        }
        vectors
    }

    /// Appends their values in the solution `x`.
    #[inline]
    pub fn gather(&self, x: &[f64], row: &mut Vec<f64>) {
        let first = row.len();
        row.extend_from_slice(&self.constants);
        for (element, quantities) in &self.elements {
            element.with_state(x, |state: &DeviceState| {
                quantities.iter().for_each(|&(column, quantity)| row[first + column] = (quantity.value)(state));
            });
        }
    }
}
