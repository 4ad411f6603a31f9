//! The points of a `PWL file=` source, from a table with a time and a value in each row.

use super::Expander;
use crate::netlist::text::{Card, NumberTable, TableLine, is_numeric};
use crate::netlist::{Diagnostic, FileId, Result, Span, parse_number};

/// The factor that a heading's unit puts on its column: 1e-3 for `Time (ms)` or `mV`.
fn heading_scale(heading: &str) -> f64 {
    let scale_of = |word: &str| match word.strip_suffix(['s', 'V', 'A']).or(word.strip_suffix("sec")) {
        Some(prefix @ ("p" | "n" | "u" | "µ" | "μ" | "m" | "k")) => parse_number(&format!("1{prefix}")),
        _ => ["min", "minutes"].contains(&word).then_some(60.0).or(["h", "hours"].contains(&word).then_some(3600.0)),
    };
    heading.split(|c: char| !c.is_alphabetic()).filter_map(scale_of).next_back().unwrap_or(1.0)
}

/// Which cells of a row hold its time and its value, and the factors on them.
struct PwlColumns {
    positions: [usize; 2],
    scales: [f64; 2],
}

impl PwlColumns {
    /// None for a table without headings, whose rows are read as pairs from left to right.
    fn of(table: &NumberTable) -> Option<std::result::Result<Self, String>> {
        let width = table.rows.iter().map(|row| row.cells.len()).min()?;
        let mut heads = table.above.iter().rev().filter(|line| line.filled() > 1);
        let (last, before) = (heads.next()?, heads.next());
        // Spaces cut `Time (ms)` in two. Its unit then belongs to the cell before.
        let joined = |line: &TableLine| {
            line.cells.iter().fold(Vec::<String>::new(), |mut cells, cell| {
                match cells.last_mut().filter(|_| cell.starts_with(['(', '[']) && line.cells.len() > width) {
                    Some(name) => *name += cell,
                    None => cells.push(cell.clone()),
                }
                cells
            })
        };
        // A line of units alone stands under the line of names.
        let is_units = last.cells.iter().all(|cell| cell.trim_matches(['(', ')', '[', ']']).chars().count() < 3);
        let lines: Vec<_> = before.filter(|_| is_units).into_iter().chain([last]).map(joined).collect();
        let heading = |at: usize| lines.iter().filter_map(|line| line.get(at).cloned()).collect::<Vec<_>>().join(" ");
        let is_index =
            |at: usize| matches!(heading(at).trim().to_lowercase().as_str(), "" | "index" | "n" | "no" | "#");
        let has_numbers = |at: &usize| table.rows.iter().any(|row| row.cells.get(*at).is_some_and(|it| is_numeric(it)));
        let mut used: Vec<usize> = (0..table.rows[0].cells.len()).filter(has_numbers).collect();
        if used.len() == 3 && is_index(used[0]) {
            used.remove(0);
        }
        let is_time = |at: usize| heading(at).to_lowercase().starts_with("time");
        let positions = match used[..] {
            [value, time] if is_time(time) && !is_time(value) => [time, value],
            [time, value] => [time, value],
            _ => {
                return Some(Err(format!(
                    "it has {} columns of numbers, where a time and a value are needed",
                    used.len()
                )));
            }
        };
        Some(Ok(Self { positions, scales: positions.map(|at| heading_scale(&heading(at))) }))
    }
}

/// The filled cells of a row, up to a comment.
fn pairs_of(row: &TableLine) -> Vec<&str> {
    let cells = row.cells.iter().take_while(|cell| !cell.starts_with([';', '*']));
    let cells = cells.map(|cell| cell.split(';').next().unwrap_or_default().trim_matches([' ', ',']));
    let mut cells: Vec<_> = cells.skip_while(|cell| cell.is_empty()).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    // A file that was typed may mix its separators. A comma alone between digits could be a decimal mark, though.
    let [whole] = cells[..] else { return cells };
    let words = whole.split_whitespace().flat_map(|word| {
        let before_comma = word.split(',').next().unwrap_or_default();
        let separates = word.ends_with(',') || !before_comma.ends_with(|c: char| c.is_ascii_digit());
        word.split(move |c| c == ',' && separates)
    });
    words.filter(|cell| !cell.is_empty()).collect()
}

