//! Finding the first point and every operating point, against closed forms.

#[path = "../common/mod.rs"]
pub mod common;
mod first_point;
mod folds;
mod solutions;

use cirtui::{Results, Simulator};

fn try_run(cards: &str) -> Result<Results, String> {
    let simulator = Simulator::from_text(&format!("test\n{cards}")).map_err(|error| error.to_string())?;
    let mut results = simulator.run().map_err(|error| error.to_string())?;
    results.warnings.extend(simulator.warnings().iter().cloned());
    Ok(results)
}

#[track_caller]
fn run(cards: &str) -> Results {
    try_run(cards).unwrap()
}

fn vector<'a>(results: &'a Results, name: &str) -> &'a [f64] {
    results.plots[0].real(name).unwrap()
}

fn warnings(results: &Results) -> String {
    results.warnings.iter().map(|warning| format!("{warning}\n")).collect()
}

#[track_caller]
fn assert_warns(results: &Results, text: &str) {
    assert!(warnings(results).contains(text), "`{text}` is not in:\n{}", warnings(results));
}

/// `x^3 - 3x = I`, which folds at `I = ±2` and is unstable for `|x| < 1`.
const CUBIC: &str = "I1 0 x 1\nB1 x 0 I=v(x)*v(x)*v(x)-3*v(x)\nC1 x 0 1n\n";
