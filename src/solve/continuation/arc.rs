//! Pseudo-arc-length continuation: following the curve of solutions of `F(x, p) = 0` round its folds.
//!
//! At a fold `p` turns back, so stepping in `p` finds no solution nearby. Here `p` is one more unknown, and the step is
//! along the curve. From a solution with the tangent `t`, a step of length `s`
//!
//! ```text
//! predicts    (x, p) + s t,             where J t_x + F_p t_p = 0
//! corrects    by Newton's method on F = 0, within the plane through that point at right angles to t
//! ```
//!
//! Lengths and angles are taken with volts, amperes and `p` each divided by a scale of its own, and a length is the
//! largest component. The determinant of `J` changes sign at a fold, which tells a sharp turn from a jump to another
//! branch.

use std::sync::Arc;

use crate::device::UnknownUnit;
use crate::linalg::Sign;
use crate::solve::iteration::NewtonIteration;
use crate::solve::monitor::largest;
use crate::solve::steering::Hyperplane;

/// The corrector's iteration limit. A step that needs more is too long.
pub const CORRECTOR_ITERATIONS: usize = 8;
const SHORTEST_STEP: f64 = 1e-5;
/// Where the determinant and the tangent disagree on whether the curve has turned, the step is cut to this. If they
/// still do, the curve crosses another, or has a corner.
const DOUBTFUL_STEP: f64 = 1e-3;
/// Two tangents whose angle has a larger cosine than this lie on one smooth curve.
const STRAIGHT: f64 = 0.9;
/// The scales of the unknowns are at least these. Above them they follow the largest values met.
const LEAST_VOLTS: f64 = 1.0;
const LEAST_AMPERES: f64 = 1e-2;
/// Currents count for this much less than voltages, since they rise exponentially where a device turns on.
const CURRENT_DISCOUNT: f64 = 10.0;

/// How finely a curve is followed.
#[derive(Clone, Copy, Debug)]
pub struct ArcLimits {
    /// The change of `p` that has length 1. Its sign gives the direction in which to set out.
    pub parameter_scale: f64,
    pub first_step: f64,
    pub longest_step: f64,
    /// The longest step that may pass a fold.
    pub fold_step: f64,
    /// Whether each unknown has a scale of its own, so that a large one does not hide the turns of a small one.
    pub scales_each: bool,
}

/// A point `(x, p)`, or a direction.
#[derive(Clone, Debug)]
pub struct ArcPoint {
    pub x: Arc<[f64]>,
    pub parameter: f64,
}

/// The solve that is to find the next point.
#[derive(Clone)]
pub struct ArcStep {
    pub predicted: ArcPoint,
    /// None if the step ends on a given value of `p`, which is then no unknown.
    pub plane: Option<Hyperplane>,
}

#[derive(Clone, Debug)]
pub struct ArcPath {
    limits: ArcLimits,
    /// The last point found, the tangent of length 1 there, and the sign of the Jacobian's determinant.
    point: ArcPoint,
    tangent: ArcPoint,
    sign: Option<Sign>,
    /// The reciprocal of each unknown's scale.
    weights: Arc<[f64]>,
    volts: f64,
    amperes: f64,
    /// The length of the next step, unless it is cut short.
    step: f64,
    /// That of the pending one.
    taken: f64,
    corner: Corner,
}

/// A piecewise-linear curve can turn by more than a right angle at once, and no step, however short, then finds it.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Corner {
    None,
    /// Even the shortest step has failed.
    Reached,
    /// The tangent has been taken from the far side, and no step has succeeded since.
    Turned,
}

impl ArcPath {
    /// Begins at the solution that `iteration` holds. None if the Jacobian is singular there.
    pub fn new(iteration: &mut NewtonIteration, limits: ArcLimits) -> Option<Self> {
        let point = present_point(iteration);
        let (tangent, sign) = tangent_at(iteration)?;
        let (volts, amperes, step) = (LEAST_VOLTS, LEAST_AMPERES, limits.first_step);
        let (weights, corner) = (Arc::default(), Corner::None);
        let mut path =
            Self { limits, point, tangent: tangent.clone(), sign, weights, volts, amperes, step, taken: step, corner };
        path.move_on(iteration, &tangent, limits.parameter_scale.signum(), sign);
        Some(path)
    }

