//! The built-in functions of vectors.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, LazyLock};

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::arithmetic::longer;
use super::spectrum::{self, Window};
use super::vector::{Vector, VectorScale, checked_length};
use super::{Result, calculus, fail};
use crate::analysis::VectorType;

/// What a function needs besides its argument.
pub struct FunctionContext<'a> {
    /// The script's unit of angle, in radians.
    pub angle_unit: f64,
    /// That of the current plot.
    pub scale: Option<Arc<VectorScale>>,
    pub window: Result<Window>,
    pub random: &'a mut fastrand::Rng,
}

enum Function {
    /// Applied to each value, in a real form and a complex one.
    Analytic(fn(f64) -> f64, fn(Complex64) -> Complex64),
    /// Likewise, of an angle.
    Trigonometric(fn(f64) -> f64, fn(Complex64) -> Complex64),
    /// Gives an angle for each value.
    Angle(fn(Complex64) -> f64),
    /// Gives a real number of the same physical kind for each value.
    Part(fn(Complex64) -> f64),
    /// Gives a plain real number for each value.
    Real(fn(Complex64) -> f64),
    /// Applied to the real and the imaginary part of each value.
    Rounding(fn(f64) -> f64),
    /// Gives a random number for each value.
    Random(fn(&mut fastrand::Rng, f64) -> f64),
    /// Of the vector as a whole.
    Whole(fn(&Vector) -> Result<Vector>),
    WholeInContext(fn(&Vector, &FunctionContext) -> Result<Vector>),
    /// Of two vectors, value by value.
    Binary(fn(f64, f64) -> f64),
}

use Function::*;

/// Each entry lists its names.
const FUNCTIONS: &[(&str, Function)] = &[
    ("mag magnitude abs", Part(|z| z.norm())),
    ("real re", Part(|z| z.re)),
    ("imag im", Part(|z| z.im)),
    ("ph phase", Angle(|z| z.arg())),
    ("cph cphase", WholeInContext(continuous_phase)),
    ("unwrap", WholeInContext(|angles, context| Ok(calculus::unwrap(angles, TAU / context.angle_unit)))),
    ("db", Real(|z| 20.0 * z.norm().log10())),
    ("j", Whole(|vector| Ok(vector.map_to_complex(&|z| z * Complex64::I)))),
    ("conj", Analytic(|x| x, |z| z.conj())),
    ("par", Analytic(|x| x, |z| z)),
    ("ln log", Analytic(f64::ln, Complex64::ln)),
    ("log10", Analytic(f64::log10, Complex64::log10)),
    ("exp", Analytic(f64::exp, Complex64::exp)),
    ("sqrt", Whole(square_root)),
    ("sin", Trigonometric(f64::sin, Complex64::sin)),
    ("cos", Trigonometric(f64::cos, Complex64::cos)),
    ("tan", Trigonometric(f64::tan, Complex64::tan)),
    ("sinh", Analytic(f64::sinh, Complex64::sinh)),
    ("cosh", Analytic(f64::cosh, Complex64::cosh)),
    ("tanh", Analytic(f64::tanh, Complex64::tanh)),
    ("atanh", Analytic(f64::atanh, Complex64::atanh)),
    ("asin", Angle(|z| z.re.asin())),
    ("acos", Angle(|z| z.re.acos())),
    ("atan", Angle(|z| z.re.atan())),
    ("floor", Rounding(f64::floor)),
    ("ceil", Rounding(f64::ceil)),
    ("nint", Rounding(f64::round_ties_even)),
    ("int", Rounding(f64::trunc)),
    ("pos", Real(|z| f64::from(z.re > 0.0))),
    ("sgn", Real(|z| f64::from(z.re > 0.0) - f64::from(z.re < 0.0))),
    ("min", Binary(f64::min)),
    ("max", Binary(f64::max)),
    ("pow", Binary(f64::powf)),
    ("length", Whole(|vector| Ok(Vector::scalar(vector.len() as f64)))),
    ("mean", Whole(|vector| Ok(Vector::from_values(vec![mean(vector)], vector.is_complex()).of_kind(vector.kind)))),
    ("stddev", Whole(standard_deviation)),
    ("vecmin minimum", Whole(|vector| Ok(extreme(vector, f64::min)))),
    ("vecmax maximum", Whole(|vector| Ok(extreme(vector, f64::max)))),
    ("avg", Whole(running_mean)),
    ("norm", Whole(normalised)),
    ("sortorder", Whole(sort_order)),
    ("vector", Whole(|count| Ok(Vector::real(ramp(count)?)))),
    ("cvector", Whole(|count| Ok(Vector::real(ramp(count)?).map_to_complex(&|z| z)))),
    ("unitvec", Whole(|count| Ok(Vector::real(vec![1.0; checked_length(count.at(0).norm())?])))),
    ("deriv", Whole(calculus::derivative)),
    ("integ", Whole(calculus::integral)),
    ("group_delay", Whole(|vector| Ok(calculus::group_delay(vector)?.of_kind(VectorType::Time)))),
    ("interpolate", WholeInContext(onto_current_scale)),
    ("fft", WholeInContext(|signal, context| spectrum::amplitudes(&evenly_sampled(signal)?, context.window.clone()?))),
    ("ifft", Whole(spectrum::signal_of)),
    ("rnd", Random(|random, limit| (random.f64() * limit.abs().floor()).floor())),
    ("sunif", Random(|random, _| 2.0 * random.f64() - 1.0)),
    ("sgauss", Random(|random, _| gaussian(random))),
    ("exponential", Random(|random, mean| -mean * (1.0 - random.f64()).ln())),
    ("poisson", Random(poisson)),
];

