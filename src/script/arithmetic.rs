//! The operators, applied value by value. The shorter of two vectors is extended with its last value.

use num_complex::Complex64;

use super::expression::Operator;
use super::vector::Vector;
use crate::analysis::VectorType;

fn on_reals(operator: Operator, a: f64, b: f64) -> f64 {
    match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Power => a.powf(b),
        _ => on_complex(operator, a.into(), b.into()).re,
    }
}

/// Order is that of the real parts.
fn on_complex(operator: Operator, a: Complex64, b: Complex64) -> Complex64 {
    let truth = |holds: bool| f64::from(holds).into();
    match operator {
        Operator::Complex => a + Complex64::I * b,
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a.fdiv(b),
        Operator::Power if b.im == 0.0 && b.re.fract() == 0.0 && b.re.abs() <= 64.0 => a.powi(b.re as i32),
        Operator::Power => a.powc(b),
        // ngspice takes the remainder of the whole parts of the magnitudes.
        Operator::Remainder => (a.norm().floor() % b.norm().floor()).into(),
        Operator::Or => truth(a != Complex64::ZERO || b != Complex64::ZERO),
        Operator::And => truth(a != Complex64::ZERO && b != Complex64::ZERO),
        Operator::Equal => truth(a == b),
        Operator::NotEqual => truth(a != b),
        Operator::Less => truth(a.re < b.re),
        Operator::LessOrEqual => truth(a.re <= b.re),
        Operator::Greater => truth(a.re > b.re),
        Operator::GreaterOrEqual => truth(a.re >= b.re),
    }
}

/// The physical quantity of the result, where it is plain to see.
fn kind_of(operator: Operator, left: &Vector, right: &Vector) -> VectorType {
    use VectorType::{Current, Plain, Resistance, Voltage};
    match (operator, left.kind, right.kind) {
        (Operator::Add | Operator::Subtract, kind, other) if other == kind || other == Plain => kind,
        (Operator::Add | Operator::Subtract, Plain, kind) => kind,
        (Operator::Divide, Voltage, Current) => Resistance,
        _ => Plain,
    }
}

/// The operand whose scale and dimensions the result takes.
pub fn longer<'a>(left: &'a Vector, right: &'a Vector) -> &'a Vector {
    if (right.len(), right.scale.is_some()) > (left.len(), left.scale.is_some()) { right } else { left }
}

pub fn apply(operator: Operator, left: &Vector, right: &Vector) -> Vector {
    use Operator::{Add, Complex, Divide, Multiply, Power, Subtract};
    let shape = longer(left, right);
    let pairs = (0..shape.len()).map(|index| (left.at(index), right.at(index)));
    let result = if operator == Complex || left.is_complex() || right.is_complex() {
        let stays_complex = matches!(operator, Complex | Add | Subtract | Multiply | Divide | Power);
        Vector::from_values(pairs.map(|(a, b)| on_complex(operator, a, b)).collect(), stays_complex)
    } else {
        Vector::real(pairs.map(|(a, b)| on_reals(operator, a.re, b.re)).collect())
    };
    result.shaped_like(shape).of_kind(kind_of(operator, left, right))
}

pub fn negate(vector: &Vector) -> Vector {
    let negated =
        if vector.is_complex() { vector.map_to_complex(&|z| 0.0 - z) } else { vector.map_to_real(&|z| -z.re) };
    negated.of_kind(vector.kind)
}
