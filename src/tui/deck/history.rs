//! Undo and redo. Each change of the text is one step, except that consecutive keystrokes merge into one step for each
//! word typed or run of backspaces.

const MOST_STEPS: usize = 5000;

/// At byte offset `at`, the text `removed` was replaced by `inserted`.
#[derive(Debug)]
struct TextChange {
    at: usize,
    removed: String,
    inserted: String,
}

impl TextChange {
    /// The change from `old` to `new`: what is left when their common prefix and suffix are removed.
    fn between(old: &str, new: &str) -> Self {
        let same = |pair: &(char, char)| pair.0 == pair.1;
        let at: usize = old.chars().zip(new.chars()).take_while(same).map(|pair| pair.0.len_utf8()).sum();
        let (old, new) = (&old[at..], &new[at..]);
        let tail: usize = old.chars().rev().zip(new.chars().rev()).take_while(same).map(|pair| pair.0.len_utf8()).sum();
        Self { at, removed: old[..old.len() - tail].to_owned(), inserted: new[..new.len() - tail].to_owned() }
    }

    /// Merges the next keystroke into this change if it continues the word or the run of backspaces. True if it did.
    fn merge(&mut self, next: &Self) -> bool {
        let end = self.at + self.inserted.len();
        if next.removed.is_empty() && next.at == end && !self.inserted.ends_with(char::is_whitespace) {
            self.inserted += &next.inserted;
        } else if next.inserted.is_empty() && self.inserted.is_empty() && next.at + next.removed.len() == self.at {
            self.at = next.at;
            self.removed.insert_str(0, &next.removed);
        } else {
            return false;
        }
        true
    }

    /// Reverts the change in `text`. Returns the inverse change, and the byte offset for the cursor.
    fn revert(self, text: &mut String) -> (Self, usize) {
        text.replace_range(self.at..self.at + self.inserted.len(), &self.removed);
        let cursor = self.at + self.removed.len();
        (Self { at: self.at, removed: self.inserted, inserted: self.removed }, cursor)
    }
}

#[derive(Debug, Default)]
pub struct UndoHistory {
    done: Vec<TextChange>,
    undone: Vec<TextChange>,
    /// The last change was a keystroke, so the next may merge with it.
    typing: bool,
}

impl UndoHistory {
    pub fn record(&mut self, old: &str, new: &str, typed: bool) {
        let change = TextChange::between(old, new);
        self.undone.clear();
        let continues = std::mem::replace(&mut self.typing, typed) && typed;
        if !(continues && self.done.last_mut().is_some_and(|last| last.merge(&change))) {
            self.done.push(change);
        }
        if self.done.len() > MOST_STEPS {
            self.done.remove(0);
        }
    }

    /// Keeps the next keystroke from merging with the last, so that undo can stop here.
    pub fn end_step(&mut self) {
        self.typing = false;
    }

    /// Undoes or redoes one step. Returns the byte offset for the cursor, or None if there is no step.
    pub fn undo_or_redo(&mut self, text: &mut String, undo: bool) -> Option<usize> {
        self.end_step();
        let (from, to) = if undo { (&mut self.done, &mut self.undone) } else { (&mut self.undone, &mut self.done) };
        let (inverse, cursor) = from.pop()?.revert(text);
        to.push(inverse);
        Some(cursor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typing_is_undone_a_word_at_a_time() {
        let (mut history, typed) = (UndoHistory::default(), "R1 in");
        (1..=typed.len()).for_each(|end| history.record(&typed[..end - 1], &typed[..end], true));
        let mut text = typed.to_owned();
        assert_eq!((history.undo_or_redo(&mut text, true), text.as_str()), (Some(3), "R1 "));
        assert_eq!((history.undo_or_redo(&mut text, true), text.as_str()), (Some(0), ""));
        assert_eq!(history.undo_or_redo(&mut text, true), None);
    }

    #[test]
    fn any_edits_can_be_undone_and_redone() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut history, mut text) = (UndoHistory::default(), String::from("µ start\n"));
        for _ in 0..500 {
            let start = text.floor_char_boundary(random.usize(..=text.len()));
            let mut new = text.clone();
            let end = text.floor_char_boundary(start + random.usize(..3));
            new.replace_range(start..end, ["", "a", "µ", "±", " ", "\n"][random.usize(..6)]);
            history.record(&text, &new, random.bool());
            text = new;
        }
        let last = text.clone();
        while history.undo_or_redo(&mut text, true).is_some() {}
        assert_eq!(text, "µ start\n");
        while history.undo_or_redo(&mut text, false).is_some() {}
        assert_eq!(text, last);
    }
}
