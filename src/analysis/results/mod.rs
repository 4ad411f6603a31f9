//! Results that are computed from a plot's rows as they stream past: probe expressions, `.meas` and `.four`.

mod between;
mod binding;
mod evaluator;
mod fourier;
mod locator;
mod measuring;
mod sampler;
mod statistic;

pub use binding::{BoundProbe, column_name};
pub use fourier::FourierSeries;
pub use measuring::{MeasuringSink, unmatched_measurements};
