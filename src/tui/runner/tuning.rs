//! Live tuning: the elements marked as designable, and the values being tried in place of the netlist's.

use crate::netlist::{ElementId, Netlist};
use crate::tui::deck::TunedValues;

/// The E24 series of preferred component values, from IEC 60063.
const E24: [u8; 24] = [10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91];

/// A designable element's value. The element is identified by name, since parsing again renumbers elements.
#[derive(Clone, Debug)]
pub struct TunableValue {
    pub name: String,
    /// The value in the netlist. None after recovery, until the deck has loaded.
    pub netlist_value: Option<f64>,
    /// The value to simulate.
    pub value: f64,
}

impl TunableValue {
    pub fn is_changed(&self) -> bool {
        self.netlist_value != Some(self.value)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tuning {
    tunables: Vec<TunableValue>,
}

impl Tuning {
    pub fn tunable(&self, name: &str) -> Option<&TunableValue> {
        self.tunables.iter().find(|tunable| tunable.name == name)
    }

    /// Makes the element designable, if it is not yet.
    pub fn mark(&mut self, id: ElementId, netlist: &Netlist) -> Result<&mut TunableValue, String> {
        let name = netlist.element_name(id);
        let index = self.tunables.iter().position(|tunable| tunable.name == name).unwrap_or(self.tunables.len());
        if index == self.tunables.len() {
            let value = netlist.element(id).value.ok_or_else(|| format!("{name} has no value of its own to tune"))?;
            self.tunables.push(TunableValue { name: name.to_owned(), netlist_value: Some(value), value });
        }
        Ok(&mut self.tunables[index])
    }

    pub fn unmark(&mut self, name: &str) {
        self.tunables.retain(|tunable| tunable.name != name);
    }

    pub fn revert(&mut self) {
        self.tunables.iter_mut().for_each(|tunable| tunable.value = tunable.netlist_value.unwrap_or(tunable.value));
    }

    /// The values that differ from the netlist's.
    pub fn changed(&self) -> impl Iterator<Item = &TunableValue> {
        self.tunables.iter().filter(|tunable| tunable.is_changed())
    }

    pub fn tuned(&self) -> TunedValues {
        self.changed().map(|tunable| (tunable.name.clone(), tunable.value)).collect()
    }

    pub fn restore(&mut self, tuned: &TunedValues) {
        self.tunables = tuned
            .iter()
            .map(|(name, &value)| TunableValue { name: name.clone(), netlist_value: None, value })
            .collect();
    }

    pub fn designable(&self, netlist: &Netlist) -> Vec<ElementId> {
        self.tunables.iter().filter_map(|tunable| netlist.find_element(&tunable.name)).collect()
    }

    /// The values to set in the `untuned` netlist. If an element's value has been edited since it was tuned, the edit
    /// wins.
    pub fn changes(&self, untuned: &Netlist) -> Vec<(ElementId, f64)> {
        let change = |tunable: &TunableValue| {
            let id = untuned.find_element(&tunable.name)?;
            let present = untuned.element(id).value?;
            tunable.netlist_value.is_none_or(|old| old == present).then_some((id, tunable.value))
        };
        self.changed().filter_map(change).collect()
    }

    /// Reads both values of each element from the netlists just built, and forgets elements that no longer have a
    /// value.
    pub fn synchronise(&mut self, untuned: &Netlist, tuned: &Netlist) {
        let follow = |tunable: TunableValue| {
            let id = untuned.find_element(&tunable.name)?;
            Some(TunableValue {
                netlist_value: Some(untuned.element(id).value?),
                value: tuned.element(id).value?,
                ..tunable
            })
        };
        self.tunables = std::mem::take(&mut self.tunables).into_iter().filter_map(follow).collect();
    }
}

/// The next E24 value of larger or smaller magnitude. `value` is finite and not zero.
pub fn next_preferred(value: f64, larger: bool) -> f64 {
    let (size, decade) = (value.abs(), value.abs().log10().floor() as i32);
    // Parsing gives exactly the number that typing `4.7n` would. Multiplying could differ in the last bit.
    let decade_of = |exponent| E24.iter().filter_map(move |digits| format!("{digits}e{exponent}").parse::<f64>().ok());
    let mut series = (decade - 2..=decade + 1).flat_map(decade_of);
    let next = match larger {
        true => series.find(|&other| other > size * (1.0 + 1e-9)),
        false => series.rfind(|&other| other < size * (1.0 - 1e-9)),
    };
    next.unwrap_or(size).copysign(value)
}

#[cfg(test)]
mod tests {
    use super::next_preferred;

    #[test]
    fn steps_follow_the_e24_series_across_decades() {
        assert_eq!([4.7e-9, 9.1e3, 500.0, -1.0].map(|value| next_preferred(value, true)), [5.1e-9, 1e4, 510.0, -1.1]);
        assert_eq!([1e3, 1e-6, 500.0].map(|value| next_preferred(value, false)), [910.0, 9.1e-7, 470.0]);
        assert_eq!((0..24).fold(3.3, |value, _| next_preferred(value, true)), 33.0);
    }
}
