//! Piecewise-linear functions.
//!
//! A rounded corner at `c`, where the slope changes by `s`, adds `s (d - |x - c|)² / 4d` within `d` of it. As in
//! ngspice's TABLE sources, `d` is a tenth of the shorter segment beside the corner.

use crate::linalg::real::Real;
use crate::netlist::{Diagnostic, Result, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableStyle {
    /// `table()`: level beyond the ends.
    Clamped,
    /// A TABLE source: likewise, with rounded corners.
    Rounded,
    /// `pwl()`: the end segments run on.
    Extended,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// Never empty, and in rising order of x.
    points: Vec<[f64; 2]>,
    style: TableStyle,
}

impl Table {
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

    /// The width and slope of the segment that ends at this point.
    fn segment(&self, end: usize) -> (f64, f64) {
        let inner = end.clamp(1, self.points.len() - 1);
        let ([x0, y0], [x1, y1]) = (self.points[inner - 1], self.points[inner]);
        let level = x1 == x0 || (inner != end && self.style != TableStyle::Extended);
        (x1 - x0, if level { 0.0 } else { (y1 - y0) / (x1 - x0) })
    }

    pub fn at<D: Real>(&self, input: D) -> D {
        if let [[_, only]] = self.points[..] {
            return D::constant(only);
        }
        let x = input.value();
        let end = self.points.partition_point(|point| point[0] <= x);
        let start = end.saturating_sub(1);
        let [x0, y0] = self.points[start];
        let (mut slope, mut curvature) = (self.segment(end).1, 0.0);
        let mut value = y0 + slope * (x - x0);
        if self.style == TableStyle::Rounded {
            for corner in start..(end + 1).min(self.points.len()) {
                let (before, after) = (self.segment(corner), self.segment(corner + 1));
                let (reach, offset) = (0.1 * before.0.min(after.0), x - self.points[corner][0]);
                let inside = reach - offset.abs();
                if inside > 0.0 {
                    curvature = (after.1 - before.1) / (2.0 * reach);
                    value += 0.5 * curvature * inside * inside;
                    slope += curvature * if offset < 0.0 { inside } else { -inside };
                }
            }
        }
        input.chain([value, slope, curvature, 0.0])
    }
}
