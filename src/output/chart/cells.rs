//! A rectangle of character cells. Writing outside it does nothing.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{Charset, Ink};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CharCell {
    /// None under the right half of a wide character.
    pub symbol: Option<char>,
    pub ink: Ink,
}

const BLANK: CharCell = CharCell { symbol: Some(' '), ink: Ink::Text };

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CellArea {
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
}

#[derive(Clone, Debug)]
pub struct CellGrid {
    rows: Vec<Vec<CharCell>>,
    pub(super) charset: Charset,
}

impl CellGrid {
    pub(super) fn new(width: usize, height: usize, charset: Charset) -> Self {
        Self { rows: vec![vec![BLANK; width]; height], charset }
    }

    pub fn rows(&self) -> &[Vec<CharCell>] {
        &self.rows
    }

    /// Without trailing spaces.
    pub fn lines(&self) -> Vec<String> {
        let line =
            |row: &Vec<CharCell>| row.iter().filter_map(|cell| cell.symbol).collect::<String>().trim_end().to_owned();
        self.rows.iter().map(line).collect()
    }

    pub(super) fn put(&mut self, column: usize, row: usize, symbol: char, ink: Ink) {
        let Some(row) = self.rows.get_mut(row).filter(|row| column < row.len()) else { return };
        // Half of a wide character cannot stay.
        if row[column].symbol.is_none() {
            row[column - 1] = BLANK;
        }
        if let Some(next) = row.get_mut(column + 1).filter(|next| next.symbol.is_none()) {
            *next = BLANK;
        }
        row[column] = CharCell { symbol: Some(symbol), ink };
    }

    /// Writes as much of `text` as fits before column `end`, with an ellipsis if it is cut. Returns the column after
    /// it.
    pub(super) fn write(&mut self, mut column: usize, row: usize, end: usize, text: &str, ink: Ink) -> usize {
        let end = end.min(self.rows.get(row).map_or(0, Vec::len));
        let text = self.charset.displayable(text);
        let cut = column + text.width() > end;
        for (symbol, width) in text.chars().filter_map(|c| Some((c, c.width().filter(|&width| width > 0)?))) {
            if column + width + usize::from(cut) > end {
                break;
            }
            (column..column + width).for_each(|covered| self.put(covered, row, ' ', ink));
            self.put(column, row, symbol, ink);
            if width > 1 {
                self.rows[row][column + 1].symbol = None;
            }
            column += width;
        }
        if cut && column < end {
            self.put(column, row, self.charset.pick('…', '~'), ink);
            column += 1;
        }
        column
    }

    /// How many of the `width` cells from here hold something other than a blank or the grid.
    pub(super) fn occupied(&self, column: usize, row: usize, width: usize) -> usize {
        let cells = self.rows.get(row).into_iter().flatten().skip(column).take(width);
        cells.filter(|cell| cell.symbol != Some(' ') && cell.ink != Ink::Grid).count()
    }
}

pub(super) fn width_of(text: &str, charset: Charset) -> usize {
    charset.displayable(text).width()
}
