//! What is computed from finished vectors: probes, `.meas` and `.four`.

mod binding;
mod fourier;
mod gauge;
mod measuring;
mod moment;
mod statistic;

pub use binding::{Binding, column_name};
pub use fourier::Spectrum;
pub use measuring::{Measuring, idle_measurements};
