//! The two kinds of number that a matrix can hold: real, and complex for the small-signal analyses.

use std::fmt::Debug;
use std::ops::{AddAssign, Mul, Neg, Sub};

use num_complex::Complex64;

pub trait Scalar:
    Copy + Debug + PartialEq + Send + Sync + Mul<Output = Self> + Neg<Output = Self> + Sub<Output = Self> + AddAssign
{
    const ZERO: Self;
    const ONE: Self;

    /// A running sum of products, in the form that vectorises best.
    type Sum: Copy;
    const EMPTY_SUM: Self::Sum;

    /// A cheap norm: `|re| + |im|`.
    fn magnitude(self) -> f64;
    fn reciprocal(self) -> Self;
    fn add_product(sum: &mut Self::Sum, a: Self, b: Self);
    /// The value of a running sum.
    fn total(sum: Self::Sum) -> Self;

    #[inline(always)]
    fn subtract(&mut self, term: Self) {
        *self = *self - term;
    }
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    type Sum = f64;
    const EMPTY_SUM: f64 = 0.0;

    #[inline(always)]
    fn magnitude(self) -> f64 {
        self.abs()
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        1.0 / self
    }

    #[inline(always)]
    fn add_product(sum: &mut f64, a: Self, b: Self) {
        *sum += a * b;
    }

    #[inline(always)]
    fn total(sum: f64) -> Self {
        sum
    }
}

impl Scalar for Complex64 {
    const ZERO: Self = Self::new(0.0, 0.0);
    const ONE: Self = Self::new(1.0, 0.0);
    /// The sums of `re(a) b` and of `im(a) b`. The product's sum is the first plus `j` times the second.
    type Sum = [Self; 2];
    const EMPTY_SUM: [Self; 2] = [Self::new(0.0, 0.0); 2];

    #[inline(always)]
    fn magnitude(self) -> f64 {
        self.re.abs() + self.im.abs()
    }

    /// Scaled first, so that the square neither overflows nor underflows.
    #[inline(always)]
    fn reciprocal(self) -> Self {
        let scale = 1.0 / self.magnitude();
        let unit = self * scale;
        unit.conj() * (scale / unit.norm_sqr())
    }

    #[inline(always)]
    fn add_product(sum: &mut [Self; 2], a: Self, b: Self) {
        *sum = [sum[0] + b * a.re, sum[1] + b * a.im];
    }

    #[inline(always)]
    fn total([real, imaginary]: [Self; 2]) -> Self {
        Self::new(real.re - imaginary.im, real.im + imaginary.re)
    }
}
