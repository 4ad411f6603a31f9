//! The unstable directions of a Jacobian, when there is an even number of them and its determinant does not tell.
//!
//! Take the gain out of the devices, and leave each only its conductance to itself: that gives a passive Jacobian `P`.
//! Turning the gain up again, `P + t (J - P)` is singular somewhere in `0 < t < 1` just if `J^-1 P` has a real negative
//! eigenvalue. Each such eigenvalue is a loop of positive feedback with a gain above one, and Arnoldi's method finds them.

use nalgebra::DVector;

use super::arnoldi::Arnoldi;
use crate::device::UnknownUnit;
use crate::solve::iteration::NewtonIteration;

/// Larger circuits get the determinant's test alone.
const MOST_UNKNOWNS: usize = 400;
const MOST_MODES: usize = 20;

/// The part of `vector` that lies along unstable directions, if it has one.
pub fn unstable_part(iteration: &mut NewtonIteration, vector: DVector<f64>) -> Option<DVector<f64>> {
    if vector.len() > MOST_UNKNOWNS {
        return None;
    }
    let (equations, length) = (iteration.equations(), vector.norm());
    let (circuit, whole) = (equations.circuit(), equations.linearisation());
    let linear = &circuit.linear().g;
    let mut passive: Vec<f64> = linear.iter().zip(&whole.c).map(|(g, c)| g + equations.a0() * c).collect();
    for (&slot, _) in circuit.diagonal().iter().zip(circuit.units()).filter(|(_, unit)| **unit == UnknownUnit::Volt) {
        passive[slot as usize] += (whole.g[slot as usize] - linear[slot as usize]).abs();
    }
    let pattern = std::sync::Arc::clone(circuit.pattern());
    let mut apply = |vector: &DVector<f64>| {
        let mut image = DVector::zeros(vector.len());
        pattern.multiply_add(&passive, vector.as_slice(), image.as_mut_slice());
        iteration.solve_jacobian(image.as_mut_slice()).ok().map(|()| image)
    };
    let arnoldi = Arnoldi::new(vector, MOST_MODES, 1e-11, &mut apply)?;
    // A repeated eigenvalue may come out as a pair with a trace of an imaginary part.
    let values = arnoldi.ritz_values(arnoldi.size())?;
    let negative = values.iter().filter(|value| value.re < -1e-10 && (0.0..-1e-3 * value.re).contains(&value.im));
    let parts = negative.filter_map(|value| {
        let part = arnoldi.part_along(value.re)?;
        // A Ritz value that has not converged, or is the rounding of a zero, is no eigenvalue.
        let miss = (apply(&part)? - &part * value.re).norm();
        (miss < 0.01 * value.re.abs() * part.norm()).then_some(part)
    });
    parts.reduce(|sum, part| sum + part).map(|part| part * length)
}
