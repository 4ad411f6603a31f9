//! A small table whose columns fit their contents.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use super::printable;
use crate::netlist::engineering;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
}

/// Holds every cell until it is displayed, so it suits summaries and not waveforms. Cells may come from a deck.
#[derive(Clone, Debug)]
pub struct TextTable {
    aligns: Vec<Align>,
    rows: Vec<Vec<String>>,
}

impl TextTable {
    /// If every heading is empty, there is no line for them.
    pub fn new<S: AsRef<str>>(columns: impl IntoIterator<Item = (S, Align)>) -> Self {
        let (headings, aligns): (Vec<S>, _) = columns.into_iter().unzip();
        let mut table = Self { aligns, rows: Vec::new() };
        if headings.iter().any(|heading| !heading.as_ref().is_empty()) {
            table.row(headings);
        }
        table
    }

    /// A list of values with their units, for [`Self::quantity`].
    pub fn of_quantities() -> Self {
        Self::new([("", Align::Left), ("", Align::Right), ("", Align::Left)])
    }

    /// `  v(out)  85.32307  mV`
    pub fn quantity(&mut self, name: &str, value: f64, unit: &str) {
        self.row([format!("  {name}").as_str()].into_iter().chain(engineering(value, 7, unit).split(' ')));
    }

    /// Adds a row, which may have fewer cells than there are columns.
    pub fn row<S: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = S>) {
        self.rows.push(cells.into_iter().map(|cell| printable(cell.as_ref()).into_owned()).collect());
    }
}

impl fmt::Display for TextTable {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// Columns are padded to at most this width, so that one giant cell does not widen every row.
        const WIDEST: usize = 120;
        let width = |column| self.rows.iter().filter_map(|row| row.get(column)).map(|cell: &String| cell.width()).max();
        let widths: Vec<_> = (0..self.aligns.len()).map(|column| width(column).unwrap_or(0).min(WIDEST)).collect();
        for row in &self.rows {
            let mut line = String::new();
            for ((cell, align), width) in row.iter().zip(&self.aligns).zip(&widths) {
                let gap = " ".repeat(width.saturating_sub(cell.width()));
                line.extend(if *align == Align::Left { [cell, &gap, "  "] } else { [&gap, cell, "  "] });
            }
            writeln!(out, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_by_their_width_on_screen() {
        let mut table = TextTable::new([("node", Align::Left), ("volts", Align::Right), ("", Align::Left)]);
        table.row(["出力", "1.5"]);
        table.row(["a\x1b[2Jb", "-10.25", "low"]);
        assert_eq!(table.to_string(), "node     volts\n出力       1.5\na?[2Jb  -10.25  low\n");
    }
}
