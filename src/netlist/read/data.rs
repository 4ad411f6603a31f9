//! `.data` blocks: tables of values, for a sweep to take a row at a time.

use crate::netlist::text::{Card, Cursor};
use crate::netlist::{Diagnostic, Result, parse_number};

/// What starts the name of the override that selects a row: `.data:name`.
const ROW_PREFIX: &str = ".data:";

#[derive(Debug, PartialEq)]
pub struct DataTable {
    pub name: String,
    /// Each is a name that an override could have. Never empty.
    pub columns: Vec<String>,
    /// Row after row. At least one, and all complete.
    values: Vec<f64>,
}

impl DataTable {
    /// `.data name column... value...`, which may go on over the `lines` before `.enddata`.
    pub(super) fn parse(mut cursor: Cursor, lines: impl Iterator<Item = Card>) -> Result<Self> {
        let name = cursor.name("the table's name")?.to_owned();
        let mut table = Self { name, columns: Vec::new(), values: Vec::new() };
        table.add(cursor)?;
        for line in lines {
            table.add(line.cursor())?;
        }
        let (values, columns) = (table.values.len(), table.columns.len());
        if values == 0 || columns == 0 || !values.is_multiple_of(columns) {
            let message = format!("the table's {values} values do not make whole rows of its {columns} columns");
            return Err(Diagnostic::error(message).at(cursor.card().span()));
        }
        Ok(table)
    }

    fn add(&mut self, mut cursor: Cursor) -> Result<()> {
        while let Some(field) = cursor.field() {
            match parse_number(field) {
                Some(value) => self.values.push(value),
                None if cursor.eat('=') => return Err(cursor.error(field, "`.data` from other files is not supported")),
                None if self.values.is_empty() => self.columns.push(field.to_owned()),
                None => return Err(cursor.error(field, format!("`{field}` is not a number"))),
            }
        }
        cursor.finish()
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.columns.len()
    }

    /// The name of the override whose value is the number of a row, from 1.
    pub fn row_selector(&self) -> String {
        format!("{ROW_PREFIX}{}", self.name)
    }

    /// The columns' values in a row. A DC sweep may go between two rows to converge, and gets their blend.
    pub fn row(&self, number: f64) -> Option<impl Iterator<Item = (String, f64)>> {
        let row = |number: f64| self.values.chunks(self.columns.len()).nth((number as usize).checked_sub(1)?);
        let (below, above) = (row(number.floor())?, row(number.ceil())?);
        let values = below.iter().zip(above).map(move |(below, above)| below + (above - below) * number.fract());
        Some(self.columns.iter().cloned().zip(values))
    }
}