    pub fn point(&self) -> &ArcPoint {
        &self.point
    }

    /// 1 while `p` rises along the curve, and -1 while it falls.
    pub fn heading(&self) -> f64 {
        self.tangent.parameter.signum()
    }

    /// The sign of the Jacobian's determinant at the last point.
    pub fn determinant_sign(&self) -> Option<Sign> {
        self.sign
    }

    /// The length of the last step.
    pub fn last_step(&self) -> f64 {
        self.taken
    }

    /// Plans the next step. It ends on `p = stop` if it would otherwise pass that value.
    pub fn next_step(&mut self, stop: Option<f64>) -> ArcStep {
        let to_stop = stop.map(|stop| (stop, ((stop - self.point.parameter) / self.tangent.parameter).max(0.0)));
        if let Some((parameter, length)) = to_stop.filter(|&(_, length)| length <= 1.1 * self.step) {
            self.taken = length;
            return ArcStep { predicted: ArcPoint { parameter, ..self.predicted() }, plane: None };
        }
        self.taken = self.step;
        let predicted = self.predicted();
        let normal = self.tangent.x.iter().zip(&*self.weights).map(|(slope, weight)| slope * weight * weight).collect();
        let parameter_normal = self.tangent.parameter / self.limits.parameter_scale.powi(2);
        ArcStep {
            plane: Some(Hyperplane::through(&predicted.x, predicted.parameter, normal, parameter_normal)),
            predicted,
        }
    }

    /// How far the present iterate is from the predicted point, in lengths of the step.
    pub fn correction(&self, iteration: &NewtonIteration) -> f64 {
        self.length(&difference(&present_point(iteration), &self.predicted())) / (self.taken + SHORTEST_STEP)
    }

    /// Moves to the solution that the pending step has found in this many iterations. False if that is too far from
    /// the prediction to be trusted, or passes a fold too quickly.
    pub fn advance(&mut self, iteration: &mut NewtonIteration, iterations: usize) -> bool {
        if self.correction(iteration) > 1.0 {
            return false;
        }
        let Some((tangent, sign)) = tangent_at(iteration) else { return false };
        let cosine = self.dot(&tangent, &self.tangent)
            / (self.dot(&tangent, &tangent) * self.dot(&self.tangent, &self.tangent)).sqrt();
        let heading = match self.heading_by_determinant(sign) {
            Some(heading) if heading != cosine.signum() && self.taken > DOUBTFUL_STEP => return false,
            Some(heading) if cosine.abs() < STRAIGHT => heading,
            _ => cosine.signum(),
        };
        if heading != self.heading() && self.taken > self.limits.fold_step {
            return false;
        }
        let growth = match iterations {
            ..=3 => 2.0,
            4..=5 => 1.3,
            _ => 1.0,
        };
        self.step = self.step.max(growth * self.taken).min(self.limits.longest_step);
        self.corner = Corner::None;
        self.move_on(iteration, &tangent, heading, sign);
        true
    }

    /// Shortens the step after one that failed. False if the curve is lost.
    pub fn retreat(&mut self) -> bool {
        self.step = self.taken.max(0.1 * self.step) / 3.0;
        if self.step < SHORTEST_STEP {
            return std::mem::replace(&mut self.corner, Corner::Reached) == Corner::None;
        }
        true
    }

    /// Call this before planning a step. At a corner it steps just past without correcting, and takes the tangent from
    /// there (Katzenelson's method). `iteration` must have the curve's homotopy, and is left anywhere.
    pub fn turn_any_corner(&mut self, iteration: &mut NewtonIteration) {
        if self.corner != Corner::Reached {
            return;
        }
        self.taken = 3.0 * SHORTEST_STEP;
        let beyond = self.predicted();
        let (equations, x) = iteration.problem_mut();
        x.copy_from_slice(&beyond.x);
        equations.set_homotopy(equations.homotopy().with_parameter(beyond.parameter));
        iteration.evaluate_exactly();
        if let Some((tangent, sign)) = tangent_at(iteration) {
            self.move_on(iteration, &tangent, self.heading_by_determinant(sign).unwrap_or(self.heading()), sign);
        }
        (self.step, self.corner) = (30.0 * SHORTEST_STEP, Corner::Turned);
    }

