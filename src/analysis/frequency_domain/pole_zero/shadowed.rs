//! A floating-point number that knows when it is exactly zero.
//!
//! Every `f64` is a fraction with a power of two below it, so it has an exact image modulo a prime. The image goes
//! through the same arithmetic without rounding, and vanishes when the true result does. That tells a loop of
//! capacitors from a very small capacitor, which no threshold can.

use std::ops::{Mul, Neg, Sub};

const PRIME: u64 = (1 << 61) - 1;

/// A difference this small beside its operands is no better known than the circuit's own values.
const CANCELLED: f64 = 2.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, Default)]
pub struct Shadowed {
    pub value: f64,
    image: u64,
}

fn multiply(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    reduce((product as u64 & PRIME) + (product >> 61) as u64)
}

fn reduce(sum: u64) -> u64 {
    if sum >= PRIME { sum - PRIME } else { sum }
}

impl Shadowed {
    pub fn is_zero(self) -> bool {
        self.value == 0.0
    }

    pub fn reciprocal(self) -> Self {
        // Fermat: a^(p - 2) a = 1.
        let image = (0..61).rev().fold(1, |power, bit| {
            let square = multiply(power, power);
            if (PRIME - 2) >> bit & 1 == 1 { multiply(square, self.image) } else { square }
        });
        Self { value: 1.0 / self.value, image }
    }
}

impl From<f64> for Shadowed {
    fn from(value: f64) -> Self {
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(value);
        // 2^61 = 1
        let size = Self { value: value.abs(), image: multiply(mantissa, 1 << exponent.rem_euclid(61)) };
        if sign < 0 { -size } else { size }
    }
}

impl Neg for Shadowed {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, image: reduce(PRIME - self.image) }
    }
}

impl Sub for Shadowed {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        let (value, image) = (self.value - other.value, reduce(self.image + PRIME - other.image));
        if image == 0 || value.abs() <= CANCELLED * self.value.abs() { Self::default() } else { Self { value, image } }
    }
}

impl Mul for Shadowed {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, image: multiply(self.image, other.image) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_true_zero_is_found_beneath_rounding_and_a_small_number_is_kept() {
        let [large, small, tiny] = [1e3, 0.1, 1e-17].map(Shadowed::from);
        assert_ne!(1e3 + 0.1 - 1e3 - 0.1, 0.0);
        assert!((large - -small - large - small).is_zero());
        assert!((small * large.reciprocal() * large - small).is_zero());
        assert_eq!((large - large - tiny).value, -1e-17);
    }
}
