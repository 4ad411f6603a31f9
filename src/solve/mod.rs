//! Newton's method as a value, its aids, and time integration on top of it.

mod blocks;
mod continuation;
mod damping;
mod diagnosis;
mod equations;
mod factors;
pub mod history;
mod inspect;
mod newton;
mod progress;
mod race;
mod settings;
mod stopping;
mod sweep;
pub mod time;

pub use continuation::Strategy;
pub use damping::DampingApplied;
pub use diagnosis::{Diagnosis, Suspect};
pub use inspect::IterationSummary;
pub use newton::{Newton, Outcome};
pub use race::{StrategyResult, compare_strategies};
pub use settings::{InitialGuess, Method, Settings};
pub use stopping::ToleranceTest;
