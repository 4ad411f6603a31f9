//! A DC sweep that follows its curve round folds: the stable part is a line, the unstable part is dotted, and each fold
//! is a ring.

use crate::output::chart::{Ink, Marker, Series};

/// Each vector has an item for every point of the curve, which is NaN where the point is not part of it.
#[derive(Clone, Debug)]
pub struct FoldedCurve {
    pub stable: Vec<f64>,
    /// It takes in the stable point at each of its ends, so that the parts meet.
    unstable: Vec<f64>,
    folds: Vec<f64>,
}

impl FoldedCurve {
    pub fn new(x: &[f64], y: &[f64], is_unstable: impl Fn(usize) -> bool) -> Self {
        let part =
            |has: &dyn Fn(usize) -> bool| (0..y.len()).map(|at| if has(at) { y[at] } else { f64::NAN }).collect();
        Self {
            stable: part(&|at| !is_unstable(at)),
            unstable: part(&|at| (at.saturating_sub(1)..y.len().min(at + 2)).any(&is_unstable)),
            folds: part(&|at| at > 0 && at + 1 < x.len() && (x[at] - x[at - 1]) * (x[at + 1] - x[at]) < 0.0),
        }
    }

    pub fn annotations<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = Series<'a>> {
        let unstable = Series::line("unstable", x, &self.unstable).ink(Ink::Faint);
        let folds = Series::line("fold", x, &self.folds).scattered(Marker::Ring).ink(Ink::Warning);
        [unstable, folds].into_iter().filter(|series| series.y.iter().any(|y| !y.is_nan()))
    }
}
