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

pub use continuation::Rung;
pub use damping::Damped;
pub use diagnosis::{Diagnosis, Suspect};
pub use inspect::Iteration;
pub use newton::{Newton, Outcome};
pub use race::{Entrant, race};
pub use settings::{Method, Settings, Start};
pub use stopping::Miss;
