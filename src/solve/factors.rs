//! The factors of the Jacobian `J = G + a0 C`, computed again only when it has changed.
//!
//! In a linear circuit `J` changes only with the step size, so a large one caches the factors of recent step sizes.

use std::sync::Arc;

use super::Method;
use super::equations::Equations;
use crate::circuit::Circuit;
use crate::linalg::Cancel;
use crate::linalg::{LinearError, LinearSolver};

/// A large linear circuit keeps the factors of this many other step sizes, within this many bytes.
const MOST_CACHED: usize = 6;
const CACHE_BYTES: usize = 256 << 20;

/// Equal keys mean equal matrices.
#[derive(Clone, Copy, PartialEq)]
struct JacobianKey {
    version: u64,
    a0: f64,
    method: Method,
}

#[derive(Clone)]
pub struct Factors {
    solver: LinearSolver,
    /// What `solver` holds the factors of.
    key: Option<JacobianKey>,
    /// The factors of other step sizes, the least recently used first.
    cache: Vec<(JacobianKey, LinearSolver)>,
    /// Scratch for the entries of `J`.
    values: Vec<f64>,
}

impl Factors {
    pub fn new(circuit: &Circuit) -> Self {
        let solver = LinearSolver::new(Arc::clone(circuit.pattern()), circuit.options().solver, circuit.is_linear());
        Self { solver, key: None, cache: Vec::new(), values: Vec::new() }
    }

    pub fn solver(&self) -> &LinearSolver {
        &self.solver
    }

    pub fn set_cancel(&mut self, cancel: Cancel) {
        self.cache.iter_mut().for_each(|(_, solver)| solver.set_cancel(cancel.clone()));
        self.solver.set_cancel(cancel);
    }

    /// Replaces `rhs` with `J^-1 rhs`.
    #[inline]
    pub fn solve(&mut self, equations: &Equations, method: Method, rhs: &mut [f64]) -> Result<(), LinearError> {
        let key = JacobianKey { version: equations.version(), a0: equations.a0(), method };
        if self.key != Some(key) {
            self.factor(equations, key)?;
        }
        self.solver.solve(rhs)
    }

    fn factor(&mut self, equations: &Equations, key: JacobianKey) -> Result<(), LinearError> {
        let is_costly = equations.circuit().is_linear() && self.solver.factoring_is_costly();
        if let Some(old) = self.key.take().filter(|old| is_costly && old.version == key.version) {
            self.cache.retain(|(cached, _)| cached.version == key.version);
            if let Some(at) = self.cache.iter().position(|(cached, _)| *cached == key) {
                let replaced = std::mem::replace(&mut self.solver, self.cache.remove(at).1);
                self.cache.push((old, replaced));
                self.key = Some(key);
                return Ok(());
            }
            let room = MOST_CACHED.min(CACHE_BYTES / self.solver.bytes().max(1));
            if room > 0 {
                self.cache.drain(..(self.cache.len() + 1).saturating_sub(room));
                self.cache.push((old, self.solver.clone()));
            }
        }
        equations.jacobian(key.method == Method::Substitution, &mut self.values);
        self.solver.factor(&self.values)?;
        self.key = Some(key);
        if is_costly {
            self.values = Vec::new();
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.solver.bytes() * (1 + self.cache.len()) + 8 * self.values.len()
    }
}
