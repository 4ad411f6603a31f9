//! `cirtui grid`: generates the deck of a power grid.

mod cards;

use color_eyre::Result;

use super::console::{UsageError, print};
use super::deck::{number, positive_number};
use super::{Console, Exit};

/// A larger grid would have more elements than the netlist reader accepts.
const MOST_CROSSINGS: u64 = 4_000_000;
const CROSSINGS_PER_LOAD: u32 = 20;

/// Write a power-grid deck to standard output
///
/// A segment of length p on a rail of width w is a resistor in series with an inductor, with half its capacitance at
/// each end. Numbers are in SI units, written as in a deck.
#[derive(clap::Args)]
pub(super) struct GridArgs {
    /// Rows and columns of crossings, such as 200x200
    #[arg(value_name = "N1xN2", value_parser = shape)]
    shape: GridShape,
    /// Chooses the rails' widths, the pins and the loads
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    rails: RailArgs,
    #[command(flatten)]
    supply: SupplyArgs,
    #[command(flatten)]
    loads: LoadArgs,
}

#[derive(Clone, Copy)]
struct GridShape {
    rows: u32,
    columns: u32,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Rails")]
struct RailArgs {
    /// The side of the square chip
    #[arg(long, value_name = "METRES", default_value = "350u", value_parser = positive)]
    chip: f64,
    /// The narrowest rail
    #[arg(long, value_name = "METRES", default_value = "1u", value_parser = positive)]
    min_width: f64,
    /// The widest rail, below 150u
    #[arg(long, value_name = "METRES", default_value = "9u", value_parser = positive)]
    max_width: f64,
    /// R is this times p / w
    #[arg(long, value_name = "OHMS", default_value = "0.1", value_parser = positive)]
    sheet_resistance: f64,
    /// L is this times p ln(150u / w); 0 leaves the inductors out
    #[arg(long, value_name = "H/M", default_value = "200n", value_parser = zero_or_more)]
    inductance: f64,
    /// C is this times p w, and the edges' share
    #[arg(long, value_name = "F/M2", default_value = "100u", value_parser = zero_or_more)]
    area_capacitance: f64,
    /// The edges' share of C is this times p
    #[arg(long, value_name = "F/M", default_value = "100p", value_parser = zero_or_more)]
    edge_capacitance: f64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Supply")]
struct SupplyArgs {
    /// The supply voltage
    #[arg(long, value_name = "VOLTS", default_value = "1", value_parser = positive)]
    vdd: f64,
    /// The crossings that it feeds
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..))]
    pins: u32,
    /// In series with each pin
    #[arg(long, value_name = "OHMS", default_value = "50", value_parser = positive)]
    pin_resistance: f64,
    /// In series with each pin
    #[arg(long, value_name = "HENRIES", default_value = "100p", value_parser = zero_or_more)]
    pin_inductance: f64,
    /// From each pin's crossing to ground
    #[arg(long, value_name = "FARADS", default_value = "10f", value_parser = zero_or_more)]
    pin_capacitance: f64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Loads and time")]
struct LoadArgs {
    /// The crossings with a pulsed load [default: one in 20]
    #[arg(long = "loads", value_name = "N")]
    count: Option<u32>,
    /// The sum of the loads' peaks; at rest they draw a quarter of it
    #[arg(long, value_name = "AMPERES", default_value = "4m", value_parser = positive)]
    current: f64,
    /// The time step
    #[arg(long, value_name = "SECONDS", default_value = "10p", value_parser = positive)]
    step: f64,
    /// The length of the transient; 0 leaves it out
    #[arg(long, value_name = "N", default_value_t = 100)]
    steps: u32,
}

/// Parses a positive number, within a range where no product of such values overflows or underflows.
fn positive(text: &str) -> Result<f64, String> {
    let value = positive_number(text)?;
    if (1e-30..=1e30).contains(&value) { Ok(value) } else { Err("it must lie between 1e-30 and 1e30".into()) }
}

fn zero_or_more(text: &str) -> Result<f64, String> {
    match number(text)? {
        0.0 => Ok(0.0),
        ..0.0 => Err("it cannot be negative".into()),
        _ => positive(text),
    }
}

fn shape(text: &str) -> Result<GridShape, String> {
    let sides = text.split_once(['x', 'X']).and_then(|(rows, columns)| rows.parse().ok().zip(columns.parse().ok()));
    let (rows, columns): (u32, u32) = sides.ok_or("expected rows and columns, such as 200x200")?;
    match u64::from(rows) * u64::from(columns) {
        ..2 => Err("a grid needs at least two crossings".into()),
        2..=MOST_CROSSINGS => Ok(GridShape { rows, columns }),
        _ => Err(format!("a grid can have at most {MOST_CROSSINGS} crossings")),
    }
}

impl GridShape {
    fn crossings(self) -> u32 {
        self.rows * self.columns
    }
}

impl GridArgs {
    fn load_count(&self) -> u32 {
        self.loads.count.unwrap_or(self.shape.crossings().div_ceil(CROSSINGS_PER_LOAD))
    }

    pub fn execute(self, _console: &mut Console) -> Result<Exit> {
        let crossings = self.shape.crossings();
        for (flag, count) in [("--pins", self.supply.pins), ("--loads", self.load_count())] {
            if count > crossings {
                let message = format!("{flag} {count} is more than the grid's {crossings} crossings");
                return Err(UsageError::report(message, "each takes a crossing of its own"));
            }
        }
        if self.rails.min_width > self.rails.max_width {
            return Err(UsageError::report("--min-width is above --max-width", "by default they are 1u and 9u"));
        }
        if self.rails.max_width >= cards::RETURN_DISTANCE && self.rails.inductance > 0.0 {
            let message = "a rail of 150u or wider would have no positive inductance";
            return Err(UsageError::report(message, "widths are in metres, such as --max-width 9u"));
        }
        print(|out| cards::write(&self, out))?;
        Ok(Exit::Done)
    }
}
