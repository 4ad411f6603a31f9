//! The designable elements, and the values being tried for them.

use crate::netlist::{ElementId, Netlist};
use crate::tui::deck::Tuned;

/// IEC 60063
const E24: [u8; 24] = [10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91];

/// Kept by name, since reading the deck again renumbers its elements.
#[derive(Clone, Debug)]
pub struct Knob {
    pub name: String,
    /// The netlist's value. None for a recovered knob, until the deck has loaded.
    pub written: Option<f64>,
    pub value: f64,
}

impl Knob {
    pub fn is_turned(&self) -> bool {
        self.written != Some(self.value)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tuning {
    knobs: Vec<Knob>,
}

impl Tuning {
    pub fn knob(&self, name: &str) -> Option<&Knob> {
        self.knobs.iter().find(|knob| knob.name == name)
    }

    /// Makes the element designable, if it is not yet.
    pub fn mark(&mut self, id: ElementId, netlist: &Netlist) -> Result<&mut Knob, String> {
        let name = netlist.element_name(id);
        let index = self.knobs.iter().position(|knob| knob.name == name).unwrap_or(self.knobs.len());
        if index == self.knobs.len() {
            let value = netlist.element(id).value.ok_or_else(|| format!("{name} has no value of its own to tune"))?;
            self.knobs.push(Knob { name: name.to_owned(), written: Some(value), value });
        }
        Ok(&mut self.knobs[index])
    }

    pub fn unmark(&mut self, name: &str) {
        self.knobs.retain(|knob| knob.name != name);
    }

    pub fn revert(&mut self) {
        self.knobs.iter_mut().for_each(|knob| knob.value = knob.written.unwrap_or(knob.value));
    }

    /// The knobs that have been turned.
    pub fn turned(&self) -> impl Iterator<Item = &Knob> {
        self.knobs.iter().filter(|knob| knob.is_turned())
    }

    pub fn tuned(&self) -> Tuned {
        self.turned().map(|knob| (knob.name.clone(), knob.value)).collect()
    }

    pub fn restore(&mut self, tuned: &Tuned) {
        self.knobs = tuned.iter().map(|(name, &value)| Knob { name: name.clone(), written: None, value }).collect();
    }

    pub fn designable(&self, netlist: &Netlist) -> Vec<ElementId> {
        self.knobs.iter().filter_map(|knob| netlist.find_element(&knob.name)).collect()
    }

    /// What to change in an untuned netlist. A value that has been edited there wins over its knob.
    pub fn changes(&self, written: &Netlist) -> Vec<(ElementId, f64)> {
        let change = |knob: &Knob| {
            let id = written.find_element(&knob.name)?;
            let present = written.element(id).value?;
            knob.written.is_none_or(|old| old == present).then_some((id, knob.value))
        };
        self.turned().filter_map(change).collect()
    }

    /// Makes the knobs say what is being simulated.
    pub fn follow(&mut self, written: &Netlist, tuned: &Netlist) {
        let follow = |knob: Knob| {
            let id = written.find_element(&knob.name)?;
            Some(Knob { written: Some(written.element(id).value?), value: tuned.element(id).value?, ..knob })
        };
        self.knobs = std::mem::take(&mut self.knobs).into_iter().filter_map(follow).collect();
    }
}

/// The next E24 value of larger or smaller magnitude. `value` is finite and not zero.
pub fn next_preferred(value: f64, larger: bool) -> f64 {
    let (size, decade) = (value.abs(), value.abs().log10().floor() as i32);
    // Parsing gives the same number as typing `4.7n` would; multiplying might miss it by a bit.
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
