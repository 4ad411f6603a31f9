//! Makes text from a deck safe to show, so that a name or a title cannot send escape sequences to a terminal.

use std::borrow::Cow;

/// Control characters, and Unicode's bidirectional overrides, which reorder a line.
fn acts_on_a_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// One line that is safe to show. A tab becomes a space, and any other control character a question mark.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(acts_on_a_terminal) {
        return Cow::Borrowed(text);
    }
    text.replace('\t', " ").replace(acts_on_a_terminal, "?").into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn escape_sequences_are_disarmed() {
        assert_eq!(super::printable("a\x1b[2J\tb\u{9b}µ"), "a?[2J b?µ");
    }
}
