//! Records heat maps of the IR drop, one for each supply level and time point, within a fixed amount of memory.
//!
//! A cell holds the worst drop among its nodes. When the frames exceed their limit, each two neighbours in time merge
//! into their maximum, cell by cell, so no peak is lost.

use super::nets::SupplyNet;
use crate::netlist::{Netlist, NodeId};

/// The most cells along a side of a map.
const MOST_CELLS: usize = 96;
/// The most frames of one map.
const MOST_FRAMES: usize = 4096;
/// The most memory for the frames of all maps together.
const MOST_BYTES: usize = 96 << 20;

/// The heat map of one supply level at one time point, or the maximum over several consecutive ones.
#[derive(Clone, Debug)]
pub struct HeatMapFrame {
    /// The time at which `volts` occurred.
    pub time: f64,
    /// The worst drop, or on ground the worst bounce.
    pub volts: f64,
    /// The node at which it occurred.
    pub node: String,
    /// The worst drop or bounce in each cell, row by row from the lowest `y`. NaN where there is no node.
    pub cells: Vec<f32>,
}

impl HeatMapFrame {
    fn merge(&mut self, later: Self) {
        self.cells.iter_mut().zip(later.cells).for_each(|(cell, other)| *cell = cell.max(other));
        if later.volts > self.volts {
            (self.time, self.volts, self.node) = (later.time, later.volts, later.node);
        }
    }
}

/// Divides the node coordinates from `low` to `high` into `cells` columns or rows.
#[derive(Clone, Copy, Debug, Default)]
struct MapAxis {
    low: u32,
    high: u32,
    cells: usize,
}

impl MapAxis {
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

/// The frames of all the nets that share one supply level.
#[derive(Debug)]
pub struct SupplyHeatMap {
    level: usize,
    /// The `x` axis and the `y` axis.
    axes: [MapAxis; 2],
    pub frames: Vec<HeatMapFrame>,
}

/// `x` and `y` of a name that ends in `_X_Y`.
fn coordinates(name: &str) -> Option<[u32; 2]> {
    let mut parts = name.rsplitn(3, '_');
    let [y, x] = [parts.next()?.parse().ok()?, parts.next()?.parse().ok()?];
    parts.next().map(|_| [x, y])
}

impl SupplyHeatMap {
    /// Columns and rows. Both are zero if no name carries coordinates.
    pub fn size(&self) -> [usize; 2] {
        self.axes.map(|axis| axis.cells)
    }

    /// The least and the greatest `x`, and likewise `y`.
    pub fn extent(&self) -> [[u32; 2]; 2] {
        self.axes.map(|axis| [axis.low, axis.high])
    }

    /// The column and row of one of its nodes.
    pub fn cell_of(&self, name: &str) -> Option<[usize; 2]> {
        let [x, y] = coordinates(name)?;
        Some([self.axes[0].cell(x), self.axes[1].cell(y)])
    }
}

/// The heat maps of one run.
#[derive(Debug, Default)]
pub struct HeatMapRecording {
    maps: Vec<SupplyHeatMap>,
    /// For each net, the index of its map and the cell of each of its nodes. A node without coordinates has no cell.
    places: Vec<(usize, Vec<Option<u16>>)>,
    /// Time points so far.
    points: usize,
    /// How often the frames have been merged in pairs. Each now covers `2^merges` time points.
    merges: u32,
}

impl HeatMapRecording {
    pub fn map(&self, level: usize) -> Option<&SupplyHeatMap> {
        self.maps.iter().find(|map| map.level == level)
    }

    pub fn points_per_frame(&self) -> usize {
        1 << self.merges
    }

    /// Creates a map for each level and assigns the nodes to cells. Nets of one level must be adjacent in `nets`.
    pub(super) fn lay_out(&mut self, nets: &[SupplyNet], netlist: &Netlist) {
        let name = |node: &u32| netlist.node_name(NodeId(*node));
        for alike in nets.chunk_by(|a, b| a.level == b.level) {
            let points: Vec<_> = alike.iter().flat_map(|net| &net.nodes).map(name).filter_map(coordinates).collect();
            let axes = [0, 1].map(|axis| MapAxis::over(points.iter().map(|point| point[axis])));
            let map = SupplyHeatMap { level: alike[0].level, axes, frames: Vec::new() };
            let cell = |node| map.cell_of(name(node)).map(|[column, row]| (row * axes[0].cells + column) as u16);
            self.places.extend(alike.iter().map(|net| (self.maps.len(), net.nodes.iter().map(cell).collect())));
            self.maps.push(map);
        }
    }

    /// Adds the solution `x` at one time point to every map.
    pub(super) fn record<'a>(
        &mut self,
        nets: impl Iterator<Item = &'a SupplyNet>,
        netlist: &Netlist,
        time: f64,
        x: &[f64],
    ) {
        let blank = |map: &SupplyHeatMap| {
            let cells = vec![f32::NAN; map.size().iter().product()];
            HeatMapFrame { time, volts: f64::NEG_INFINITY, node: String::new(), cells }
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
        let bytes: usize = frames.iter().map(|frame| size_of::<HeatMapFrame>() + size_of_val(&frame.cells[..])).sum();
        self.keep(frames, (MOST_BYTES / bytes.max(1)).clamp(2, MOST_FRAMES));
    }

    /// Stores one new frame for each map, first merging the old ones in pairs if there would be more than `room`.
    fn keep(&mut self, frames: Vec<HeatMapFrame>, room: usize) {
        if self.points >> self.merges >= room {
            self.merges += 1;
            for map in &mut self.maps {
                for (index, frame) in std::mem::take(&mut map.frames).into_iter().enumerate() {
                    push_or_merge(&mut map.frames, index / 2, frame);
                }
            }
        }
        for (map, frame) in self.maps.iter_mut().zip(frames) {
            push_or_merge(&mut map.frames, self.points >> self.merges, frame);
        }
        self.points += 1;
    }
}

/// Appends a frame, or merges it into the one that is at `index` already.
fn push_or_merge(frames: &mut Vec<HeatMapFrame>, index: usize, frame: HeatMapFrame) {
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
        let map = SupplyHeatMap { level: 1, axes: Default::default(), frames: Vec::new() };
        let mut recording = HeatMapRecording { maps: vec![map], ..HeatMapRecording::default() };
        for point in 0..100 {
            let volts = if point == 37 { 2.0 } else { 1.0 };
            let cells = vec![volts as f32, f32::NAN];
            recording.keep(vec![HeatMapFrame { time: f64::from(point), volts, node: point.to_string(), cells }], 5);
        }
        let frames = &recording.maps[0].frames;
        assert_eq!(recording.points_per_frame(), 32);
        assert_eq!(frames.iter().map(|frame| frame.time).collect::<Vec<_>>(), [0.0, 37.0, 64.0, 96.0]);
        assert_eq!((&*frames[1].node, frames[1].cells[0]), ("37", 2.0));
        assert!(frames[1].cells[1].is_nan());
    }
}
