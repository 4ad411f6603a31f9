//! From bytes to cards, and the words and numbers on them.

mod card;
mod cursor;
mod encoding;
mod number;
mod sources;
mod table;

pub use card::{Card, CardSpans};
pub use cursor::{Cursor, name_length};
pub use encoding::{TextFormat, decode, decode_owned, unify_line_ends};
pub use number::{matched, number, parse_number};
pub use sources::{SourceFile, SourceFiles};
pub use table::{NumberTable, TableLine, is_numeric};
