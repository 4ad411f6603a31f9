//! Analyses for power grids: IR drop with its heat maps, and a benchmark of the linear solvers.

mod benchmark;
mod heat;
mod ir_drop;
mod nets;

pub use benchmark::{BenchmarkResult, BenchmarkSystem, SolverOutcome, SystemKind, solver_label};
pub use heat::{HeatMapFrame, HeatMapRecording, SupplyHeatMap};
pub use ir_drop::{
    DropReport, NetDrop, VoltageExtreme, collect_ir_drop, ir_drop_error, record_heat_maps, run_with_ir_drop,
};