fn add_row(
    table: &NumberTable,
    row: &TableLine,
    columns: Option<&PwlColumns>,
    scales: [f64; 2],
    points: &mut Vec<f64>,
) -> std::result::Result<(), String> {
    let cells = match (columns, pairs_of(row)) {
        (Some(columns), pairs) if columns.positions != [0, 1] || pairs.len() != 2 || row.cells[0].is_empty() => {
            columns.positions.iter().map(|&at| row.cells.get(at).map_or("", String::as_str)).collect()
        }
        (_, pairs) => pairs,
    };
    // LTspice's `+1m` counts from the point before, but an instrument may sign every time, the first included.
    let first = table.rows[0].cells.get(columns.map_or(0, |columns| columns.positions[0]));
    let is_signed_throughout = first.is_some_and(|time| time.starts_with(['+', '-']) && time.contains(['e', 'E']));
    let number = |cell: &str, axis: usize| {
        let text = if is_numeric(cell) { table.plain(cell)? } else { cell.to_owned() };
        let value = parse_number(&text).ok_or_else(|| match cell {
            "" => "a cell is empty".to_owned(),
            _ => format!("`{cell}` is not a number"),
        })?;
        // A cell with a scale or unit of its own does not take its heading's.
        let by_heading = columns.filter(|_| !text.ends_with(char::is_alphabetic));
        Ok::<_, String>(value * scales[axis] * by_heading.map_or(1.0, |columns| columns.scales[axis]))
    };
    let (pairs, odd) = cells.as_chunks();
    if !odd.is_empty() {
        return Err("this line does not hold pairs of a time and a value".to_owned());
    }
    for &[time, value] in pairs {
        let previous = points.len().checked_sub(2).filter(|_| time.starts_with('+') && !is_signed_throughout);
        points.extend([number(time, 0)? + previous.map_or(0.0, |at| points[at]), number(value, 1)?]);
    }
    Ok(())
}

impl Expander<'_> {
    pub(super) fn points_from_file(&self, file: FileId, points: &mut Vec<f64>, scales: [f64; 2]) -> Result<()> {
        let text = self.deck.sources.text(file);
        let lines = text.lines().map(|line| {
            let start = nom::Offset::offset(text, line) as u32;
            Span { file, start, end: start + line.trim_end().len() as u32 }
        });
        let hint = |fault: Diagnostic| fault.hint("each line holds a time and a value");
        // Brackets and expressions show that the file is a piece of a netlist, and no spreadsheet's.
        let is_netlist = text.contains('{') || text.trim_start().starts_with('(');
        let Some(table) = NumberTable::read(text).filter(|_| !is_netlist) else {
            return { lines }.try_for_each(|line| self.points_from_line(line, points, scales).map_err(hint));
        };
        let fault =
            |row: &TableLine, cause| hint(Diagnostic::error(cause).at(lines.clone().nth(row.number as usize - 1)));
        let columns = PwlColumns::of(&table).transpose();
        let columns = columns.map_err(|cause| fault(&table.rows[0], format!("the file cannot be used: {cause}")))?;
        let add = |row| add_row(&table, row, columns.as_ref(), scales, points).map_err(|cause| fault(row, cause));
        table.rows.iter().try_for_each(add)
    }

    fn points_from_line(&self, line: Span, points: &mut Vec<f64>, scales: [f64; 2]) -> Result<()> {
        let card = Card::new(self.deck.sources.text(line.file), line);
        let mut cursor = card.cursor();
        if !cursor.skip_spaces().rest().starts_with(['*', '#', '%']) {
            self.points(&mut cursor, points, scales)?;
            cursor.finish()?;
        }
        Ok(())
    }
}
