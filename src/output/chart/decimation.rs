//! Min-max decimation, so that a long series can be drawn without reading every point.
//!
//! The points are cut into blocks. Each block is summarised by six representatives: its first and last points, and its
//! extremes in x and y. Where a block's detail cannot matter, as when all of it lands in one column of dots, only those
//! are read. A spike one point wide therefore survives.

use super::axis::{Interval, Scale};
use super::model::Series;

/// The points in a block.
const BLOCK: usize = 128;

#[derive(Clone, Debug)]
pub(super) struct BlockSummary {
    pub x: Interval,
    /// Its least y, which tells whether a log axis can show all of it.
    pub lowest: f64,
    /// The indexes of its representative points, in rising order.
    representatives: [usize; 6],
}

impl BlockSummary {
    /// Summarises the block that begins at index `start`. None if it holds a value that is not finite.
    fn of(x: &[f64], y: &[f64], start: usize) -> Option<Self> {
        let extremes = |values: &[f64]| {
            (start..start + BLOCK).try_fold((start, start), |(low, high), at| {
                let lower = if values[at] < values[low] { at } else { low };
                values[at].is_finite().then_some((lower, if values[at] > values[high] { at } else { high }))
            })
        };
        let ((left, right), (bottom, top)) = (extremes(x)?, extremes(y)?);
        let mut representatives = [start, left, right, bottom, top, start + BLOCK - 1];
        representatives.sort_unstable();
        Some(Self { x: Interval { low: x[left], high: x[right] }, lowest: y[bottom], representatives })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Decimation {
    /// One for each full block of points. `None` if the block has a gap, and must be read in full.
    blocks: Vec<Option<BlockSummary>>,
}

impl Decimation {
    /// Takes in the points that were appended since the last call.
    pub fn extend(&mut self, x: &[f64], y: &[f64]) {
        let new = self.blocks.len()..x.len().min(y.len()) / BLOCK;
        self.blocks.extend(new.map(|block| BlockSummary::of(x, y, block * BLOCK)));
    }
}

impl Series<'_> {
    /// The points in order, but only the representatives of each block that is `skippable`.
    pub(super) fn decimated(&self, skippable: impl Fn(&BlockSummary) -> bool) -> impl Iterator<Item = (f64, f64)> {
        let length = self.x.len().min(self.y.len());
        let indices = (0..length).step_by(BLOCK).flat_map(move |start| {
            let block = self.decimation.and_then(|outline| outline.blocks.get(start / BLOCK)?.as_ref());
            let (representatives, all) = match block.filter(|block| start + BLOCK <= length && skippable(block)) {
                Some(block) => (&block.representatives[..], 0..0),
                None => (&[][..], start..length.min(start + BLOCK)),
            };
            representatives.iter().copied().chain(all)
        });
        indices.map(|at| (self.x[at], self.y[at]))
    }

    /// The y value where the series first passes `x = at`, interpolated along the line as it is drawn on these scales.
    pub fn value_at(&self, at: f64, x_scale: Scale, y_scale: Scale) -> Option<f64> {
        let mut previous = (f64::NAN, f64::NAN);
        self.decimated(|block| !block.x.contains(at)).find_map(|(x, y)| {
            let (x0, y0) = std::mem::replace(&mut previous, (x, y));
            let value = if x == at {
                y
            } else if self.joined && (x0 < at && at < x || x < at && at < x0) {
                let fraction =
                    (x_scale.transform(at) - x_scale.transform(x0)) / (x_scale.transform(x) - x_scale.transform(x0));
                y_scale.untransform(y_scale.transform(y0) + fraction * (y_scale.transform(y) - y_scale.transform(y0)))
            } else {
                f64::NAN
            };
            Some(value).filter(|value| !value.is_nan())
        })
    }

    /// The x of the nearest points on either side of `at`, or at it.
    pub fn neighbours(&self, at: f64) -> impl Iterator<Item = f64> + use<> {
        let (mut below, mut above) = (f64::NAN, f64::NAN);
        for (x, _) in self.decimated(|block| !block.x.contains(at)) {
            below = if x <= at { below.max(x) } else { below };
            above = if x >= at { above.min(x) } else { above };
        }
        [below, above].into_iter().filter(|x| x.is_finite())
    }
}
