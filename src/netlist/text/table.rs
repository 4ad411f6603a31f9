//! Tables of numbers, as a spreadsheet or an instrument saves them: PWL files and tuning targets.
//!
//! The delimiter and the decimal mark are inferred from the file. A number that could be read in two ways is an error.

pub struct NumberTable {
    /// The titles and headings.
    pub above: Vec<TableLine>,
    /// From the first row of numbers on, without comments and repeated headings. A faulty row is kept.
    pub rows: Vec<TableLine>,
    marks: DecimalMarks,
}

impl NumberTable {
    /// None if no row has two numbers.
    pub fn read(text: &str) -> Option<Self> {
        let text = text.replace(['−', '–'], "-").replace(['\u{a0}', '\u{202f}', '\u{2009}'], " ");
        let text = text.replace('’', "'").replace(['\u{feff}', '\u{200b}', '\u{1a}'], "");
        // Take the delimiter that gives the most rows of numbers, and of equals the last in this list.
        let delimiters = [b' ', b',', b'|', b'\t', b';'].into_iter().filter(|mark| text.as_bytes().contains(mark));
        let splits = delimiters.map(|delimiter| (delimiter, split(&text, delimiter)));
        let is_data = |line: &TableLine| line.numbers() > 1 && !line.is_comment();
        let best = splits.max_by_key(|(_, lines)| lines.iter().filter(|line| is_data(line)).count());
        let (delimiter, mut lines) = best.unwrap_or_default();
        let first = lines.iter().position(is_data)?;
        // A bad row just above the first good one counts as data, so that it is reported and not taken for a title.
        let is_faulty = |line: &&TableLine| line.numbers() > 0 && line.cells.len() == lines[first].cells.len();
        let mut rows = lines.split_off(first - lines[..first].iter().rev().take_while(is_faulty).count());
        rows.retain(|row| !row.is_comment() && lines.iter().all(|line| line.cells != row.cells));
        // In `# frequency level`, the `#` is not a column.
        lines.iter_mut().filter(|_| delimiter == b' ').for_each(|line| line.cells.retain(|cell| cell != "#"));

        Some(Self { above: lines, marks: DecimalMarks::of(&rows, delimiter), rows })
    }

    /// Rewrites a numeric cell with a decimal point and no thousands separators. Fails if it is ambiguous.
    pub fn plain(&self, cell: &str) -> Result<String, String> {
        self.marks.plain(cell)
    }
}

/// A line that is not blank, split into cells.
pub struct TableLine {
    /// Its number in the file, from 1.
    pub number: u64,
    pub cells: Vec<String>,
}

/// Whether a cell looks like a number with an optional unit, rather than a date, a time or text.
pub fn is_numeric(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['+', '-']).trim_end_matches(|c: char| c.is_alphabetic() || c == '/');
    let is_plain = digits.chars().all(|c| c.is_ascii_digit() || " .,'eE+-".contains(c));
    let has_inner_sign = digits.to_lowercase().replace("e-", "").replace("e+", "").contains(['+', '-']);
    is_plain && !has_inner_sign && digits.trim_start_matches(['.', ',']).starts_with(|c: char| c.is_ascii_digit())
}

impl TableLine {
    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| is_numeric(cell)).count()
    }

    /// Whether the line starts with a comment mark. A spreadsheet's `#N/A` or `#REF!` is a bad value, not a comment.
    fn is_comment(&self) -> bool {
        self.cells[0].starts_with(['*', '`', '%', ';'])
            || (self.cells[0].starts_with('#') && !self.cells[0].ends_with(['!', '?', 'A']))
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }
}

fn split(text: &str, delimiter: u8) -> Vec<TableLine> {
    let bare = |cell: &str| cell.trim().trim_start_matches(['=', '\'']).trim_matches('"').to_owned();
    let quoted = |line: &str| {
        let mut reader = csv::ReaderBuilder::new();
        reader.delimiter(delimiter).has_headers(false).buffer_capacity(256);
        Some(reader.from_reader(line.as_bytes()).into_records().next()?.ok()?.iter().map(bare).collect::<Vec<_>>())
    };
    let line = |(line, number): (&str, u64)| {
        // Setting up a CSV reader costs far more than a line does, and only quotes need one.
        let cells =
            if line.contains('"') { quoted(line)? } else { line.split(char::from(delimiter)).map(bare).collect() };
        let cells = cells.into_iter();
        let line = TableLine { number, cells: cells.filter(|cell| delimiter != b' ' || !cell.is_empty()).collect() };
        (line.filled() > 0).then_some(line)
    };
    text.lines().zip(1..).filter_map(line).collect()
}

/// Whether `mark` could be a thousands separator in this cell, as in `12,500`.
fn could_group(cell: &str, mark: char) -> bool {
    let whole = cell.trim_start_matches(['+', '-']).split(|c: char| !c.is_ascii_digit() && c != mark).next();
    let mut groups = whole.unwrap_or_default().split(mark);
    let leads = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    leads && groups.clone().count() > 0 && groups.all(|group| group.len() == 3) && !cell.contains(['e', 'E'])
}

/// Whether the table uses `.` as a decimal mark, and whether it uses `,`.
struct DecimalMarks([bool; 2]);

impl DecimalMarks {
    fn of(rows: &[TableLine], delimiter: u8) -> Self {
        let cells = || rows.iter().flat_map(|row| &row.cells).filter(|cell| is_numeric(cell));
        let is_used = |mark: char| cells().any(|cell| cell.contains(mark) && !could_group(cell, mark));
        let (point, comma) = (is_used('.'), is_used(','));
        Self([point || (!comma && delimiter != b';'), comma])
    }

    /// Rewrites a number with a decimal point and no thousands separators. Fails if it is ambiguous.
    fn plain(&self, cell: &str) -> Result<String, String> {
        let mut cell = cell.replace([' ', '\''], "");
        for (mark, is_decimal, other_is) in [('.', self.0[0], self.0[1]), (',', self.0[1], self.0[0])] {
            if could_group(&cell, mark) && !is_decimal {
                if !other_is {
                    return Err(format!("`{cell}` could have decimals or thousands: write it without `{mark}`"));
                }
                cell = cell.replace(mark, "");
            }
        }
        Ok(cell.replace(',', "."))
    }
}
