//! Edits that add whole cards to a deck's text, or put them in place of others.

use std::ops::Range;

use super::{IndexedText, TextPosition};

/// Given the first line of a dot card in lower case, says whether to remove the card.
pub type CardFilter = fn(&str) -> bool;

/// The edits that remove the top-level dot cards matched by `outdated`, with their continuation lines. The last edit
/// inserts `cards` before `.end`, or at the end of the text if there is none.
pub fn put_cards(text: &IndexedText, cards: &str, outdated: CardFilter) -> Vec<(Range<usize>, String)> {
    let length = text.content().len();
    let start = |row| if row < text.rows() { text.offset(TextPosition { row, column: 0 }) } else { length };
    let (mut edits, mut at, mut depth, mut is_removed) = (Vec::new(), length, 0usize, false);
    for row in 1..text.rows() {
        let line = text.line(row).trim();
        if line.is_empty() || line.starts_with('*') {
            continue;
        } else if line.starts_with('.') {
            let line = line.to_ascii_lowercase();
            match line.split_whitespace().next() {
                Some(".end") => {
                    at = start(row);
                    break;
                }
                Some(".subckt") => depth += 1,
                Some(".ends") => depth = depth.saturating_sub(1),
                _ => {}
            }
            is_removed = depth == 0 && outdated(&line);
        } else {
            is_removed &= line.starts_with('+');
        }
        edits.extend(is_removed.then(|| (start(row)..start(row + 1), String::new())));
    }
    let starts_a_line = text.content()[..at].ends_with('\n') || edits.last().is_some_and(|(gone, _)| gone.end == at);
    let separator = if starts_a_line { "" } else { "\n" };
    edits.push((at..at, format!("{separator}{}\n", cards.trim_end_matches('\n'))));
    edits
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tui::deck::{DeckOrigin, Document};

    fn with_card(text: &str) -> String {
        let mut document = Document::from_bytes(DeckOrigin::Unsaved(String::new()), text.as_bytes());
        document.replace(put_cards(document.text(), ".op", |line| line.starts_with(".old")));
        String::clone(document.text().content())
    }

    #[test]
    fn new_cards_go_before_the_end() {
        assert_eq!(with_card(".end\n.ends\n .END\nnotes"), ".end\n.ends\n.op\n .END\nnotes");
        assert_eq!(with_card("title\nR1 a 0 1"), "title\nR1 a 0 1\n.op\n");
        assert_eq!(with_card(""), "\n.op\n");
    }

    #[test]
    fn only_top_level_cards_are_replaced_and_their_continuations_go_with_them() {
        assert_eq!(with_card("t\n.OLD 1\n* note\n+ 2\nR1 a 0\n+ 1\n.old"), "t\n* note\nR1 a 0\n+ 1\n.op\n");
        assert_eq!(with_card("t\n.subckt s\n.old\n.ends\n.end\n.old"), "t\n.subckt s\n.old\n.ends\n.op\n.end\n.old");
    }
}
