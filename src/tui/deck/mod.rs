//! The deck that is open: its text, its history, and its life on disk.

mod document;
mod examples;
mod history;
mod recovery;
mod save;
mod text;

pub use document::{Document, Origin, Stamp};
pub use examples::{EXAMPLES, Example, NEW_DECK};
pub use recovery::{Orphan, Recovery};
pub use save::write_atomically;
pub use text::{Place, Text};
