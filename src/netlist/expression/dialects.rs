//! The operators on which simulators disagree: powers of negative numbers, `^`, and logic.

use super::compile::Compiler;
use super::{Binary, CompileMode, Slot};
use crate::netlist::{Diagnostic, Dialect, Span};

/// In LTspice a value above this is true. Elsewhere any but zero is.
pub(super) const LOGIC_THRESHOLD: f64 = 0.5;

impl Compiler<'_, '_> {
    fn warn(&self, message: &str, hint: &str, span: Span) {
        self.environment.report.add(Diagnostic::warning(message).at(span).hint(hint));
    }

    /// An odd power keeps the sign of its base in LTspice. Elsewhere it is `|base|^exponent`, with a warning.
    pub(super) fn power(&mut self, base: Slot, exponent: Slot, span: Span) -> Slot {
        let odd = self.builder.value_of(exponent).is_some_and(|exponent| exponent.abs() % 2.0 == 1.0);
        if odd && self.is_ltspice {
            return self.builder.binary(Binary::SignedPower, base, exponent);
        }
        if odd && self.builder.value_of(base).map_or(self.mode == CompileMode::Formula, |base| base < 0.0) {
            self.warn("this odd power drops the sign of its base, as in ngspice", "`pwrs(x, n)` keeps the sign", span);
        }
        self.builder.binary(Binary::Power, base, exponent)
    }

    /// `^` as a power. Between two signals it is as likely to be LTspice's, unless the deck shows whose it is.
    pub(super) fn caret(&mut self, base: Slot, exponent: Slot, span: Span) -> Slot {
        let both_vary = self.builder.value_of(base).or(self.builder.value_of(exponent)).is_none();
        if both_vary && self.mode == CompileMode::Formula && self.environment.dialect == Dialect::Unknown {
            let hint = "write `**` for a power, or `buf(a) != buf(b)` for exclusive or";
            self.warn("`^` is taken as a power, though in LTspice it is exclusive or", hint, span);
        }
        self.power(base, exponent, span)
    }

    pub(super) fn exclusive_or(&mut self, a: Slot, b: Slot, span: Span) -> Slot {
        if [a, b].into_iter().filter_map(|slot| self.builder.value_of(slot)).any(|value| value != 0.0 && value != 1.0) {
            self.warn("`^` is exclusive or in a netlist from LTspice", "write `**` for a power", span);
        }
        self.on_truths(Binary::Unequal, a, b)
    }

    /// Applies an operation to two values once LTspice's threshold has made each 0 or 1.
    pub(super) fn on_truths(&mut self, operation: Binary, a: Slot, b: Slot) -> Slot {
        let [a, b] = [a, b].map(|value| self.builder.with_constant(Binary::Greater, value, LOGIC_THRESHOLD));
        self.builder.binary(operation, a, b)
    }
}