pub fn function_names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().flat_map(|(names, _)| names.split(' '))
}

fn find(name: &str) -> Option<&'static Function> {
    static BY_NAME: LazyLock<FxHashMap<&str, &Function>> = LazyLock::new(|| {
        FUNCTIONS.iter().flat_map(|(names, function)| names.split(' ').map(move |name| (name, function))).collect()
    });
    BY_NAME.get(name).copied()
}

pub fn is_function(name: &str) -> bool {
    find(name).is_some()
}

pub fn call(name: &str, arguments: &[Vector], context: &mut FunctionContext) -> Result<Vector> {
    let unit = context.angle_unit;
    let analytic =
        |x: &Vector, real: fn(f64) -> f64, complex: fn(Complex64) -> Complex64, unit: f64| match x.is_complex() {
            true => x.map_to_complex(&|z| complex(z * unit)),
            false => x.map_to_real(&|z| real(z.re * unit)),
        };
    Ok(match (find(name), arguments) {
        (None, _) => return fail(format!("there is no function `{name}`")),
        (Some(&Binary(function)), [a, b]) => {
            let shape = longer(a, b);
            let values = (0..shape.len()).map(|index| function(a.at(index).re, b.at(index).re));
            Vector::real(values.collect()).shaped_like(shape)
        }
        (Some(Binary(_)), _) => return fail(format!("`{name}` takes two arguments")),
        (Some(&Analytic(real, complex)), [x]) => analytic(x, real, complex, 1.0),
        (Some(&Trigonometric(real, complex)), [x]) => analytic(x, real, complex, unit),
        (Some(Angle(function)), [x]) => x.map_to_real(&|z| function(z) / unit),
        (Some(Part(function)), [x]) => x.map_to_real(function).of_kind(x.kind),
        (Some(Real(function)), [x]) => x.map_to_real(function),
        (Some(Rounding(round)), [x]) if x.is_complex() => {
            x.map_to_complex(&|z| Complex64::new(round(z.re), round(z.im)))
        }
        (Some(Rounding(round)), [x]) => x.map_to_real(&|z| round(z.re)),
        (Some(Random(draw)), [x]) => {
            Vector::real(x.real_parts().iter().map(|&value| draw(context.random, value)).collect()).shaped_like(x)
        }
        (Some(Whole(function)), [x]) => function(x)?,
        (Some(WholeInContext(function)), [x]) => function(x, context)?,
        _ => return fail(format!("`{name}` takes one argument")),
    })
}

fn continuous_phase(vector: &Vector, context: &FunctionContext) -> Result<Vector> {
    Ok(calculus::unwrap(&vector.map_to_real(&|z| z.arg()), TAU).map_to_real(&|angle| angle.re / context.angle_unit))
}

