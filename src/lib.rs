//! A SPICE-class circuit simulator whose Newton solver can be stepped, copied and inspected.
//!
//! ```
//! use cirtui::{Outcome, Simulator};
//!
//! let mut divider = Simulator::from_text("Divider\nV1 in 0 10\nR1 in out 1k\nR2 out 0 1k\n")?;
//! divider.set("R2", 3e3)?;
//!
//! let mut newton = divider.newton();
//! while newton.step().is_none() {
//!     println!("{}: residual {:e}", newton.iterations(), newton.residual());
//! }
//! assert_eq!(newton.step(), Some(Outcome::Converged));
//!
//! let results = divider.run()?;
//! assert!((results.plots[0].real("v(out)").unwrap()[0] - 7.5).abs() < 1e-9);
//! # Ok::<(), cirtui::Error>(())
//! ```

#![warn(missing_docs)]

mod analysis;
mod api;
mod circuit;
mod cli;
mod device;
mod disk;
mod linalg;
mod netlist;
mod output;
mod script;
mod solve;
mod tui;

pub use api::{Error, Message, Newton, Plot, Results, Simulator};
pub use cli::command_line;
pub use netlist::{Continuation, Damping};
pub use num_complex::Complex64;
pub use solve::{Method, Outcome, Settings};
