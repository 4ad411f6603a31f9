//! The cards of a power grid, written as they are made. A segment of length `p` on a rail of width `w` has
//!
//! ```text
//! R = sheet p / w        L = inductance p ln(150 um / w)        C = area p w + edge p
//! ```
//!
//! The crossing in column `X` and row `Y` is `n1_X_Y`. The segment from it to the next column has the inner node
//! `h_X_Y`, and the one to the next row `v_X_Y`.

use std::collections::BTreeSet;
use std::fmt;
use std::io::{self, Write};

use fastrand::Rng;

use super::{GridArgs, GridShape, RailArgs};
use crate::netlist::spice_number;

/// The distance from a rail to its return path in metres, in the formula for `L`.
pub const RETURN_DISTANCE: f64 = 150e-6;
/// The share of its peak that a load draws between pulses.
const IDLE_SHARE: f64 = 0.25;
/// The loads' delays, edges and widths are whole numbers of ticks, each this many time steps. So every breakpoint
/// falls on a time step.
const STEPS_PER_TICK: u32 = 10;
const TICKS_PER_PERIOD: u32 = 8;
const DIGITS: usize = 7;

fn number(value: f64) -> String {
    spice_number(value, DIGITS)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GridCrossing {
    y: u32,
    x: u32,
}

impl fmt::Display for GridCrossing {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}_{}", self.x, self.y)
    }
}

impl GridShape {
    fn crossing(self, index: u32) -> GridCrossing {
        GridCrossing { x: index % self.columns, y: index / self.columns }
    }

    /// `count` different crossings at random, by Floyd's sampling algorithm.
    fn choose(self, count: u32, random: &mut Rng) -> Vec<GridCrossing> {
        let mut chosen = BTreeSet::new();
        for last in self.crossings() - count..self.crossings() {
            if !chosen.insert(random.u32(..=last)) {
                chosen.insert(last);
            }
        }
        chosen.into_iter().map(|index| self.crossing(index)).collect()
    }
}

/// A resistor in series with an inductor, which is left out if zero. The values are already formatted.
struct SeriesRl {
    ohms: String,
    henries: Option<String>,
}

impl SeriesRl {
    fn new(ohms: f64, henries: f64) -> Self {
        Self { ohms: number(ohms), henries: (henries > 0.0).then(|| number(henries)) }
    }

    /// The inner node and both elements take `name`.
    fn write(&self, out: &mut dyn Write, name: &str, from: &str, to: GridCrossing) -> io::Result<()> {
        let ohms = &self.ohms;
        match &self.henries {
            Some(henries) => writeln!(out, "R{name} {from} {name} {ohms}\nL{name} {name} n1_{to} {henries}"),
            None => writeln!(out, "R{name} {from} n1_{to} {ohms}"),
        }
    }
}

/// One metal line across the chip. All its segments are alike.
struct Rail {
    width: f64,
    segment: SeriesRl,
    /// The capacitance of one segment.
    farads: f64,
}

impl RailArgs {
    /// `count` parallel rails of random widths, each with this many `crossings`.
    fn generate(&self, count: u32, crossings: u32, random: &mut Rng) -> Vec<Rail> {
        let pitch = self.chip / f64::from((crossings - 1).max(1));
        let rail = |_| {
            let width = self.min_width + (self.max_width - self.min_width) * random.f64();
            let henries = self.inductance * pitch * (RETURN_DISTANCE / width).ln();
            let segment = SeriesRl::new(self.sheet_resistance * pitch / width, henries);
            Rail { width, segment, farads: (self.area_capacitance * width + self.edge_capacitance) * pitch }
        };
        (0..count).map(rail).collect()
    }
}

pub fn write(grid: &GridArgs, out: &mut dyn Write) -> io::Result<()> {
    let GridShape { rows, columns } = grid.shape;
    writeln!(out, "Power grid {rows}x{columns}, seed {}", grid.seed)?;
    // The mesh, pins and loads each have their own random generator, so that a flag for one leaves the others alone.
    let mut seeds = Rng::with_seed(grid.seed);
    write_mesh(grid, &mut seeds.fork(), out)?;
    let pins = write_supply(grid, &mut seeds.fork(), out)?;
    write_loads(grid, &mut seeds.fork(), out)?;

    writeln!(out, ".op")?;
    let (step, steps) = (grid.loads.step, grid.loads.steps);
    if steps > 0 {
        writeln!(out, ".tran {} {}", time(step, 1), time(step, steps))?;
    }
    let (x, y) = (columns - 1, rows - 1);
    let corners_and_centre = [(0, 0), (x, 0), (x / 2, y / 2), (0, y), (x, y)].map(|(x, y)| GridCrossing { x, y });
    let saved: BTreeSet<_> = corners_and_centre.into_iter().chain(pins.into_iter().take(1)).collect();
    let saved: String = saved.iter().map(|at| format!(" v(n1_{at})")).collect();
    writeln!(out, ".save{saved} i(vdd)\n.end")
}