/// Complex if any value is negative.
fn square_root(vector: &Vector) -> Result<Vector> {
    let is_real = !vector.is_complex() && vector.real_parts().iter().all(|&value| value >= 0.0);
    Ok(if is_real { vector.map_to_real(&|z| z.re.sqrt()) } else { vector.map_to_complex(&|z| z.sqrt()) })
}

fn mean(vector: &Vector) -> Complex64 {
    (0..vector.len()).map(|index| vector.at(index)).sum::<Complex64>() / vector.len() as f64
}

/// That of a sample: the sum of squares is divided by `n - 1`.
fn standard_deviation(vector: &Vector) -> Result<Vector> {
    let mean = mean(vector);
    let squares: f64 = (0..vector.len()).map(|index| (vector.at(index) - mean).norm_sqr()).sum();
    Ok(Vector::scalar((squares / (vector.len() - 1) as f64).sqrt()).of_kind(vector.kind))
}

/// The real and the imaginary parts each have their own extreme.
fn extreme(vector: &Vector, pick: fn(f64, f64) -> f64) -> Vector {
    let values = (0..vector.len()).map(|index| vector.at(index));
    let extreme = values.fold(vector.at(0), |best, z| Complex64::new(pick(best.re, z.re), pick(best.im, z.im)));
    Vector::from_values(vec![extreme], vector.is_complex()).of_kind(vector.kind)
}

/// At each point, the mean of the values so far.
fn running_mean(vector: &Vector) -> Result<Vector> {
    let mut sum = Complex64::ZERO;
    let means = (0..vector.len()).map(|index| {
        sum += vector.at(index);
        sum / (index + 1) as f64
    });
    Ok(Vector::from_values(means.collect(), vector.is_complex()).shaped_like(vector).of_kind(vector.kind))
}

/// Scaled so that the largest magnitude is 1.
fn normalised(vector: &Vector) -> Result<Vector> {
    let largest = extreme(&vector.map_to_real(&|z| z.norm()), f64::max).at(0).re;
    let values = vector.values().iter().map(|z| z / largest).collect();
    Ok(Vector::from_values(values, vector.is_complex()).shaped_like(vector))
}

/// The positions of the values, from that of the smallest to that of the largest.
fn sort_order(vector: &Vector) -> Result<Vector> {
    let values = vector.real_parts();
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    Ok(Vector::real(order.into_iter().map(|index| index as f64).collect()))
}

/// 0, 1, 2, ...
fn ramp(count: &Vector) -> Result<Vec<f64>> {
    Ok((0..checked_length(count.at(0).norm())?).map(|index| index as f64).collect())
}

fn onto_current_scale(vector: &Vector, context: &FunctionContext) -> Result<Vector> {
    context
        .scale
        .as_ref()
        .map_or_else(|| fail("the current plot has no scale"), |scale| calculus::interpolate(vector, scale))
}

/// The signal itself if its points are evenly spaced, and otherwise as many even points over the same time.
pub fn evenly_sampled(signal: &Vector) -> Result<Vector> {
    let scale = calculus::scale_of(signal)?;
    if scale.kind != VectorType::Time || signal.has_imaginary_part() {
        return fail("a spectrum needs a real signal over time");
    }
    let step = spectrum::mean_step(scale);
    if scale.values.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() <= 1e-6 * step) {
        return Ok(signal.clone());
    }
    calculus::interpolate(signal, &calculus::even_scale(scale, scale.values[0], step, signal.len()))
}

/// A standard normal number, by the Box-Muller transform.
fn gaussian(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (2.0 * PI * random.f64()).cos()
}

/// Counts the arrivals of a process of unit rate within `mean`. For a large mean, the normal limit is used.
fn poisson(random: &mut fastrand::Rng, mean: f64) -> f64 {
    if mean > 1000.0 {
        return (mean + mean.sqrt() * gaussian(random)).round();
    }
    let mut time = 0.0;
    let arrives_in_time = |_: &usize| {
        time -= (1.0 - random.f64()).ln();
        time < mean
    };
    (0..).take_while(arrives_in_time).count() as f64
}
