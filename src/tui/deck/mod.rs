//! The deck that is open: its text, its history, and its life on disk.

mod cards;
mod document;
mod examples;
mod history;
mod recovery;
mod save;
mod text;

pub use cards::{CardTest, put_cards};
pub use document::{Document, Origin, Stamp};
pub use examples::{EXAMPLES, Example, NEW_DECK};
pub use recovery::{Orphan, Recovery, Tuned};
pub use save::{is_hard_linked, write_atomically};
pub use text::{Place, Text};
