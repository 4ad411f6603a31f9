//! Reading a long series quickly.
//!
//! The points are cut into blocks. Where a block's detail cannot matter, as when all of it lands in one column of
//! dots, it is stood in for by its two ends and its extremes in x and y. A spike one point wide therefore survives.

use super::axis::{Interval, Scale};
use super::model::Series;

const BLOCK: usize = 128;

#[derive(Clone, Debug)]
pub(super) struct Block {
    pub x: Interval,
    pub lowest: f64,
    /// The indices that stand in for it, in order.
    stand_ins: [usize; 6],
}

impl Block {
    /// None if there is a gap in it.
    fn of(x: &[f64], y: &[f64], start: usize) -> Option<Self> {
        let extremes = |values: &[f64]| {
            (start..start + BLOCK).try_fold((start, start), |(low, high), at| {
                let lower = if values[at] < values[low] { at } else { low };
                values[at].is_finite().then_some((lower, if values[at] > values[high] { at } else { high }))
            })
        };
        let ((left, right), (bottom, top)) = (extremes(x)?, extremes(y)?);
        let mut stand_ins = [start, left, right, bottom, top, start + BLOCK - 1];
        stand_ins.sort_unstable();
        Some(Self { x: Interval { low: x[left], high: x[right] }, lowest: y[bottom], stand_ins })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Outline {
    blocks: Vec<Option<Block>>,
}

impl Outline {
    /// Takes in the points that were appended since the last call.
    pub fn extend(&mut self, x: &[f64], y: &[f64]) {
        let new = self.blocks.len()..x.len().min(y.len()) / BLOCK;
        self.blocks.extend(new.map(|block| Block::of(x, y, block * BLOCK)));
    }
}

impl Series<'_> {
    /// The points in order, with only the stand-ins for each block that is `skippable`.
    pub(super) fn skim(&self, skippable: impl Fn(&Block) -> bool) -> impl Iterator<Item = (f64, f64)> {
        let length = self.x.len().min(self.y.len());
        let indices = (0..length).step_by(BLOCK).flat_map(move |start| {
            let block = self.outline.and_then(|outline| outline.blocks.get(start / BLOCK)?.as_ref());
            let (stand_ins, all) = match block.filter(|block| start + BLOCK <= length && skippable(block)) {
                Some(block) => (&block.stand_ins[..], 0..0),
                None => (&[][..], start..length.min(start + BLOCK)),
            };
            stand_ins.iter().copied().chain(all)
        });
        indices.map(|at| (self.x[at], self.y[at]))
    }

    /// The value where the series first passes `at`, as drawn on axes with these scales.
    pub fn value_at(&self, at: f64, x_scale: Scale, y_scale: Scale) -> Option<f64> {
        let mut previous = (f64::NAN, f64::NAN);
        self.skim(|block| !block.x.contains(at)).find_map(|(x, y)| {
            let (x0, y0) = std::mem::replace(&mut previous, (x, y));
            let value = if x == at {
                y
            } else if self.joined && (x0 < at && at < x || x < at && at < x0) {
                let share = (x_scale.warp(at) - x_scale.warp(x0)) / (x_scale.warp(x) - x_scale.warp(x0));
                y_scale.unwarp(y_scale.warp(y0) + share * (y_scale.warp(y) - y_scale.warp(y0)))
            } else {
                f64::NAN
            };
            Some(value).filter(|value| !value.is_nan())
        })
    }

    /// The x of the nearest points on either side of `at`, or at it.
    pub fn neighbours(&self, at: f64) -> impl Iterator<Item = f64> + use<> {
        let (mut below, mut above) = (f64::NAN, f64::NAN);
        for (x, _) in self.skim(|block| !block.x.contains(at)) {
            below = if x <= at { below.max(x) } else { below };
            above = if x >= at { above.min(x) } else { above };
        }
        [below, above].into_iter().filter(|x| x.is_finite())
    }
}
