//! Floating-point arithmetic that detects exact cancellation, by repeating each operation modulo a prime.
//!
//! Every finite `f64` is an integer times a power of two, so it has an exact residue modulo a prime. The residue goes
//! through the same arithmetic without rounding, and is zero when the exact result is. That tells a loop of capacitors
//! from a very small capacitor, which no threshold can.

use std::ops::{Mul, Neg, Sub};

/// The Mersenne prime `2^61 - 1`, for which reduction is a shift and an addition.
const PRIME: u64 = (1 << 61) - 1;

/// A difference below this fraction of its operands is zero too: the element values themselves are rounded that much.
const CANCELLED: f64 = 2.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, Default)]
pub struct ZeroTracked {
    pub value: f64,
    /// The exact value modulo [`PRIME`].
    residue: u64,
}

/// `a b` modulo [`PRIME`].
fn multiply(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    reduce((product as u64 & PRIME) + (product >> 61) as u64)
}

/// `sum` modulo [`PRIME`], for a sum below twice the prime.
fn reduce(sum: u64) -> u64 {
    if sum >= PRIME { sum - PRIME } else { sum }
}

impl ZeroTracked {
    pub fn is_zero(self) -> bool {
        self.value == 0.0
    }

    pub fn reciprocal(self) -> Self {
        // By Fermat's little theorem the inverse of `a` is `a^(p - 2)`, found here by square-and-multiply.
        let residue = (0..61).rev().fold(1, |power, bit| {
            let square = multiply(power, power);
            if (PRIME - 2) >> bit & 1 == 1 { multiply(square, self.residue) } else { square }
        });
        Self { value: 1.0 / self.value, residue }
    }
}

impl From<f64> for ZeroTracked {
    fn from(value: f64) -> Self {
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(value);
        // `2^61 = 1` modulo the prime, so the exponent counts modulo 61.
        let size = Self { value: value.abs(), residue: multiply(mantissa, 1 << exponent.rem_euclid(61)) };
        if sign < 0 { -size } else { size }
    }
}

impl Neg for ZeroTracked {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, residue: reduce(PRIME - self.residue) }
    }
}

impl Sub for ZeroTracked {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        let (value, residue) = (self.value - other.value, reduce(self.residue + PRIME - other.residue));
        if residue == 0 || value.abs() <= CANCELLED * self.value.abs() {
            Self::default()
        } else {
            Self { value, residue }
        }
    }
}

impl Mul for ZeroTracked {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, residue: multiply(self.residue, other.residue) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_true_zero_is_found_beneath_rounding_and_a_small_number_is_kept() {
        let [large, small, tiny] = [1e3, 0.1, 1e-17].map(ZeroTracked::from);
        assert_ne!(1e3 + 0.1 - 1e3 - 0.1, 0.0);
        assert!((large - -small - large - small).is_zero());
        assert!((small * large.reciprocal() * large - small).is_zero());
        assert_eq!((large - large - tiny).value, -1e-17);
    }
}
