//! The few functions with which BSIM joins its regions and keeps its factors positive.

use crate::linalg::real::Real;

/// Beyond this an exponential is negligible or dominant, and is held so that no derivative of it overflows.
const LARGEST_EXPONENT: f64 = 60.0;

/// The smaller of `x` and `limit`, with the corner rounded:
/// `limit - (v + sqrt(v² + 4 delta |limit|)) / 2`, where `v = limit - x - delta`.
/// For a positive limit it passes through the origin.
#[inline]
pub fn smooth_min<D: Real>(x: D, limit: D, delta: f64) -> D {
    let v = limit - x - delta;
    let root = (v * v + limit.abs() * (4.0 * delta)).at_least(1e-100).sqrt();
    let sum = limit + x + delta;
    // The first form is the same root of the quadratic, without cancellation at small `x`.
    if limit.value() > 0.0 && sum.value() > 0.0 { limit * x * 2.0 / (sum + root) } else { limit - (v + root) * 0.5 }
}

/// `x` down to `knee`, and below that a hyperbola of the same slope which approaches `floor`.
#[inline]
fn bend_towards<D: Real>(x: D, knee: f64, floor: f64) -> D {
    if x.value() >= knee { x } else { (-x + (2.0 * knee - floor)).recip() * (knee - floor).powi(2) + floor }
}

/// `x`, bent below `knee` so that it stays above half of that.
#[inline]
pub fn keep_positive<D: Real>(x: D, knee: f64) -> D {
    bend_towards(x, knee, 0.5 * knee)
}

/// `1 + x`, bent below 1/2 so that it stays above 3/8.
#[inline]
pub fn one_plus<D: Real>(x: D) -> D {
    bend_towards(x + 1.0, 0.5, 0.375)
}

#[inline]
pub fn bounded_exp<D: Real>(x: D) -> D {
    if x.value().abs() > LARGEST_EXPONENT { D::constant(LARGEST_EXPONENT.copysign(x.value()).exp()) } else { x.exp() }
}

/// `scale ln(1 + exp(x / scale))`: `x` when it is well above zero, and exponentially small below.
#[inline]
pub fn softplus<D: Real>(x: D, scale: D) -> D {
    let ratio = x / scale;
    if ratio.value() > LARGEST_EXPONENT {
        return x;
    }
    ln_1p(bounded_exp(ratio)) * scale
}

/// `ln(1 + x)`, which keeps the digits of a tiny `x`.
#[inline]
pub fn ln_1p<D: Real>(x: D) -> D {
    let r = 1.0 / (1.0 + x.value());
    x.chain([x.value().ln_1p(), r, -r * r, 2.0 * r * r * r])
}
