//! Derivatives, integrals and interpolation along a vector's scale.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::vector::{Vector, VectorScale};
use super::{Result, fail};

pub fn scale_of(vector: &Vector) -> Result<&Arc<VectorScale>> {
    match &vector.scale {
        Some(scale) if vector.len() > 1 => Ok(scale),
        _ => fail("this needs a vector with two points or more along a scale, such as time"),
    }
}

/// Applies `work` to the scale and the values of each curve: the whole vector, unless it comes from a nested sweep.
fn by_curve(vector: &Vector, work: fn(&[f64], &[Complex64]) -> Vec<Complex64>) -> Result<Vector> {
    let (scale, values) = (scale_of(vector)?, vector.values());
    let length = scale.curve_length.unwrap_or(vector.len());
    let results = scale.values.chunks(length).zip(values.chunks(length)).flat_map(|(x, y)| work(x, y));
    Ok(Vector::from_values(results.collect(), vector.is_complex()).shaped_like(vector))
}

/// The slope, at each point, of the parabola through it and its neighbours. In Newton's form that parabola has the
/// slope `y[x0,x1] + y[x0,x1,x2] (2x - x0 - x1)`.
pub fn derivative(vector: &Vector) -> Result<Vector> {
    by_curve(vector, |x, y| {
        let secant = |first: usize| (y[first + 1] - y[first]) / (x[first + 1] - x[first]);
        let slope = |index: usize| match x.len() {
            1 => f64::NAN.into(),
            2 => secant(0),
            length => {
                let first = index.clamp(1, length - 2) - 1;
                let curvature = (secant(first + 1) - secant(first)) / (x[first + 2] - x[first]);
                secant(first) + curvature * ((x[index] - x[first]) + (x[index] - x[first + 1]))
            }
        };
        (0..x.len()).map(slope).collect()
    })
}

/// The running integral from the first point, by the trapezoidal rule.
pub fn integral(vector: &Vector) -> Result<Vector> {
    by_curve(vector, |x, y| {
        let mut areas = vec![Complex64::ZERO];
        for index in 1..x.len() {
            areas.push(areas[index - 1] + (y[index - 1] + y[index]) * (0.5 * (x[index] - x[index - 1])));
        }
        areas
    })
}

/// Removes the jumps of a whole `turn` from a list of angles.
pub fn unwrap(angles: &Vector, turn: f64) -> Vector {
    let mut values = angles.real_parts().into_owned();
    for index in 1..values.len() {
        values[index] -= turn * ((values[index] - values[index - 1]) / turn).round();
    }
    Vector::real(values).shaped_like(angles)
}

/// `-d(phase)/d(omega)`, in seconds.
pub fn group_delay(vector: &Vector) -> Result<Vector> {
    Ok(derivative(&unwrap(&vector.map_to_real(&|z| z.arg()), TAU))?.map_to_real(&|slope| -slope.re / TAU))
}

/// The vector on another scale, by straight lines between its points. Beyond its ends it keeps its end values.
pub fn interpolate(vector: &Vector, onto: &Arc<VectorScale>) -> Result<Vector> {
    let x = &scale_of(vector)?.values;
    let direction = (x[x.len() - 1] - x[0]).signum();
    if !x.is_sorted_by(|a, b| a * direction <= b * direction) {
        return fail("the vector's scale turns back, so it cannot be interpolated");
    }
    let value = |&at: &f64| match x.partition_point(|&known| known * direction <= at * direction) {
        0 => vector.at(0),
        after if after == x.len() => vector.at(after),
        after => {
            let share = (at - x[after - 1]) / (x[after] - x[after - 1]);
            vector.at(after - 1) + (vector.at(after) - vector.at(after - 1)) * share
        }
    };
    let values = Vector::from_values(onto.values.iter().map(value).collect(), vector.is_complex());
    Ok(Vector { scale: Some(Arc::clone(onto)), kind: vector.kind, ..values })
}

/// The scale with `count` points, `step` apart, that starts at `first`.
pub fn even_scale(like: &VectorScale, first: f64, step: f64, count: usize) -> Arc<VectorScale> {
    let values = (0..count).map(|index| first + step * index as f64).collect();
    Arc::new(VectorScale { name: like.name.clone(), kind: like.kind, values, logarithmic: false, curve_length: None })
}
