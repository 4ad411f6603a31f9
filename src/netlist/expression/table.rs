//! Piecewise-linear lookup tables: `table()`, `pwl()` and TABLE sources.
//!
//! A TABLE source rounds its corners with parabolas, so that its slope is continuous. Where the slope changes by `s` at
//! `x = c`, the term `s (d - |x - c|)² / 4d` is added for `|x - c| < d`. As in ngspice, `d` is a tenth of the shorter
//! of the two segments that meet there.

use crate::linalg::real::Real;
use crate::netlist::{Diagnostic, Result, Span};

/// A corner at which the slope changes by less than this share is part of a smooth curve that the table samples.
const SHARP_BEND: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableStyle {
    /// `table()`: constant beyond the first and last points.
    Clamped,
    /// A TABLE source: constant beyond the ends, with rounded corners.
    Rounded,
    /// `pwl()`: the first and last segments are extrapolated.
    Extended,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LookupTable {
    /// `[x, y]` in ascending order of x. Never empty.
    points: Vec<[f64; 2]>,
    style: TableStyle,
}

impl LookupTable {
    pub fn is_rounded(&self) -> bool {
        self.style == TableStyle::Rounded
    }

    /// `values` alternate between x and y.
    pub fn new(values: &[f64], style: TableStyle, span: Span) -> Result<Self> {
        let (points @ [_, ..], []) = values.as_chunks::<2>() else {
            return Err(Diagnostic::error("a table needs pairs of input and output values").at(span));
        };
        let mut points = points.to_vec();
        if points[0][0] > points[points.len() - 1][0] {
            points.reverse();
        }
        if !values.iter().all(|value| value.is_finite()) || !points.is_sorted_by(|a, b| a[0] <= b[0]) {
            return Err(Diagnostic::error("a table's inputs must be in order, and its values finite").at(span));
        }
        Ok(Self { points, style })
    }

    /// The width and slope of the segment that ends at point `end`. Segments 0 and `points.len()` lie beyond the ends,
    /// and take the width of their neighbour.
    fn segment(&self, end: usize) -> (f64, f64) {
        let inner = end.clamp(1, self.points.len() - 1);
        let ([x0, y0], [x1, y1]) = (self.points[inner - 1], self.points[inner]);
        let is_flat = x1 == x0 || (inner != end && self.style != TableStyle::Extended);
        (x1 - x0, if is_flat { 0.0 } else { (y1 - y0) / (x1 - x0) })
    }

    /// The interpolated value, with its derivatives.
    pub fn at<D: Real>(&self, input: D) -> D {
        let [value, slope, curvature] = self.value_and_derivatives(input.value());
        input.chain([value, slope, curvature, 0.0])
    }

    /// In rising order, the inputs at which the table jumps or its slope changes by more than [`SHARP_BEND`]. A
    /// rounded corner counts with both ends of its parabola.
    pub fn sharp_bends(&self) -> Vec<f64> {
        let mut bends = Vec::new();
        for (corner, &[x, _]) in self.points.iter().enumerate().filter(|_| self.points.len() > 1) {
            let ((before, from), (after, to)) = (self.segment(corner), self.segment(corner + 1));
            if after == 0.0 || (to - from).abs() > SHARP_BEND * from.abs().max(to.abs()) {
                let half_width = if self.is_rounded() { 0.1 * before.min(after) } else { 0.0 };
                bends.extend([x - half_width, x + half_width]);
            }
        }
        bends.dedup();
        bends
    }

    /// The value, and its first and second derivatives.
    pub fn value_and_derivatives(&self, x: f64) -> [f64; 3] {
        if let [[_, only]] = self.points[..] {
            return [only, 0.0, 0.0];
        }
        let end = self.points.partition_point(|point| point[0] <= x);
        let start = end.saturating_sub(1);
        let [x0, y0] = self.points[start];
        let (mut slope, mut curvature) = (self.segment(end).1, 0.0);
        let mut value = y0 + slope * (x - x0);
        if self.style == TableStyle::Rounded {
            for corner in start..(end + 1).min(self.points.len()) {
                let (before, after) = (self.segment(corner), self.segment(corner + 1));
                let (half_width, offset) = (0.1 * before.0.min(after.0), x - self.points[corner][0]);
                let inside = half_width - offset.abs();
                if inside > 0.0 {
                    curvature = (after.1 - before.1) / (2.0 * half_width);
                    value += 0.5 * curvature * inside * inside;
                    slope += curvature * if offset < 0.0 { inside } else { -inside };
                }
            }
        }
        [value, slope, curvature]
    }
}
