//! The elementary operations of expressions, each evaluated in three ways.
//!
//! - `guarded` is for behavioural sources, and carries derivatives. Newton starts at zero and may leave a function's
//!   domain, so values and derivatives are kept finite: `sqrt` is 0 below 0, `ln` takes `|x|`, `x/0` is `1e32 x`, and
//!   `exp` continues linearly above 1e99.
//! - `exact` is for parameters. Outside the domain it gives NaN or infinity, which the caller reports as an error.
//! - `complex` is for probes, whose inputs may be AC results.
//!
//! `x.chain([f, f', f'', f'''])` applies the chain rule, given a function's value and derivatives at `x`.

use std::f64::consts::{FRAC_PI_2, LN_10, PI};

use num_complex::Complex64;

use crate::linalg::real::Real;

/// Smaller magnitudes count as zero. The third derivative of `1/x` is still finite here.
const TINY: f64 = 1e-70;
/// The value that ngspice gives `1/0`.
const RECIPROCAL_OF_ZERO: f64 = 1e32;
/// `ln(1e99)`, above which the guarded `exp` is linear.
const LARGEST_EXPONENT: f64 = 227.955_924_206_410_5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    Abs,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Decibels,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Sign,
    /// The unit step, which is 1/2 at zero.
    Step,
    Floor,
    Ceil,
    Truncate,
    Round,
    RoundToEven,
    RealPart,
    ImaginaryPart,
    /// In degrees.
    Phase(PhaseKind),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PhaseKind {
    /// From -180° to 180°.
    Principal,
    /// `cph`: it goes on past ±180° along a sweep. Only a caller that sees the whole sweep can make it do so.
    Continuous,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    /// `|a|^b`
    Power,
    /// `sgn(a) |a|^b`
    SignedPower,
    Min,
    Max,
    Atan2,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    And,
    Or,
}

fn sign(x: f64) -> f64 {
    if x == 0.0 { 0.0 } else { x.signum() }
}

/// An inverse trigonometric or hyperbolic function with the given `value` at `x`. They all have a first derivative of
/// the form `scale (offset + curvature x²)^power`, from which the higher ones follow.
fn inverse_function<D: Real>(x: D, value: f64, scale: f64, [offset, curvature, power]: [f64; 3]) -> D {
    let v = x.value();
    let base = offset + curvature * v * v;
    if base <= 0.0 {
        return D::constant(value);
    }
    let (first, growth) = (scale * base.powf(power), 2.0 * curvature * v / base);
    let third = first * power * ((power - 1.0) * growth * growth + 2.0 * curvature / base);
    x.chain([value, first, first * power * growth, third])
}

fn exp<D: Real>(x: D) -> D {
    if x.value() > LARGEST_EXPONENT { (x - (LARGEST_EXPONENT - 1.0)) * LARGEST_EXPONENT.exp() } else { x.exp() }
}

fn ln<D: Real>(x: D) -> D {
    x.abs().at_least(TINY).ln()
}

/// `|base|^exponent`, times the base's sign if `signed`.
fn power<D: Real>(base: D, exponent: D, signed: bool) -> D {
    let (b, e) = (base.value(), exponent.value());
    if b.abs() < TINY {
        let only_at = |order: f64, derivative: f64| if e == order { derivative } else { 0.0 };
        let even = if e < 0.0 { RECIPROCAL_OF_ZERO } else { only_at(0.0, 1.0) };
        return base.chain(if signed {
            [only_at(1.0, b), only_at(1.0, 1.0), 0.0, only_at(3.0, 6.0)]
        } else {
            [even, only_at(1.0, 1.0), only_at(2.0, 2.0), 0.0]
        });
    }
    // |b|^y = |b|^e exp((y - e) ln|b|). At y = e the second factor is 1, and supplies the derivatives with respect to y.
    let magnitude = base.abs().powf(e) * ((exponent - e) * base.abs().ln()).chain([1.0; 4]);
    if signed && b < 0.0 { -magnitude } else { magnitude }
}

