//! Analyses for power grids: IR drop with its heat maps, and a benchmark of the linear solvers.

mod benchmark;
mod heat;
mod ir_drop;
mod nets;

pub use benchmark::{Contest, Entry, Standing, System, contender_name};
pub use heat::{Film, Frame, Map};
pub use ir_drop::{DropReport, Extreme, NetDrop, lacks_ir_drop, run_with_ir_drop, watch_one_analysis};
