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
mod time_left;
mod verification;
mod writer;

pub use chart_writer::{ChartFormat, ChartWriter};
pub use csv::{Csv, spreadsheet_safe, write_record};
pub use diagnostics::render_diagnostic;
pub use json::{Json, NamedValues};
pub use printable::printable;
pub use rawfile::{Rawfile, RawfileEncoding};
pub use scientific::Scientific;
pub use selection::probe_warnings;
pub use table::{TableDetail, TableWriter, measurements_as_text};
pub use text_table::{Align, TextTable};
pub use time_left::{SlowRunWatch, TimeLeft, duration};
pub use writer::{ResultWriter, partial_reason, plot_heading, type_name};
