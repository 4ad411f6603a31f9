//! The compiled expression of a behavioural element. Its parameters and functions are resolved, and its inputs are
//! quantities of the circuit.

use super::expression::{LaplaceTransfer, PiecewiseProgram, Program};
use super::{ElementId, NodeId};
use crate::linalg::real::Real;

/// A quantity that a formula reads.
#[derive(Clone, Debug, PartialEq)]
pub enum FormulaInput {
    /// `v(a, b)`
    Voltage(NodeId, NodeId),
    /// `i(name)`: into the element's first terminal.
    Current(ElementId),
    /// `ddt(x)`
    Derivative(Formula),
    /// `idt(x)`, `sdt(x)` or a LAPLACE filter: an integral over the past values of the inner formula.
    Integral(Formula, IntegralKind),
}

/// The kind of integral that is taken of a formula.
#[derive(Clone, Debug, PartialEq)]
pub enum IntegralKind {
    /// `idt(x, initial)` and `sdt(x)`: the plain integral over time, starting from this value.
    Sum(f64),
    /// LAPLACE: the convolution with the impulse response of this transfer function.
    Filter(Box<LaplaceTransfer>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    pub(super) program: Program<FormulaInput>,
}

impl Formula {
    /// The quantities that it reads, each listed once.
    pub fn inputs(&self) -> &[FormulaInput] {
        self.program.inputs()
    }

    /// `inputs` is in the order of [`Self::inputs`], and may be longer.
    pub fn evaluate<D: Real>(&self, inputs: &[D], time: f64, celsius: f64) -> D {
        self.program.evaluate(inputs, time, celsius)
    }

    /// The same function, in the form whose branches a transient can hold.
    pub fn piecewise(&self) -> PiecewiseProgram {
        PiecewiseProgram::new(&self.program)
    }

    /// For a TABLE source, the formula of the table's argument. It has the same inputs as this one.
    pub fn table_input(&self) -> Option<Self> {
        self.program.table_input().map(|program| Self { program })
    }

    pub fn depends_on_time(&self) -> bool {
        let nested = |input: &FormulaInput| match input {
            FormulaInput::Derivative(inner) | FormulaInput::Integral(inner, _) => inner.depends_on_time(),
            _ => false,
        };
        self.program.uses_time() || self.inputs().iter().any(nested)
    }

    /// Whether it is a constant plus constant multiples of its inputs.
    pub fn is_affine(&self) -> bool {
        self.program.is_affine()
    }
}
