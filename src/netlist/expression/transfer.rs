//! The transfer function of a LAPLACE source, as a ratio of two polynomials in `s`.
//!
//! The expression is compiled with `s` as its only input, and the program is then run in the arithmetic of rational
//! functions. Any operation but `+ - * /` and a whole power fails.

use super::program::Instruction;
use super::{Binary, CompileMode, Environment, Expression, Program, ProgramBuilder, Symbol, Unary};
use crate::netlist::{Diagnostic, Result};

pub(super) const HIGHEST_ORDER: usize = 40;

/// `H(s) = numerator / denominator`. The coefficients are in ascending powers of `s` with no trailing zeros, so the
/// zero polynomial is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct LaplaceTransfer {
    pub numerator: Vec<f64>,
    pub denominator: Vec<f64>,
}

fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; a.len() + b.len()];
    for (i, x) in a.iter().enumerate() {
        b.iter().enumerate().for_each(|(j, y)| result[i + j] += x * y);
    }
    result
}

fn sum(a: &[f64], b: &[f64]) -> Vec<f64> {
    (0..a.len().max(b.len())).map(|k| a.get(k).unwrap_or(&0.0) + b.get(k).unwrap_or(&0.0)).collect()
}

impl LaplaceTransfer {
    /// Cancels common powers of `s`. None if the denominator is zero, a coefficient is not finite, or the order is too
    /// high.
    pub(super) fn new(mut numerator: Vec<f64>, mut denominator: Vec<f64>) -> Option<Self> {
        let common = numerator.iter().zip(&denominator).take_while(|&(&a, &b)| a == 0.0 && b == 0.0).count();
        for polynomial in [&mut numerator, &mut denominator] {
            polynomial.drain(..common);
            polynomial.truncate(polynomial.iter().rposition(|&c| c != 0.0).map_or(0, |last| last + 1));
        }
        let is_valid =
            |polynomial: &[f64]| polynomial.len() <= HIGHEST_ORDER + 1 && polynomial.iter().all(|c| c.is_finite());
        (!denominator.is_empty() && is_valid(&numerator) && is_valid(&denominator))
            .then_some(Self { numerator, denominator })
    }

    pub(super) fn constant(value: f64) -> Option<Self> {
        Self::new(vec![value], vec![1.0])
    }

    pub(super) fn times(&self, other: &Self) -> Option<Self> {
        Self::new(product(&self.numerator, &other.numerator), product(&self.denominator, &other.denominator))
    }

    pub(super) fn plus(&self, other: &Self) -> Option<Self> {
        if self.denominator == other.denominator {
            return Self::new(sum(&self.numerator, &other.numerator), self.denominator.clone());
        }
        let crossed = sum(&product(&self.numerator, &other.denominator), &product(&other.numerator, &self.denominator));
        Self::new(crossed, product(&self.denominator, &other.denominator))
    }

    fn negated(&self) -> Option<Self> {
        self.times(&Self::constant(-1.0)?)
    }

    pub(super) fn inverse(&self) -> Option<Self> {
        Self::new(self.denominator.clone(), self.numerator.clone())
    }

    fn power(&self, exponent: f64) -> Option<Self> {
        if exponent.fract() != 0.0 || exponent.abs() > HIGHEST_ORDER as f64 {
            return None;
        }
        let base = if exponent < 0.0 { self.inverse()? } else { self.clone() };
        (0..exponent.abs() as usize).try_fold(Self::constant(1.0)?, |result, _| result.times(&base))
    }

    /// The rational function that a program computes from its input `s`, if it is one.
    fn from_program(program: &Program<Symbol>) -> Option<Self> {
        let mut results: Vec<Self> = Vec::new();
        for step in &program.steps {
            results.push(match *step {
                Instruction::Constant(value) => Self::constant(value),
                Instruction::Input(index) if matches!(program.inputs()[index], Symbol::Name(..)) => {
                    Self::new(vec![0.0, 1.0], vec![1.0])
                }
                Instruction::Unary(Unary::Negate, x) => results[x.0].negated(),
                Instruction::Binary(operation, [a, b]) => {
                    match (operation, &results[a.0], &results[b.0], &program.steps[b.0]) {
                        (Binary::Add, a, b, _) => a.plus(b),
                        (Binary::Subtract, a, b, _) => a.plus(&b.negated()?),
                        (Binary::Multiply, a, b, _) => a.times(b),
                        (Binary::Divide, a, b, _) => a.times(&b.inverse()?),
                        (Binary::Power | Binary::SignedPower, a, _, &Instruction::Constant(exponent)) => {
                            a.power(exponent)
                        }
                        _ => None,
                    }
                }
                _ => None,
            }?);
        }
        results.pop()
    }
}

impl Environment<'_> {
    pub fn transfer(&self, expression: &Expression) -> Result<LaplaceTransfer> {
        let mut builder = ProgramBuilder::default();
        let s = builder.input(Symbol::Name("s".into(), expression.span));
        let result = self.build(&mut builder, expression, CompileMode::Constant, &[("s", s)])?;
        LaplaceTransfer::from_program(&builder.program(result)).ok_or_else(|| {
            Diagnostic::error(format!("LAPLACE takes a ratio of polynomials in `s`, up to order {HIGHEST_ORDER}"))
                .at(expression.span)
                .hint("roots and exponentials of `s` are not supported; a T line gives a delay")
        })
    }
}
