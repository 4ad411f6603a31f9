//! Collects diagnostics. A card in a subcircuit is met once for each instance, so repeats are dropped.

use std::cell::{Cell, RefCell};

use super::limits::MAX_DIAGNOSTICS;
use super::{Diagnostic, Severity, Span};

#[derive(Default)]
pub struct Report {
    list: RefCell<Vec<Diagnostic>>,
    errors: Cell<usize>,
    warnings: Cell<usize>,
    repeated_errors: Cell<usize>,
    stopped: Cell<bool>,
}

impl Report {
    pub fn add(&self, diagnostic: Diagnostic) {
        let count = if diagnostic.is_error() { &self.errors } else { &self.warnings };
        let mut list = self.list.borrow_mut();
        if count.get() > MAX_DIAGNOSTICS || list.contains(&diagnostic) {
            self.repeated_errors.update(|repeats| repeats + usize::from(diagnostic.is_error()));
            return;
        }
        count.set(count.get() + 1);
        list.push(if count.get() <= MAX_DIAGNOSTICS {
            diagnostic
        } else if diagnostic.is_error() {
            self.stopped.set(true);
            Diagnostic::error(format!("stopped after {MAX_DIAGNOSTICS} errors"))
        } else {
            Diagnostic::warning(format!("only the first {MAX_DIAGNOSTICS} warnings are shown"))
        });
    }

    /// An error after which it makes no sense to go on.
    pub fn stop(&self, diagnostic: Diagnostic) {
        self.add(diagnostic);
        self.stopped.set(true);
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped.get() || self.repeated_errors.get() > 10 * MAX_DIAGNOSTICS
    }

    pub fn has_errors(&self) -> bool {
        self.errors.get() > 0
    }

    pub fn has_error_in(&self, card: Span) -> bool {
        self.list.borrow().iter().any(|found| found.is_error() && found.span.is_some_and(|span| card.contains(span)))
    }

    /// The value, or none once the failure is noted.
    pub fn check<T>(&self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|diagnostic| self.add(diagnostic)).ok()
    }

    /// Likewise for something that the deck can run without.
    pub fn tolerate<T>(&self, result: Result<T, Diagnostic>, what: &str) -> Option<T> {
        self.check(result.map_err(|diagnostic| Diagnostic {
            severity: Severity::Warning,
            message: format!("{}; {what} is skipped", diagnostic.message),
            ..diagnostic
        }))
    }

    /// In the order of the text.
    pub fn finish(self) -> Vec<Diagnostic> {
        let mut list = self.list.into_inner();
        list.sort_by_key(|diagnostic| (diagnostic.span.is_none(), diagnostic.span));
        list
    }
}
