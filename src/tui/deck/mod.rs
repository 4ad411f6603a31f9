//! The open deck as text: editing, undo, saving, crash recovery and the built-in examples.

mod cards;
mod document;
mod examples;
mod history;
mod recovery;
mod save;
mod text;

pub use cards::{CardFilter, put_cards};
pub use document::{DeckOrigin, Document, FileStamp};
pub use examples::{EXAMPLES, Example, NEW_DECK};
pub use recovery::{OrphanedRecord, Recovery, TunedValues};
pub use save::{is_hard_linked, write_atomically};
pub use text::{IndexedText, TextPosition};
