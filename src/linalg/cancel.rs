//! The one way to stop long work from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::LinearError;

/// A flag that solvers and analyses poll. Clones share it, and the default has not been raised.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// When a linear solver should give up: once the flag is raised, or the deadline has passed. By default, never.
#[derive(Clone, Debug, Default)]
pub struct StopCondition {
    pub cancel: Option<Cancel>,
    pub deadline: Option<Instant>,
}

impl StopCondition {
    pub fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(Cancel::is_raised)
    }

    pub fn check(&self) -> Result<(), LinearError> {
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late || self.is_cancelled() { Err(LinearError::Cancelled) } else { Ok(()) }
    }
}
