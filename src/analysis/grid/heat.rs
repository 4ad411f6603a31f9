//! Heat maps of a run, one for each supply level and time point, within a fixed amount of memory.
//!
//! A cell holds the worst of its nodes. When the frames outgrow their room, each two neighbours merge into the worse
//! of them, cell by cell, so no peak is lost.

use super::nets::Net;
use crate::netlist::{Netlist, NodeId};

/// Cells along a side.
const MOST_CELLS: usize = 96;
const MOST_FRAMES: usize = 4096;
const MOST_BYTES: usize = 96 << 20;

/// A level at one time point, or at the worst of several.
#[derive(Clone, Debug)]
pub struct Frame {
    pub time: f64,
    /// The worst drop, or on ground the worst bounce.
    pub volts: f64,
    pub node: String,
    /// Row by row from the lowest `y`. NaN where there is no node.
    pub cells: Vec<f32>,
}

impl Frame {
    fn merge(&mut self, later: Self) {
        self.cells.iter_mut().zip(later.cells).for_each(|(cell, other)| *cell = cell.max(other));
        if later.volts > self.volts {
            (self.time, self.volts, self.node) = (later.time, later.volts, later.node);
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Side {
    low: u32,
    high: u32,
    cells: usize,
}

impl Side {
    fn over(coordinates: impl Iterator<Item = u32>) -> Self {
        let mut distinct: Vec<_> = coordinates.collect();
        distinct.sort_unstable();
        distinct.dedup();
        let [low, high] = [distinct.first(), distinct.last()].map(|end| end.copied().unwrap_or(0));
        Self { low, high, cells: distinct.len().min(MOST_CELLS) }
    }

    fn cell(self, coordinate: u32) -> usize {
        let share = f64::from(coordinate - self.low) / f64::from((self.high - self.low).max(1));
        (share * (self.cells - 1) as f64).round() as usize
    }
}

/// All the nets of one level.
#[derive(Debug)]
pub struct Map {
    level: usize,
    sides: [Side; 2],
    pub frames: Vec<Frame>,
}

/// `x` and `y` of a name that ends in `_X_Y`.
fn coordinates(name: &str) -> Option<[u32; 2]> {
    let mut parts = name.rsplitn(3, '_');
    let [y, x] = [parts.next()?.parse().ok()?, parts.next()?.parse().ok()?];
    parts.next().map(|_| [x, y])
}

impl Map {
    /// Columns and rows. Both are zero if no name carries coordinates.
    pub fn size(&self) -> [usize; 2] {
        self.sides.map(|side| side.cells)
    }

    /// The least and the greatest `x`, and likewise `y`.
    pub fn extent(&self) -> [[u32; 2]; 2] {
        self.sides.map(|side| [side.low, side.high])
    }

    /// The column and row of one of its nodes.
    pub fn place(&self, name: &str) -> Option<[usize; 2]> {
        let [x, y] = coordinates(name)?;
        Some([self.sides[0].cell(x), self.sides[1].cell(y)])
    }
}

#[derive(Debug, Default)]
pub struct Film {
    maps: Vec<Map>,
    /// For each net, its map and the cell of each of its nodes.
    places: Vec<(usize, Vec<Option<u16>>)>,
    /// Time points so far.
    points: usize,
    /// A frame takes two to this power of time points.
    merges: u32,
}

impl Film {
    pub fn map(&self, level: usize) -> Option<&Map> {
        self.maps.iter().find(|map| map.level == level)
    }

    pub fn points_per_frame(&self) -> usize {
        1 << self.merges
    }

    /// Nets of one level follow each other.
    pub(super) fn lay_out(&mut self, nets: &[Net], netlist: &Netlist) {
        let name = |node: &u32| netlist.node_name(NodeId(*node));
        for alike in nets.chunk_by(|a, b| a.level == b.level) {
            let points: Vec<_> = alike.iter().flat_map(|net| &net.nodes).map(name).filter_map(coordinates).collect();
            let sides = [0, 1].map(|axis| Side::over(points.iter().map(|point| point[axis])));
            let map = Map { level: alike[0].level, sides, frames: Vec::new() };
            let cell = |node| map.place(name(node)).map(|[column, row]| (row * sides[0].cells + column) as u16);
            self.places.extend(alike.iter().map(|net| (self.maps.len(), net.nodes.iter().map(cell).collect())));
            self.maps.push(map);
        }
    }

    pub(super) fn shoot<'a>(&mut self, nets: impl Iterator<Item = &'a Net>, netlist: &Netlist, time: f64, x: &[f64]) {
        let blank = |map: &Map| {
            let cells = vec![f32::NAN; map.size().iter().product()];
            Frame { time, volts: f64::NEG_INFINITY, node: String::new(), cells }
        };
        let mut frames: Vec<_> = self.maps.iter().map(blank).collect();
        for (net, (map, cells)) in nets.zip(&self.places) {
            let (frame, terminal) = (&mut frames[*map], x[net.terminal.0 as usize]);
            let sign = if terminal > 0.0 { -1.0 } else { 1.0 };
            let mut worst = None;
            for (&node, cell) in net.nodes.iter().zip(cells) {
                let volts = sign * (x[node as usize] - terminal);
                if volts > frame.volts {
                    (frame.volts, worst) = (volts, Some(NodeId(node)));
                }
                if let Some(cell) = cell.map(|cell| &mut frame.cells[usize::from(cell)]) {
                    *cell = cell.max(volts as f32);
                }
            }
            if let Some(node) = worst {
                netlist.node_name(node).clone_into(&mut frame.node);
            }
        }
        let bytes: usize = frames.iter().map(|frame| size_of::<Frame>() + size_of_val(&frame.cells[..])).sum();
        self.keep(frames, (MOST_BYTES / bytes.max(1)).clamp(2, MOST_FRAMES));
    }

    /// Takes one frame for each map, and keeps at most `room` in each.
    fn keep(&mut self, frames: Vec<Frame>, room: usize) {
        if self.points >> self.merges >= room {
            self.merges += 1;
            for map in &mut self.maps {
                for (index, frame) in std::mem::take(&mut map.frames).into_iter().enumerate() {
                    put(&mut map.frames, index / 2, frame);
                }
            }
        }
        for (map, frame) in self.maps.iter_mut().zip(frames) {
            put(&mut map.frames, self.points >> self.merges, frame);
        }
        self.points += 1;
    }
}

fn put(frames: &mut Vec<Frame>, index: usize, frame: Frame) {
    match frames.get_mut(index) {
        Some(earlier) => earlier.merge(frame),
        None => frames.push(frame),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coordinates_are_the_last_two_numbers_of_three_parts() {
        let found = ["n1_333_383", "x1._x_n2_7_0", "h3_4", "n1_3_b", "vdd"].map(coordinates);
        assert_eq!(found, [Some([333, 383]), Some([7, 0]), None, None, None]);
    }

    #[test]
    fn a_long_run_keeps_its_peak_in_few_frames() {
        let map = Map { level: 1, sides: Default::default(), frames: Vec::new() };
        let mut film = Film { maps: vec![map], ..Film::default() };
        for point in 0..100 {
            let volts = if point == 37 { 2.0 } else { 1.0 };
            let cells = vec![volts as f32, f32::NAN];
            film.keep(vec![Frame { time: f64::from(point), volts, node: point.to_string(), cells }], 5);
        }
        let frames = &film.maps[0].frames;
        assert_eq!(film.points_per_frame(), 32);
        assert_eq!(frames.iter().map(|frame| frame.time).collect::<Vec<_>>(), [0.0, 37.0, 64.0, 96.0]);
        assert_eq!((&*frames[1].node, frames[1].cells[0]), ("37", 2.0));
        assert!(frames[1].cells[1].is_nan());
    }
}
