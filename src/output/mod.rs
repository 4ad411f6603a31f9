//! Results and diagnostics as text and files.

pub mod chart;
mod chart_writer;
mod csv;
mod diagnostics;
mod json;
mod printable;
mod rawfile;
mod scientific;
mod selection;
mod table;
mod text_table;
mod writer;

pub use chart_writer::{Drawing, Medium};
pub use csv::{Csv, inert, write_record};
pub use diagnostics::render_diagnostic;
pub use json::{Json, NamedValues};
pub use printable::printable;
pub use rawfile::{Encoding, Rawfile};
pub use scientific::Scientific;
pub use selection::unprintable;
pub use table::{Detail, Table};
pub use text_table::{Align, TextTable};
pub use writer::{Writer, partial_because, plot_heading};