    /// The heading where the determinant has this sign, if every change of sign is a fold.
    fn heading_by_determinant(&self, sign: Option<Sign>) -> Option<f64> {
        Some(if sign? == self.sign? { self.heading() } else { -self.heading() })
    }

    /// Makes the present iterate the last point. `tangent` has `dp = 1`.
    fn move_on(&mut self, iteration: &NewtonIteration, tangent: &ArcPoint, heading: f64, sign: Option<Sign>) {
        let units = iteration.equations().circuit().units();
        let of = |unit| largest(iteration.x().iter().zip(units).filter(|(_, it)| **it == unit).map(|(x, _)| *x));
        self.volts = self.volts.max(of(UnknownUnit::Volt));
        self.amperes = self.amperes.max(CURRENT_DISCOUNT * of(UnknownUnit::Ampere));
        let weight = |unit: &UnknownUnit| if *unit == UnknownUnit::Volt { self.volts } else { self.amperes }.recip();
        let own_weight = |(row, unit): (usize, &UnknownUnit)| {
            let size = iteration.x()[row].abs();
            let scale = match unit {
                UnknownUnit::Volt => size.max(LEAST_VOLTS),
                UnknownUnit::Ampere => (CURRENT_DISCOUNT * size).max(LEAST_AMPERES),
            };
            scale.recip().min(self.weights.get(row).copied().unwrap_or(f64::INFINITY))
        };
        self.weights = match self.limits.scales_each {
            true => units.iter().enumerate().map(own_weight).collect(),
            false => units.iter().map(weight).collect(),
        };
        let parameter = heading / self.length(tangent);
        self.tangent = ArcPoint { x: tangent.x.iter().map(|slope| slope * parameter).collect(), parameter };
        (self.point, self.sign) = (present_point(iteration), sign);
    }

    fn predicted(&self) -> ArcPoint {
        let x = self.point.x.iter().zip(&*self.tangent.x).map(|(x, slope)| x + self.taken * slope).collect();
        ArcPoint { x, parameter: self.point.parameter + self.taken * self.tangent.parameter }
    }

    fn scaled<'a>(&'a self, direction: &'a ArcPoint) -> impl Iterator<Item = f64> + 'a {
        let unknowns = direction.x.iter().zip(&*self.weights).map(|(x, weight)| x * weight);
        unknowns.chain([direction.parameter / self.limits.parameter_scale])
    }

    fn length(&self, direction: &ArcPoint) -> f64 {
        largest(self.scaled(direction))
    }

    fn dot(&self, a: &ArcPoint, b: &ArcPoint) -> f64 {
        self.scaled(a).zip(self.scaled(b)).map(|(a, b)| a * b).sum()
    }
}

fn present_point(iteration: &NewtonIteration) -> ArcPoint {
    ArcPoint { x: iteration.x().into(), parameter: iteration.equations().homotopy().parameter() }
}

fn difference(a: &ArcPoint, b: &ArcPoint) -> ArcPoint {
    ArcPoint { x: a.x.iter().zip(&*b.x).map(|(a, b)| a - b).collect(), parameter: a.parameter - b.parameter }
}

/// `(dx/dp, 1)` at the present iterate, and the sign of the Jacobian's determinant.
fn tangent_at(iteration: &mut NewtonIteration) -> Option<(ArcPoint, Option<Sign>)> {
    let (equations, mut slope) = (iteration.equations(), Vec::new());
    equations.homotopy().slope(equations.circuit(), iteration.x(), &mut slope);
    iteration.solve_jacobian(&mut slope).ok().filter(|()| slope.iter().all(|it| it.is_finite()))?;
    Some((ArcPoint { x: slope.iter().map(|it| -it).collect(), parameter: 1.0 }, iteration.determinant_sign()))
}
