//! An expression whose parameters and functions are resolved, and whose inputs are circuit quantities.

use super::expression::{Program, Transfer};
use super::{ElementId, NodeId};
use crate::linalg::real::Real;

#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    /// `v(a, b)`
    Voltage(NodeId, NodeId),
    /// `i(name)`: into the element's first terminal.
    Current(ElementId),
    /// `ddt(x)`
    Derivative(Formula),
    /// An integral over the formula's past.
    Integral(Formula, Memory),
}

/// How an integral weighs the past.
#[derive(Clone, Debug, PartialEq)]
pub enum Memory {
    /// `idt(x, initial)` and `sdt(x)`: evenly, from this initial value.
    Sum(f64),
    /// LAPLACE: by the impulse response.
    Filter(Box<Transfer>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    pub(super) program: Program<Input>,
}

impl Formula {
    /// Each appears once.
    pub fn inputs(&self) -> &[Input] {
        self.program.inputs()
    }

    /// `inputs` is in the order of [`Self::inputs`], and may be longer.
    pub fn evaluate<D: Real>(&self, inputs: &[D], time: f64, celsius: f64) -> D {
        self.program.evaluate(inputs, time, celsius)
    }

    /// For a TABLE source, what the table is read at. It has the same inputs.
    pub fn table_input(&self) -> Option<Self> {
        self.program.table_input().map(|program| Self { program })
    }

    pub fn depends_on_time(&self) -> bool {
        let nested = |input: &Input| match input {
            Input::Derivative(inner) | Input::Integral(inner, _) => inner.depends_on_time(),
            _ => false,
        };
        self.program.uses_time() || self.inputs().iter().any(nested)
    }

    /// Whether it is a constant plus constant multiples of its inputs.
    pub fn is_affine(&self) -> bool {
        self.program.is_affine()
    }
}
