//! Power grids through the binary: the generator, every linear solver, and the IR-drop report.

pub mod common;

mod grids {
    mod generator;
    mod ir_drop;
    mod solvers;
}

/// The deck that `cirtui grid` writes for these arguments.
fn grid(arguments: &str) -> String {
    common::Folder::with_deck("").run(&format!("grid {arguments}")).expect_code(0).stdout
}

#[track_caller]
fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}