impl Unary {
    pub fn guarded<D: Real>(self, x: D) -> D {
        let v = x.value();
        match self {
            Self::Negate => -x,
            Self::Not => D::constant(f64::from(v == 0.0)),
            Self::Abs => x.abs(),
            Self::Sqrt if v < TINY => D::constant(0.0),
            Self::Sqrt => x.sqrt(),
            Self::Exp => exp(x),
            Self::Ln => ln(x),
            Self::Log10 => ln(x) / LN_10,
            Self::Decibels => ln(x) * (20.0 / LN_10),
            Self::Sin => x.chain([v.sin(), v.cos(), -v.sin(), -v.cos()]),
            Self::Cos => x.chain([v.cos(), -v.sin(), -v.cos(), v.sin()]),
            Self::Tan | Self::Tanh => {
                // t' = 1 + s t²
                let (t, s) = if self == Self::Tan { (v.tan(), 1.0) } else { (v.tanh(), -1.0) };
                let slope = 1.0 + s * t * t;
                x.chain([t, slope, 2.0 * s * t * slope, 2.0 * s * slope * (slope + 2.0 * s * t * t)])
            }
            Self::Sinh if v.abs() < 1.0 => x.chain([v.sinh(), v.cosh(), v.sinh(), v.cosh()]),
            Self::Sinh => (exp(x) - exp(-x)) * 0.5,
            Self::Cosh => (exp(x) + exp(-x)) * 0.5,
            Self::Asin => inverse_function(x, v.clamp(-1.0, 1.0).asin(), 1.0, [1.0, -1.0, -0.5]),
            Self::Acos => inverse_function(x, v.clamp(-1.0, 1.0).acos(), -1.0, [1.0, -1.0, -0.5]),
            Self::Atan => inverse_function(x, v.atan(), 1.0, [1.0, 1.0, -1.0]),
            Self::Asinh => inverse_function(x, v.asinh(), 1.0, [1.0, 1.0, -0.5]),
            Self::Acosh if v < 1.0 => D::constant(0.0),
            Self::Acosh => inverse_function(x, v.acosh(), 1.0, [-1.0, 1.0, -0.5]),
            Self::Atanh => {
                let inside = v.clamp(f64::EPSILON - 1.0, 1.0 - f64::EPSILON);
                inverse_function(x, inside.atanh(), 1.0, [1.0, -1.0, -1.0])
            }
            Self::Sign => D::constant(sign(v)),
            Self::Step => D::constant(0.5 + 0.5 * sign(v)),
            Self::Floor => D::constant(v.floor()),
            Self::Ceil => D::constant(v.ceil()),
            Self::Truncate => D::constant(v.trunc()),
            Self::Round => D::constant(v.round()),
            Self::RoundToEven => D::constant(v.round_ties_even()),
            Self::RealPart => x,
            Self::ImaginaryPart => D::constant(0.0),
            Self::Phase(_) => D::constant(if v < 0.0 { 180.0 } else { 0.0 }),
        }
    }

    pub fn exact(self, x: f64) -> f64 {
        match self {
            _ if x.is_nan() => x,
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log10 => x.log10(),
            Self::Decibels => 20.0 * x.abs().log10(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Acosh => x.acosh(),
            Self::Atanh => x.atanh(),
            _ => self.guarded(x),
        }
    }

    pub fn complex(self, z: Complex64) -> Complex64 {
        match self {
            _ if z.im == 0.0 => self.exact(z.re).into(),
            Self::Negate => -z,
            Self::Sqrt => z.sqrt(),
            Self::Exp => z.exp(),
            Self::Ln => z.ln(),
            Self::Log10 => z.log10(),
            Self::Sin => z.sin(),
            Self::Cos => z.cos(),
            Self::Tan => z.tan(),
            Self::Sinh => z.sinh(),
            Self::Cosh => z.cosh(),
            Self::Tanh => z.tanh(),
            Self::Abs | Self::Decibels => self.exact(z.norm()).into(),
            Self::ImaginaryPart => z.im.into(),
            Self::Phase(_) => z.arg().to_degrees().into(),
            _ => self.exact(z.re).into(),
        }
    }
}

impl Binary {
    pub fn guarded<D: Real>(self, a: D, b: D) -> D {
        let (x, y) = (a.value(), b.value());
        let truth = |holds: bool| D::constant(f64::from(holds));
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide if y.abs() < TINY => a * RECIPROCAL_OF_ZERO,
            Self::Divide => a / b,
            Self::Remainder if y == 0.0 => D::constant(0.0),
            Self::Remainder => a - b * ((x - x % y) / y).round(),
            Self::Power => power(a, b, false),
            Self::SignedPower => power(a, b, true),
            Self::Min if x <= y => a,
            Self::Max if x >= y => a,
            Self::Min | Self::Max => b,
            Self::Atan2 if x.abs().max(y.abs()) < TINY => D::constant(0.0),
            Self::Atan2 if x.abs() > y.abs() => -Unary::Atan.guarded(b / a) + FRAC_PI_2.copysign(x),
            Self::Atan2 => Unary::Atan.guarded(a / b) + if y < 0.0 { PI.copysign(x) } else { 0.0 },
            Self::Less => truth(x < y),
            Self::AtMost => truth(x <= y),
            Self::Greater => truth(x > y),
            Self::AtLeast => truth(x >= y),
            Self::Equal => truth(x == y),
            Self::Unequal => truth(x != y),
            Self::And => truth(x != 0.0 && y != 0.0),
            Self::Or => truth(x != 0.0 || y != 0.0),
        }
    }

    pub fn exact(self, a: f64, b: f64) -> f64 {
        match self {
            Self::And if a == 0.0 => 0.0,
            Self::Or if a.abs() > 0.0 => 1.0,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Divide => a / b,
            Self::Remainder => a % b,
            Self::Power => a.abs().powf(b),
            Self::SignedPower => sign(a) * a.abs().powf(b),
            Self::Atan2 => a.atan2(b),
            _ => self.guarded(a, b),
        }
    }

    pub fn complex(self, a: Complex64, b: Complex64) -> Complex64 {
        match self {
            Self::Power if b.im == 0.0 && b.re.fract() == 0.0 && b.re.abs() < 1e3 => a.powi(b.re as i32),
            _ if a.im == 0.0 && b.im == 0.0 => self.exact(a.re, b.re).into(),
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power | Self::SignedPower => a.powc(b),
            _ => self.exact(a.re, b.re).into(),
        }
    }
}
