//! Reads a target response from a text table, as a spreadsheet or an instrument saves one.
//!
//! The delimiter, the decimal mark and the meaning of each column are inferred from the file. What could be read in two
//! ways is an error.

use super::target::{LevelLimit, decibels, frequency, frequency_unit};
use crate::netlist::decode;

/// A line that is not blank, split into cells.
struct TableLine {
    /// Its number in the file, from 1.
    number: u64,
    cells: Vec<String>,
}

/// Whether a cell looks like a number with an optional unit, rather than a date, a time or text.
fn is_numeric(cell: &str) -> bool {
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
        self.cells[0].starts_with(['*', '`'])
            || (self.cells[0].starts_with('#') && !self.cells[0].ends_with(['!', '?', 'A']))
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }
}

fn split(text: &str, delimiter: u8) -> Vec<TableLine> {
    let line = |(line, number): (&str, u64)| {
        let mut reader = csv::ReaderBuilder::new();
        reader.delimiter(delimiter).has_headers(false).buffer_capacity(256);
        let record = reader.from_reader(line.as_bytes()).into_records().next()?.ok()?;
        let cells = record.iter().map(|cell| cell.trim().trim_start_matches(['=', '\'']).trim_matches('"').to_owned());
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

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
enum ColumnMeaning {
    Frequency,
    Level,
    Low,
    High,
    Real,
    Imaginary,
    /// Phase, an index or a remark.
    Unused,
}

fn words(heading: &str) -> impl Iterator<Item = &str> {
    heading.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty())
}

/// Whether any word of the heading begins with one of `starts`.
fn has_word(heading: &str, starts: &[&str]) -> bool {
    words(&heading.to_lowercase()).any(|word| starts.iter().any(|start| word.starts_with(start)))
}

/// What a heading says that its column holds. None if it is not recognised.
fn meaning(heading: &str) -> Option<ColumnMeaning> {
    let lower = heading.to_lowercase();
    let first = words(&lower).next().unwrap_or_default();
    Some(match first {
        "re" | "real" | "vr" => ColumnMeaning::Real,
        "im" | "imag" | "imaginary" | "vi" => ColumnMeaning::Imaginary,
        "ph" | "vp" | "index" | "unnamed" | "n" | "no" => ColumnMeaning::Unused,
        "f" | "w" | "ω" | "omega" => ColumnMeaning::Frequency,
        "v" | "i" | "vdb" | "vm" | "db" | "mag" if !has_word(heading, &["phase"]) => ColumnMeaning::Level,
        _ if has_word(heading, &["phase", "deg", "angle", "delay"]) => ColumnMeaning::Unused,
        _ if has_word(heading, &["min", "lower"]) || first == "low" => ColumnMeaning::Low,
        _ if has_word(heading, &["max", "upper"]) || first == "high" => ColumnMeaning::High,
        _ if has_word(heading, &["db", "mag", "gain", "level", "ampl", "target", "atten", "loss"]) => {
            ColumnMeaning::Level
        }
        _ if has_word(heading, &["freq"]) || words(heading).any(|it| frequency_unit(it).is_some()) => {
            ColumnMeaning::Frequency
        }
        _ => return None,
    })
}

struct TargetColumns {
    headings: Vec<String>,
    meanings: Vec<ColumnMeaning>,
}

impl TargetColumns {
    /// Assigns a meaning to each column from the lines `above` the data. Columns without a recognised heading go by
    /// their order: the frequency, then a level or two limits.
    fn new(above: &[TableLine], rows: &[TableLine]) -> Result<Self, String> {
        let width = above.iter().chain(rows).map(|row| row.cells.len()).max().unwrap_or(0);
        let is_used = |&at: &usize| rows.iter().any(|row| row.cells.get(at).is_some_and(|cell| is_numeric(cell)));
        let used: Vec<_> = (0..width).filter(is_used).collect();
        // The headings are the last line that is wide enough, joined to the one before if it holds only units.
        let mut heads = above.iter().rev().filter(|line| line.filled() > 1 && line.cells.len() >= used.len());
        let last = heads.next();
        let is_unit =
            |cell: &String| words(cell).all(|it| ["dB", "V", "s", "deg"].contains(&it) || frequency_unit(it).is_some());
        let before = heads.next().filter(|_| last.is_some_and(|line| line.cells.iter().all(is_unit)));
        let heading =
            |at| before.iter().chain(&last).filter_map(|line| line.cells.get(at).cloned()).collect::<Vec<String>>();
        let headings: Vec<_> = (0..width).map(|at| heading(at).join(" ")).collect();

        let mut meanings = vec![ColumnMeaning::Unused; width];
        let mut unnamed = Vec::new();
        for at in used {
            meaning(&headings[at]).map_or_else(|| unnamed.push(at), |meaning| meanings[at] = meaning);
        }
        if !meanings.contains(&ColumnMeaning::Frequency) && !unnamed.is_empty() {
            meanings[unnamed.remove(0)] = ColumnMeaning::Frequency;
        }
        if meanings.iter().all(|meaning| matches!(meaning, ColumnMeaning::Frequency | ColumnMeaning::Unused)) {
            match unnamed[..] {
                [level] => meanings[level] = ColumnMeaning::Level,
                [low, high] => (meanings[low], meanings[high]) = (ColumnMeaning::Low, ColumnMeaning::High),
                _ => {}
            }
        }
        let count = |meaning| meanings.iter().filter(|other| **other == meaning).count();
        use ColumnMeaning::*;
        match [Frequency, Level, Low, High, Real, Imaginary].map(count) {
            [1, 1, 0, 0, 0, 0] | [1, 0, 1, 0 | 1, 0, 0] | [1, 0, 0, 1, 0, 0] | [1, 0, 0, 0, 1, 1] => {
                Ok(Self { headings, meanings })
            }
            _ => Err("it is not clear which columns to use: keep `frequency, dB` or `frequency, min, max`".into()),
        }
    }

    fn find(&self, meaning: ColumnMeaning) -> Option<usize> {
        self.meanings.iter().position(|other| *other == meaning)
    }

    /// Reads one data row.
    fn limit(&self, row: &TableLine, marks: &DecimalMarks) -> Result<LevelLimit, String> {
        let cell = |meaning| {
            let at = self.find(meaning)?;
            Some((&*self.headings[at], row.cells.get(at).filter(|cell| !cell.is_empty())?))
        };
        let (heading, text) = cell(ColumnMeaning::Frequency).ok_or("there is no frequency")?;
        let is_angular = has_word(heading, &["omega", "ω"]).then_some("rad/s");
        let unit = words(heading).chain(is_angular).find_map(frequency_unit).unwrap_or(1.0);
        let hertz = frequency(&if is_numeric(text) { marks.plain(text)? } else { text.clone() }, unit)?;

        let number = |text: &str| decibels(&if is_numeric(text) { marks.plain(text)? } else { text.into() });
        let level =
            |meaning| cell(meaning).map(|(heading, text)| in_decibels(heading, text, number(text)?)).transpose();
        let exact = match cell(ColumnMeaning::Real).zip(cell(ColumnMeaning::Imaginary)) {
            Some((re, im)) => Some(of_magnitude(number(re.1)?.hypot(number(im.1)?))?),
            None => level(ColumnMeaning::Level)?,
        };
        let (low, high) = (exact.or(level(ColumnMeaning::Low)?), exact.or(level(ColumnMeaning::High)?));
        match (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY)) {
            _ if low.or(high).is_none() => Err("there is no level".into()),
            (low, high) if low > high => {
                Err("the lower limit is above the upper; name the columns if they are not limits".into())
            }
            (low, high) => Ok(LevelLimit { hertz, low, high }),
        }
    }
}

