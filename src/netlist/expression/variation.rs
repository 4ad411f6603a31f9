//! Tracks whether a value depends on a random function such as `agauss`.
//!
//! Those functions give their nominal values. That deserves a warning only if the variation could reach the circuit:
//! a process library multiplies each by a switch that is normally zero, and defines many that a deck never uses.

use super::Binary;
use super::syntax::PostfixTerm;
use crate::netlist::{Diagnostic, Span};

pub(super) const RANDOM_FUNCTIONS: [&str; 7] = ["agauss", "gauss", "aunif", "unif", "mc", "limit", "flat"];

/// A call of a random function.
#[derive(Clone, Copy, Debug)]
pub(super) struct Variation {
    pub function: &'static str,
    pub span: Span,
}

impl Variation {
    pub fn warning(self) -> Diagnostic {
        let message = format!("`{}` gives its nominal value: random variation is not supported", self.function);
        Diagnostic::warning(message).at(self.span)
    }

    /// The variation that a term's result inherits from its operands. `constant` gives an operand's value by index.
    pub fn inherited(
        term: &PostfixTerm,
        operands: &[Option<Self>],
        constant: impl Fn(usize) -> Option<f64>,
    ) -> Option<Self> {
        let first = *operands.iter().flatten().next()?;
        let fixed = |index: usize| constant(index).filter(|_| operands[index].is_none());
        match term {
            PostfixTerm::Binary(Binary::Multiply) if fixed(0) == Some(0.0) || fixed(1) == Some(0.0) => None,
            PostfixTerm::Binary(Binary::Divide) if fixed(0) == Some(0.0) => None,
            PostfixTerm::Select if let Some(test) = fixed(0) => operands[if test != 0.0 { 1 } else { 2 }],
            _ => Some(first),
        }
    }
}
