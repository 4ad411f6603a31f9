//! One element's terminal voltages, currents, power and operating region at a solution.

use super::Circuit;
use crate::device::{ModelCache, Part, Region, Unknown};
use crate::netlist::{ElementId, NodeId};

/// The currents are the static ones, from `f(x)` alone, so a capacitance passes none.
#[derive(Clone, Debug, PartialEq)]
pub struct ElementReading {
    /// To ground, for each terminal.
    pub voltages: Vec<f64>,
    /// Into each terminal.
    pub currents: Vec<f64>,
    pub region: Region,
    /// Watts taken in. Negative for a source that delivers.
    pub power: f64,
}

impl Circuit {
    pub fn reading(&self, id: ElementId, x: &[f64]) -> ElementReading {
        let voltages: Vec<f64> = self.netlist.element(id).nodes.iter().map(|node| x[node.0 as usize]).collect();
        let (size, element) = (self.size(), self.detach(id, &mut ModelCache::default()));
        let (parts, value) = (&element.parts, |unknown| element.value(unknown, x));
        let mut currents = vec![0.0; voltages.len()];
        for part in parts {
            part.flows(&value, &mut |output, current, _| {
                for (end, current) in [(output.0, current), (output.1, -current)] {
                    if let Some(terminal) = end.index().checked_sub(size) {
                        currents[terminal] += current;
                    }
                }
            });
        }
        let power = voltages.iter().zip(&currents).map(|(v, i)| v * i).sum();
        ElementReading { region: region_of(parts, &value), voltages, currents, power }
    }

    /// The elements that contribute to an unknown's equation: those connected to a node, or the owner of any other
    /// unknown.
    pub fn elements_at(&self, unknown: Unknown) -> Vec<ElementId> {
        if let Some(owner) = self.layout.owner(unknown) {
            return vec![owner];
        }
        self.netlist.element_ids().filter(|&id| self.netlist.element(id).nodes.contains(&NodeId(unknown.0))).collect()
    }

    /// For each device that has operating regions, its region in each of the solutions.
    pub fn regions(&self, solutions: &[&[f64]]) -> Vec<(ElementId, Vec<Region>)> {
        let mut models = ModelCache::default();
        let with_model = self.netlist.element_ids().filter(|&id| self.netlist.element(id).detail().model.is_some());
        let regions = with_model.filter_map(|id| {
            let parts = self.parts_in(&self.netlist, id, &mut models)?;
            let regions: Vec<_> = solutions.iter().map(|x| region_of(&parts, &|unknown| x[unknown.index()])).collect();
            regions.iter().any(|&region| region != Region::None).then_some((id, regions))
        });
        regions.collect()
    }
}

/// The operating region of the first nonlinear part that has one.
fn region_of(parts: &[Part], x: &dyn Fn(Unknown) -> f64) -> Region {
    let region = |part: &Part| {
        let Part::Nonlinear(kernel) = part else { return None };
        let at: Vec<f64> = kernel.controls().iter().map(|pair| x(pair.0) - x(pair.1)).collect();
        Some(kernel.region(&at)).filter(|&region| region != Region::None)
    };
    parts.iter().find_map(region).unwrap_or(Region::None)
}
