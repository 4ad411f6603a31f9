//! Newton's method as a value, the homotopies that help it converge, and time integration on top of it.
//!
//! [`Newton`] joins three things, each with private state:
//!
//! - the iteration on one fixed system of equations (`iteration`, with `equations`, `damping` and `stopping`);
//! - the continuation driver, which chooses the sequence of systems (`continuation`);
//! - what a time step passes in (`time_step`).

mod compare;
mod continuation;
mod curve;
mod damping;
mod devices;
mod diagnosis;
mod equations;
mod factors;
pub mod history;
mod holds;
mod homotopy;
mod iteration;
mod monitor;
mod newton;
mod outcome;
mod parallel;
mod rescue;
mod search;
mod settings;
mod shares;
mod stability;
mod steering;
mod stopping;
pub mod time;
mod time_step;

pub use compare::{StrategyResult, compare_strategies};
pub use continuation::Strategy;
pub use curve::{SolutionCurve, residual_at};
pub use damping::DampingApplied;
pub use diagnosis::{Diagnosis, Suspect};
pub use newton::Newton;
pub use outcome::{IterationSummary, Outcome};
pub use rescue::{Rescue, describe_effort, operating_point_error, was_slow};
pub use search::{OperatingPoints, SEARCH_IS_NO_PROOF};
pub use settings::{InitialGuess, Method, Settings};
pub use stability::{Instability, instability, instability_warning};
pub use stopping::ToleranceTest;
