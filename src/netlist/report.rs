//! Collects the errors and warnings of reading a deck.
//!
//! A card in a subcircuit is read once for each instance, so duplicates are dropped. The methods take `&self`, since
//! every stage of reading shares one collection.

use std::cell::{Cell, RefCell};

use super::limits::MAX_DIAGNOSTICS;
use super::{Diagnostic, Severity, Span};

#[derive(Default)]
pub struct DiagnosticLog {
    list: RefCell<Vec<Diagnostic>>,
    /// The numbers of errors and of warnings in `list`.
    errors: Cell<usize>,
    warnings: Cell<usize>,
    /// Errors that were dropped. Many of these stop the reading too, so that a faulty subcircuit is not expanded
    /// millions of times.
    repeated_errors: Cell<usize>,
    /// A fatal error was reported, or too many errors.
    stopped: Cell<bool>,
}

impl DiagnosticLog {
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

    /// Calls `work`, and drops what it reports.
    pub fn muted<T>(&self, work: impl FnOnce() -> T) -> T {
        let counts = [&self.errors, &self.warnings, &self.repeated_errors].map(|count| (count, count.get()));
        let (length, stopped) = (self.list.borrow().len(), self.stopped.get());
        let result = work();
        self.list.borrow_mut().truncate(length);
        counts.into_iter().for_each(|(count, before)| count.set(before));
        self.stopped.set(stopped);
        result
    }

    /// Reports a fatal error, after which reading ends.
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

    pub fn count(&self) -> usize {
        self.list.borrow().len()
    }

    /// The diagnostics that were added since there were `count`.
    pub fn since(&self, count: usize) -> Vec<Diagnostic> {
        self.list.borrow()[count..].to_vec()
    }

    pub fn has_error_in(&self, card: Span) -> bool {
        self.list.borrow().iter().any(|found| found.is_error() && found.span.is_some_and(|span| card.contains(span)))
    }

    /// Returns the value, or reports the error and returns none.
    pub fn check<T>(&self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|diagnostic| self.add(diagnostic)).ok()
    }

    /// Like [`Self::check`], for something that the deck can run without: the error becomes a warning that `what` is
    /// skipped.
    pub fn warn_and_skip<T>(&self, result: Result<T, Diagnostic>, what: &str) -> Option<T> {
        self.check(result.map_err(|diagnostic| Diagnostic {
            severity: Severity::Warning,
            message: format!("{}; {what} is skipped", diagnostic.message),
            ..diagnostic
        }))
    }

    /// All the diagnostics, sorted by file and position. Those without a span come last.
    pub fn finish(self) -> Vec<Diagnostic> {
        let mut list = self.list.into_inner();
        list.sort_by_key(|diagnostic| (diagnostic.span.is_none(), diagnostic.span));
        list
    }
}
