//! Reads a target response from a text table, as a spreadsheet or an instrument saves one.
//!
//! The meaning of each column is inferred from its heading. What could be read in two ways is an error.

use super::target::{LevelLimit, decibels, frequency, frequency_unit};
use crate::netlist::{NumberTable, TableLine, decode, is_numeric};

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
    fn limit(&self, row: &TableLine, table: &NumberTable) -> Result<LevelLimit, String> {
        let cell = |meaning| {
            let at = self.find(meaning)?;
            Some((&*self.headings[at], row.cells.get(at).filter(|cell| !cell.is_empty())?))
        };
        let (heading, text) = cell(ColumnMeaning::Frequency).ok_or("there is no frequency")?;
        let is_angular = has_word(heading, &["omega", "ω"]).then_some("rad/s");
        let unit = words(heading).chain(is_angular).find_map(frequency_unit).unwrap_or(1.0);
        let hertz = frequency(&if is_numeric(text) { table.plain(text)? } else { text.clone() }, unit)?;

        let number = |text: &str| decibels(&if is_numeric(text) { table.plain(text)? } else { text.into() });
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
    let table = NumberTable::read(&decode(bytes).0);
    let table = table.ok_or("there are no rows of numbers: each needs a frequency and a level in dB")?;
    let columns = TargetColumns::new(&table.above, &table.rows)?;
    let limit = |row: &TableLine| columns.limit(row, &table).map_err(|cause| format!("line {}: {cause}", row.number));
    let mut limits = table.rows.iter().map(limit).collect::<Result<Vec<_>, _>>()?;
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
