//! Bytes to a flat netlist with source spans, and every error found on the way.
//!
//! `text` cuts decoded files into cards. `read` follows the includes and outlines the deck, once. `expand` walks
//! that outline for each set of overrides and makes the elements, and `cards` reads the dot cards against them.
//! The devices themselves are not known here: `registry` defines how the caller describes their cards.

mod cards;
mod command;
mod deck;
mod diagnostic;
mod dialect;
mod engineering;
mod expand;
mod expression;
mod flat;
mod formula;
mod hierarchy;
mod limits;
mod names;
mod options;
mod probe;
mod read;
mod registry;
mod report;
#[cfg(test)]
mod tests;
mod text;

pub use cards::{ControlScript, analysis_named};
pub use command::*;
pub use deck::{Deck, Overrides};
pub use diagnostic::{Diagnostic, DiagnosticClass, FileId, Severity, Span};
pub use dialect::Dialect;
pub use engineering::{engineering, spice_number};
pub use expression::{Branch, Guard, LaplaceTransfer, PhaseKind, PiecewiseProgram};
pub use flat::*;
pub use formula::{Formula, FormulaInput, IntegralKind};
pub use hierarchy::{Instances, Wrappers};
pub use limits::MAX_FILE_BYTES;
pub use names::Names;
pub use options::*;
pub use probe::{Probe, ProbeInput};
pub use read::{DataTable, Loader, NoFiles, built_in_names};
pub use registry::{CardForm, DeviceId, DeviceType, InlineModel, Registry, Terminal};
pub use text::{
    NumberTable, SourceFiles, TableLine, TextFormat, decode, is_numeric, number as leading_number, parse_number,
};

/// The form of the element or analysis card that starts with this lower-case word, as a reminder for people.
pub fn card_form(word: &str, devices: Registry) -> Option<&'static str> {
    match word.strip_prefix('.') {
        Some(analysis) => cards::analysis_named(analysis).map(|(_, form)| form),
        None => devices.by_letter(word.chars().next()?).map(|form| form.usage),
    }
}

type Result<T> = std::result::Result<T, Diagnostic>;
