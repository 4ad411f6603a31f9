//! The real linear solver that `.options solver=` chooses.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::{LinearError, Lu, Pattern, SolverKind, SolverSettings, Stop};

#[derive(Clone, Debug)]
pub struct LinearSolver {
    lu: Lu<f64>,
    settings: SolverSettings,
    stop: Stop,
}

impl LinearSolver {
    pub fn new(pattern: Arc<Pattern>, settings: SolverSettings, _linear_circuit: bool) -> Self {
        Self { lu: Lu::new(pattern), settings, stop: Stop::default() }
    }

    pub fn set_cancel(&mut self, cancel: Arc<AtomicBool>) {
        self.stop.cancel = Some(cancel);
    }

    pub fn factor(&mut self, values: &[f64]) -> Result<(), LinearError> {
        match self.settings.kind {
            SolverKind::Auto | SolverKind::Lu => self.lu.factor_until(values, &self.stop),
            _ => Err(LinearError::NotApplicable("only LU is available".into())),
        }
    }

    pub fn solve(&mut self, rhs: &mut [f64]) -> Result<(), LinearError> {
        self.lu.solve(rhs);
        Ok(())
    }

    pub fn describe(&self) -> String {
        "sparse LU".into()
    }

    pub fn bytes(&self) -> usize {
        self.lu.bytes()
    }

    pub fn factoring_is_costly(&self) -> bool {
        self.lu.factor_entries() > 20_000
    }
}