/// A linear magnitude in decibels.
fn of_magnitude(magnitude: f64) -> Result<f64, String> {
    if magnitude > 0.0 {
        return Ok(20.0 * magnitude.log10());
    }
    Err(format!("a magnitude of {magnitude} has no level: if the column holds decibels, put `dB` in its heading"))
}

/// Converts a cell's number to a gain in decibels. Its heading may say that it is linear, or an attenuation.
fn in_decibels(heading: &str, text: &str, number: f64) -> Result<f64, String> {
    let says_decibels = [heading, text].iter().any(|it| it.to_lowercase().contains("db"));
    let is_linear = has_word(heading, &["mag", "ampl", "abs", "lin", "vm", "volt"])
        || words(heading).any(|word| word.eq_ignore_ascii_case("v"));
    match says_decibels || !is_linear {
        true if has_word(heading, &["atten", "loss"]) && meaning(heading) == Some(ColumnMeaning::Level) => Ok(-number),
        true => Ok(number),
        false => of_magnitude(number),
    }
}

/// Reads the table's points, in rising order of frequency. An error names its line.
pub fn read_table(bytes: &[u8]) -> Result<Vec<LevelLimit>, String> {
    let text = decode(bytes).0.replace(['−', '–'], "-").replace(['\u{a0}', '\u{202f}', '\u{2009}'], " ");
    let text = text.replace('’', "'").replace(['\u{feff}', '\u{200b}', '\u{1a}'], "");
    // Take the delimiter that gives the most rows of numbers, and of equals the last in this list.
    let splits = [b' ', b',', b'|', b'\t', b';'].map(|delimiter| (delimiter, split(&text, delimiter)));
    let is_data = |line: &TableLine| line.numbers() > 1 && !line.is_comment();
    let best = splits.into_iter().max_by_key(|(_, lines)| lines.iter().filter(|line| is_data(line)).count());
    let (delimiter, mut lines) = best.unwrap_or_default();
    let Some(first) = lines.iter().position(is_data) else {
        return Err("there are no rows of numbers: each needs a frequency and a level in dB".into());
    };
    // A bad row just above the first good one counts as data, so that it is reported and not taken for a title.
    let is_faulty = |line: &&TableLine| line.numbers() > 0 && line.cells.len() == lines[first].cells.len();
    let mut rows = lines.split_off(first - lines[..first].iter().rev().take_while(is_faulty).count());
    rows.retain(|row| !row.is_comment() && lines.iter().all(|line| line.cells != row.cells));
    // In `# frequency level`, the `#` is not a column.
    lines.iter_mut().filter(|_| delimiter == b' ').for_each(|line| line.cells.retain(|cell| cell != "#"));

    let (columns, marks) = (TargetColumns::new(&lines, &rows)?, DecimalMarks::of(&rows, delimiter));
    let limit = |row: &TableLine| columns.limit(row, &marks).map_err(|cause| format!("line {}: {cause}", row.number));
    let mut limits = rows.iter().map(limit).collect::<Result<Vec<_>, _>>()?;
    limits.sort_by(|a, b| a.hertz.total_cmp(&b.hertz));
    Ok(limits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_curve_is_read_however_it_was_saved() {
        let utf16: Vec<u8> =
            "\u{feff}f\tdB\r\n1500\t-20\r\n2.5\t0\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let texts = [
            "2.5,0\n1500,-20",
            "\u{feff}Filter 2, measured 2024-01-02\n\nFrequenz;Pegel\n2,5;0\n1.500;−20\n;\n",
            "sep=;\nGain (dB);Phase;Frequency (kHz)\n0;1;0,0025\n-20;90;1,5\n",
            "\"2,5\",\"0,0\"\n\"1 500\",\"-20 dB\"\n",
            "# frequency level\n  2.5Hz  0\n  1.5k  -20\n",
            ",frequency,magnitude\n0,2.5,1\n1,\"1,500\",0.1\n",
            "frequency,re(v(out)),im(v(out))\n2.5,1,0\n1.5e3,0,-1e-1\n",
            "Frequency,Attenuation\nMHz,dB\n2.5e-6,0\n0.0015,20\n",
        ];
        for bytes in texts.map(str::as_bytes).into_iter().chain([&utf16[..]]) {
            let got = read_table(bytes).unwrap();
            let numbers = got.iter().flat_map(|limit| [limit.hertz, limit.low, limit.high]);
            let same = numbers.zip([2.5, 0.0, 0.0, 1500.0, -20.0, -20.0]).all(|(a, b)| (a - b).abs() < 1e-9);
            assert!(same && got.len() == 2, "{got:?} from {}", String::from_utf8_lossy(bytes));
        }
    }

    #[test]
    fn an_empty_limit_is_no_limit() {
        let limits = read_table(b"1;-1;0\n9;;-40").unwrap();
        assert_eq!(limits[1], LevelLimit { hertz: 9.0, low: f64::NEG_INFINITY, high: -40.0 });
    }

    #[test]
    fn what_is_unclear_is_refused_with_its_line() {
        for (text, cause) in [
            ("1,500;-3\n2,500;-6", "line 1: `1,500` could"),
            ("f,dB\n1,oops\n2,3", "line 2: `oops`"),
            ("1,0\n2M,3", "line 2: `2M` could mean"),
            ("1,0,-45\n", "line 1: the lower limit"),
            ("f,vdb(a),vdb(b)\n1,2,3", "which columns"),
            ("f,dB\nNaN,0\n2,3", "line 2: `NaN`"),
            ("f,dB\n1,0\n#N/A,3", "line 3: `#N/A`"),
            ("hello", "no rows"),
        ] {
            let error = read_table(text.as_bytes()).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
