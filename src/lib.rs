//! A SPICE-class circuit simulator whose Newton solver can be stepped, copied and inspected.

mod analysis;
mod circuit;
mod cli;
mod device;
mod disk;
mod linalg;
mod netlist;
mod output;
mod solve;
mod tui;

pub use cli::command_line;
