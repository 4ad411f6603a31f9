//! Power grids: their IR drop, and the linear solvers side by side.

mod contest;
mod heat;
mod ir_drop;
mod nets;

pub use contest::{Contest, Entry, Standing, System, contender_name};
pub use heat::{Film, Frame, Map};
pub use ir_drop::{DropReport, Extreme, NetDrop, lacks_ir_drop, run_with_ir_drop, watch_one_analysis};
