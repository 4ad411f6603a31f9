//! SPICE3 rawfiles, as ngspice writes them.
//!
//! A plot's header is first written with the name `... (partial)` and a count of no points, and is overwritten when the
//! plot ends. So even the file of a killed run cannot pass as complete. The header keeps its length, because the point
//! count is padded with spaces.

use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use chrono::{DateTime, Datelike, Month};

use super::writer::type_name;
use super::{ResultWriter, Scientific, plot_heading, printable};
use crate::analysis::{Completion, PlotHeader, PlotRow};
use crate::netlist::Netlist;

const PARTIAL: &str = " (partial)";
const COUNT_WIDTH: usize = 12;
/// ngspice reads header lines into a buffer of 512 bytes.
const LONGEST_TEXT: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RawfileEncoding {
    Binary,
    Ascii,
}

pub struct Rawfile<W: Write + Seek> {
    out: BufWriter<W>,
    title: String,
    encoding: RawfileEncoding,
    /// The plot being written, and the file offset of the lines that `write_summary` overwrites.
    plot: Option<(Arc<PlotHeader>, u64)>,
    /// The rows of that plot so far.
    points: usize,
}

impl<W: Write + Seek> Rawfile<W> {
    pub fn new(out: W, title: &str, encoding: RawfileEncoding) -> Self {
        Self { out: BufWriter::with_capacity(1 << 17, out), title: one_line(title), encoding, plot: None, points: 0 }
    }

    /// Writes the header lines from `Plotname` to `No. Points`. Their total length is the same for a whole plot and a
    /// partial one.
    fn write_summary(&mut self, header: &PlotHeader, whole: bool) -> io::Result<()> {
        let mark = if whole { "" } else { PARTIAL };
        writeln!(self.out, "Plotname: {}{mark}", one_line(&plot_heading(header)))?;
        writeln!(self.out, "Flags: {}", if header.complex { "complex" } else { "real" })?;
        writeln!(self.out, "No. Variables: {}", header.columns.len())?;
        writeln!(self.out, "No. Points: {:<1$}", self.points, COUNT_WIDTH + PARTIAL.len() - mark.len())
    }

    fn write_values(&mut self, mut values: impl Iterator<Item = (f64, f64)>, complex: bool) -> io::Result<()> {
        let out = &mut self.out;
        if self.encoding == RawfileEncoding::Ascii {
            write!(out, "{}\t", self.points)?;
        }
        match (self.encoding, complex) {
            (RawfileEncoding::Binary, false) => values.try_for_each(|(re, _)| out.write_all(&re.to_le_bytes())),
            (RawfileEncoding::Binary, true) => {
                values.try_for_each(|(re, im)| out.write_all([re.to_le_bytes(), im.to_le_bytes()].as_flattened()))
            }
            (RawfileEncoding::Ascii, false) => values.try_for_each(|(re, _)| writeln!(out, "\t{}", Scientific(re, 15))),
            (RawfileEncoding::Ascii, true) => {
                values.try_for_each(|(re, im)| writeln!(out, "\t{},{}", Scientific(re, 15), Scientific(im, 15)))
            }
        }
    }
}

impl<W: Write + Seek> ResultWriter for Rawfile<W> {
    fn begin(&mut self, header: &Arc<PlotHeader>, _: &Netlist) -> io::Result<()> {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        writeln!(self.out, "Title: {}\nDate: {}", self.title, date(now.as_secs()))?;
        self.plot = Some((Arc::clone(header), self.out.stream_position()?));
        self.points = 0;
        self.write_summary(header, false)?;
        writeln!(self.out, "Variables:")?;
        for (index, column) in header.columns.iter().enumerate() {
            let grid = if index == 0 && header.has_axis && header.logarithmic { "\tgrid=3" } else { "" };
            write!(self.out, "\t{index}\t")?;
            printable(&column.name).split_whitespace().try_for_each(|word| self.out.write_all(word.as_bytes()))?;
            writeln!(self.out, "\t{}{grid}", type_name(column.kind))?;
        }
        writeln!(self.out, "{}:", if self.encoding == RawfileEncoding::Binary { "Binary" } else { "Values" })
    }

    fn row(&mut self, row: PlotRow<'_>) -> io::Result<()> {
        let complex = self.plot.as_ref().is_some_and(|(header, _)| header.complex);
        match row {
            PlotRow::Real(row) => self.write_values(row.iter().map(|&value| (value, 0.0)), complex)?,
            PlotRow::Complex(row) => self.write_values(row.iter().map(|value| (value.re, value.im)), complex)?,
        }
        self.points += 1;
        Ok(())
    }

    fn end(&mut self, completion: Completion) -> io::Result<()> {
        let Some((header, summary)) = self.plot.take() else { return Ok(()) };
        let end = self.out.stream_position()?;
        self.out.seek(SeekFrom::Start(summary))?;
        self.write_summary(&header, completion == Completion::Complete)?;
        self.out.seek(SeekFrom::Start(end)).map(drop)
    }

    fn finish(&mut self, _: Completion) -> io::Result<()> {
        self.out.flush()
    }
}

fn one_line(text: &str) -> String {
    let text = printable(text);
    text[..text.floor_char_boundary(LONGEST_TEXT)].to_string()
}

/// A Unix time in ngspice's form, `Thu Jan  1 00:00:00  1970`, in UTC.
fn date(seconds: u64) -> String {
    let time = i64::try_from(seconds).ok().and_then(DateTime::from_timestamp_secs).unwrap_or_default();
    let month = Month::try_from(time.month() as u8).map_or("", |month| &month.name()[..3]);
    format!("{} {month} {:2} {}  {}", time.weekday(), time.day(), time.time(), time.year())
}

#[cfg(test)]
mod tests {
    #[test]
    fn dates_follow_the_calendar() {
        assert_eq!(super::date(0), "Thu Jan  1 00:00:00  1970");
        assert_eq!(super::date(951_782_400), "Tue Feb 29 00:00:00  2000");
        assert_eq!(super::date(1_234_567_890), "Fri Feb 13 23:31:30  2009");
    }
}
