//! The workbench on a pseudo-terminal.

mod debugger;
mod driver;
mod faults;
mod output;
mod start;

const DIVIDER: &str = "Divider\nV1 in 0 4\nR1 in out 1k\nR2 out 0 3k\n.op\n.end\n";

/// A transient that would take hours.
const ENDLESS: &str =
    "Endless\nV1 in 0 SIN(0 1 1Meg)\nD1 in out d\nR1 out 0 1k\nC1 out 0 1n\n.model d D\n.tran 1n 5 4.9 1n\n";
