//! Moving a solved circuit to a neighbouring one, as a DC sweep does.

use std::sync::Arc;

use super::{InitialGuess, Newton, Settings};
use crate::circuit::Circuit;
use crate::netlist::ElementId;

impl Newton {
    /// Gives these independent sources other DC values.
    pub fn set_sources(&mut self, values: &[(ElementId, f64)]) {
        let circuit = Arc::clone(self.circuit());
        self.equations.bias.fill(0.0);
        for (id, drive) in circuit.sources() {
            let value = values.iter().find(|(other, _)| other == id).map_or(drive.dc, |&(_, value)| value);
            drive.output.add_to(&mut self.equations.bias, drive.gain * value);
        }
    }

    /// Goes on with another circuit. False if its unknowns differ, so that the last solution means nothing in it.
    pub fn set_circuit(&mut self, circuit: Arc<Circuit>) -> bool {
        let is_alike = Arc::ptr_eq(circuit.pattern(), self.circuit().pattern());
        if is_alike {
            self.equations.replace_circuit(circuit);
        } else {
            *self = Self::new(circuit, self.settings, &InitialGuess::default());
        }
        is_alike
    }

    /// Starts a new solve at the solution of a neighbouring circuit, or from a fresh start.
    pub fn start_near(&mut self, solution: Option<&[f64]>, settings: Settings) {
        self.settings = settings;
        let Some(solution) = solution else { return self.restart(&InitialGuess::default()) };
        self.x.copy_from_slice(solution);
        self.equations.banks.settle(solution);
        self.evaluate_afresh();
        self.resume(true);
    }
}