/// `steps` time steps, with enough digits to stay an exact multiple of the step.
fn time(step: f64, steps: u32) -> String {
    spice_number(step * f64::from(steps), 14)
}

fn write_mesh(grid: &GridArgs, random: &mut Rng, out: &mut dyn Write) -> io::Result<()> {
    let GridShape { rows, columns } = grid.shape;
    let (along_rows, along_columns) =
        (grid.rails.generate(rows, columns, random), grid.rails.generate(columns, rows, random));
    // A crossing at the end of a rail has one half segment of it, and any other has two.
    let halves = |at: u32, count: u32| f64::from(u8::from(at > 0) + u8::from(at + 1 < count));
    writeln!(out, "* Each crossing has half the capacitance of the segments that meet there")?;
    for at in (0..grid.shape.crossings()).map(|index| grid.shape.crossing(index)) {
        let (row, column) = (&along_rows[at.y as usize], &along_columns[at.x as usize]);
        let farads = 0.5 * (row.farads * halves(at.x, columns) + column.farads * halves(at.y, rows));
        if farads > 0.0 {
            writeln!(out, "C{at} n1_{at} 0 {farads:.*e}", DIGITS - 1)?;
        }
    }
    for (y, rail) in (0..).zip(&along_rows).filter(|_| columns > 1) {
        writeln!(out, "* Row {y}, {} wide", number(rail.width))?;
        for x in 1..columns {
            let from = GridCrossing { x: x - 1, y };
            rail.segment.write(out, &format!("h_{from}"), &format!("n1_{from}"), GridCrossing { x, y })?;
        }
    }
    for (x, rail) in (0..).zip(&along_columns).filter(|_| rows > 1) {
        writeln!(out, "* Column {x}, {} wide", number(rail.width))?;
        for y in 1..rows {
            let from = GridCrossing { x, y: y - 1 };
            rail.segment.write(out, &format!("v_{from}"), &format!("n1_{from}"), GridCrossing { x, y })?;
        }
    }
    Ok(())
}

/// Returns the crossings that the pins feed.
fn write_supply(grid: &GridArgs, random: &mut Rng, out: &mut dyn Write) -> io::Result<Vec<GridCrossing>> {
    let supply = &grid.supply;
    writeln!(out, "* The supply and its pins\nVdd vdd 0 {}", number(supply.vdd))?;
    let (pins, lead) =
        (grid.shape.choose(supply.pins, random), SeriesRl::new(supply.pin_resistance, supply.pin_inductance));
    for (pin, &at) in (1..).zip(&pins) {
        lead.write(out, &format!("pin{pin}"), "vdd", at)?;
        if supply.pin_capacitance > 0.0 {
            writeln!(out, "Cpin{pin} n1_{at} 0 {}", number(supply.pin_capacitance))?;
        }
    }
    Ok(pins)
}

fn write_loads(grid: &GridArgs, random: &mut Rng, out: &mut dyn Write) -> io::Result<()> {
    let places = grid.shape.choose(grid.load_count(), random);
    let weights: Vec<_> = places.iter().map(|_| 0.5 + random.f64()).collect();
    let amperes_per_weight = grid.loads.current / weights.iter().sum::<f64>();
    let ticks: Vec<_> = (0..=TICKS_PER_PERIOD).map(|count| time(grid.loads.step, count * STEPS_PER_TICK)).collect();
    writeln!(out, "* The loads")?;
    for (at, weight) in places.iter().zip(weights) {
        let [rest, peak] = [IDLE_SHARE, 1.0].map(|share| number(share * weight * amperes_per_weight));
        let [delay, edge, width, period] =
            [random.u32(1..=4), 1, random.u32(1..=2), TICKS_PER_PERIOD].map(|count| &ticks[count as usize]);
        writeln!(out, "I{at} n1_{at} 0 PULSE({rest} {peak} {delay} {edge} {edge} {width} {period})")?;
    }
    Ok(())
}
