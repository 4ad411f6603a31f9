//! The panes that stay beside every view.

pub mod elements;
pub mod log;
pub mod netlist;
