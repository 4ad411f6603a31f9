//! Text with an index of its lines.

use std::sync::Arc;

/// A line, and a character within it. Both count from zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct TextPosition {
    pub row: usize,
    pub column: usize,
}

/// Lines end in `\n`. What follows the last one is a line too, even if it is empty.
pub struct IndexedText {
    content: Arc<String>,
    /// The byte offset at which each line starts.
    starts: Vec<usize>,
    longest: usize,
}

impl IndexedText {
    pub fn new(content: String) -> Self {
        let starts = std::iter::once(0).chain(content.match_indices('\n').map(|(at, _)| at + 1)).collect();
        let mut text = Self { content: Arc::new(content), starts, longest: 0 };
        text.longest = text.lines().map(str::len).max().unwrap_or(0);
        text
    }

    pub fn content(&self) -> &Arc<String> {
        &self.content
    }

    pub fn rows(&self) -> usize {
        self.starts.len()
    }

    /// The length of the longest line, in bytes.
    pub fn longest_line(&self) -> usize {
        self.longest
    }

    /// A line without its `\n`. Empty if `row` is past the end.
    pub fn line(&self, row: usize) -> &str {
        let end = self.starts.get(row + 1).map_or(self.content.len(), |next| next - 1);
        self.starts.get(row).map_or("", |&start| &self.content[start..end])
    }

    pub fn lines(&self) -> impl Iterator<Item = &str> {
        (0..self.rows()).map(|row| self.line(row))
    }

    /// The position of a byte offset.
    pub fn position(&self, offset: usize) -> TextPosition {
        let offset = self.content.floor_char_boundary(offset);
        let row = self.starts.partition_point(|&start| start <= offset) - 1;
        TextPosition { row, column: self.content[self.starts[row]..offset].chars().count() }
    }

    /// The byte offset of a position, clamped to the last line and to the end of its line.
    pub fn offset(&self, place: TextPosition) -> usize {
        let row = place.row.min(self.rows() - 1);
        let line = self.line(row);
        self.starts[row] + line.char_indices().nth(place.column).map_or(line.len(), |(at, _)| at)
    }
}
