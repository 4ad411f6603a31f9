//! Forward-mode automatic differentiation: numbers that carry derivatives, so that a device's equation is written once,
//! over [`Real`].
//!
//! `f64` gives the value alone. [`Gradient`] adds the first derivatives with respect to `N` inputs, for Newton's
//! method. [`Taylor`] adds the first three derivatives along one direction, for sensitivity and distortion.

use std::ops::{Add, Div, Mul, Neg, Sub};

pub type Taylor = num_dual::Dual3_64;

/// `std::array::from_fn` as a plain loop, which is inlined even into a long device equation.
#[inline(always)]
pub fn array_from_fn<T: Copy, const N: usize>(blank: T, mut item: impl FnMut(usize) -> T) -> [T; N] {
    let (mut array, mut index) = ([blank; N], 0);
    while index < N {
        array[index] = item(index);
        index += 1;
    }
    array
}

pub trait Real:
    Copy
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// The highest derivative carried.
    const ORDER: usize;

    fn constant(value: f64) -> Self;
    fn value(self) -> f64;
    /// The chain rule: applies a function to `self`, given the function's value and first three derivatives at
    /// `self.value()`. Those that a type does not carry are optimised away.
    fn chain(self, derivatives: [f64; 4]) -> Self;

    #[inline(always)]
    fn recip(self) -> Self {
        let r = 1.0 / self.value();
        self.chain([r, -r * r, 2.0 * r * r * r, -6.0 * r * r * r * r])
    }

    #[inline(always)]
    fn exp(self) -> Self {
        self.chain([self.value().exp(); 4])
    }

    #[inline(always)]
    fn ln(self) -> Self {
        let r = 1.0 / self.value();
        self.chain([self.value().ln(), r, -r * r, 2.0 * r * r * r])
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        let root = self.value().sqrt();
        let slope = 0.5 / root;
        let r = 4.0 * slope * slope;
        self.chain([root, slope, -0.5 * slope * r, 0.75 * slope * r * r])
    }

    /// For a positive base.
    #[inline(always)]
    fn powf(self, exponent: f64) -> Self {
        let (power, r) = (self.value().powf(exponent), 1.0 / self.value());
        let first = exponent * power * r;
        let second = (exponent - 1.0) * first * r;
        self.chain([power, first, second, (exponent - 2.0) * second * r])
    }

    #[inline(always)]
    fn abs(self) -> Self {
        if self.value() < 0.0 { -self } else { self }
    }

    /// `max(self, floor)`. Below the floor every derivative is zero.
    #[inline(always)]
    fn at_least(self, floor: f64) -> Self {
        if self.value() < floor { Self::constant(floor) } else { self }
    }
}

impl Real for f64 {
    const ORDER: usize = 0;

    #[inline(always)]
    fn constant(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn chain(self, derivatives: [f64; 4]) -> Self {
        derivatives[0]
    }
}

impl Real for Taylor {
    const ORDER: usize = 3;

    fn constant(value: f64) -> Self {
        Self::from_re(value)
    }

    fn value(self) -> f64 {
        self.re
    }

    /// Faà di Bruno's formula.
    fn chain(self, [f0, f1, f2, f3]: [f64; 4]) -> Self {
        let Self { v1, v2, v3, .. } = self;
        if [v1, v2, v3] == [0.0; 3] {
            return Self::from_re(f0);
        }
        Self::new(f0, f1 * v1, f2 * v1 * v1 + f1 * v2, f3 * v1 * v1 * v1 + 3.0 * f2 * v1 * v2 + f1 * v3)
    }
}

/// A value and its partial derivatives with respect to `N` inputs. Unlike `num_dual::DualSVec` it has no optional part
/// to branch on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gradient<const N: usize> {
    pub value: f64,
    pub slopes: [f64; N],
}

impl<const N: usize> Gradient<N> {
    /// The independent variables at this point: input `i` has a slope of 1 with respect to itself, and 0 otherwise.
    #[inline(always)]
    pub fn inputs(values: [f64; N]) -> [Self; N] {
        array_from_fn(Self::constant(0.0), |i| Self::with(values[i], |j| if i == j { 1.0 } else { 0.0 }))
    }

    #[inline(always)]
    fn with(value: f64, slope: impl FnMut(usize) -> f64) -> Self {
        Self { value, slopes: array_from_fn(0.0, slope) }
    }
}

impl<const N: usize> Real for Gradient<N> {
    const ORDER: usize = 1;

    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self { value, slopes: [0.0; N] }
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn chain(self, derivatives: [f64; 4]) -> Self {
        Self::with(derivatives[0], |i| derivatives[1] * self.slopes[i])
    }
}

macro_rules! operator {
    ($name:ident $method:ident, |$a:ident, $b:ident: $other:ty| $body:expr) => {
        #[allow(clippy::suspicious_arithmetic_impl)]
        impl<const N: usize> $name<$other> for Gradient<N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: $other) -> Self {
                let $a = self;
                $body
            }
        }
    };
}

operator!(Add add, |a, b: Gradient<N>| Self::with(a.value + b.value, |i| a.slopes[i] + b.slopes[i]));
operator!(Sub sub, |a, b: Gradient<N>| Self::with(a.value - b.value, |i| a.slopes[i] - b.slopes[i]));
operator!(Mul mul, |a, b: Gradient<N>| Self::with(a.value * b.value, |i| a.slopes[i] * b.value + a.value * b.slopes[i]));
operator!(Div div, |a, b: Gradient<N>| {
    let inverse = 1.0 / b.value;
    let quotient = a.value * inverse;
    Self::with(quotient, |i| (a.slopes[i] - quotient * b.slopes[i]) * inverse)
});
operator!(Add add, |a, b: f64| Self { value: a.value + b, ..a });
operator!(Sub sub, |a, b: f64| Self { value: a.value - b, ..a });
operator!(Mul mul, |a, b: f64| Self::with(a.value * b, |i| a.slopes[i] * b));
operator!(Div div, |a, b: f64| a * (1.0 / b));

impl<const N: usize> Neg for Gradient<N> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::with(-self.value, |i| -self.slopes[i])
    }
}

#[cfg(test)]
mod tests {
    use num_dual::DualNum;

    use super::*;

    fn mixed<D: Real>(x: D) -> D {
        (x.sqrt() * x.ln() - x.powf(1.7) / (x.exp() + 2.0)).recip() / 3.0
    }

    #[test]
    fn derivatives_agree_with_num_dual() {
        let x = Taylor::from_re(1.9).derivative();
        let inner = DualNum::sqrt(&x) * DualNum::ln(&x) - DualNum::powf(&x, 1.7) / (DualNum::exp(&x) + 2.0);
        let (want, got) = (DualNum::recip(&inner) / 3.0, mixed(x));
        let gradient = mixed(Gradient::inputs([1.9])[0]);
        for (got, want) in [(got.re, want.re), (got.v2, want.v2), (got.v3, want.v3), (gradient.slopes[0], want.v1)] {
            assert!((got / want - 1.0).abs() < 1e-12, "{got} against {want}");
        }
    }
}
