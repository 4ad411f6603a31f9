//! Edits that add whole cards to a deck's text, or put them in place of others.

use std::ops::Range;

use super::{Place, Text};

/// Tells, from its first line in lower case, whether a card is to go.
pub type CardTest = fn(&str) -> bool;

/// The edits that remove the top-level cards that are `outdated`, and last the one that puts `cards` before `.end`,
/// or else at the end.
pub fn put_cards(text: &Text, cards: &str, outdated: CardTest) -> Vec<(Range<usize>, String)> {
    let length = text.content().len();
    let start = |row| if row < text.rows() { text.offset(Place { row, column: 0 }) } else { length };
    let (mut edits, mut at, mut depth, mut is_going) = (Vec::new(), length, 0usize, false);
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
            is_going = depth == 0 && outdated(&line);
        } else {
            is_going &= line.starts_with('+');
        }
        edits.extend(is_going.then(|| (start(row)..start(row + 1), String::new())));
    }
    let starts_a_line = text.content()[..at].ends_with('\n') || edits.last().is_some_and(|(gone, _)| gone.end == at);
    let separator = if starts_a_line { "" } else { "\n" };
    edits.push((at..at, format!("{separator}{}\n", cards.trim_end_matches('\n'))));
    edits
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tui::deck::{Document, Origin};

    fn with_card(text: &str) -> String {
        let mut document = Document::from_bytes(Origin::Unsaved(String::new()), text.as_bytes());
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
