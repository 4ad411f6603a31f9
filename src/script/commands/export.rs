//! `write` and `wrdata`, which put vectors into files.

use std::io::Cursor;
use std::sync::Arc;

use crate::analysis::{Completion, PlotColumn, PlotHeader, PlotOrigin, PlotRow};
use crate::netlist::AnalysisKind;
use crate::output::{Rawfile, RawfileEncoding, ResultWriter, Scientific};
use crate::script::interpreter::Interpreter;
use crate::script::list::{MissingItem, NamedVector};
use crate::script::plots::short_name;
use crate::script::vector::{Vector, VectorScale};
use crate::script::words::next_word;
use crate::script::{Result, fail};

/// Vectors side by side, to be sent on as a plot. A shorter one repeats its last value.
pub struct VectorTable {
    pub header: Arc<PlotHeader>,
    columns: Vec<Vector>,
    pub completion: Option<Completion>,
}

/// The first column is the axis, if it has a scale.
pub fn table(
    name: &str,
    analysis: AnalysisKind,
    columns: &[(String, Vector)],
    step: &[(String, f64)],
    origin: PlotOrigin,
) -> VectorTable {
    let scale = columns.first().and_then(|(_, axis)| axis.scale.as_deref());
    let header = PlotHeader {
        analysis,
        name: name.to_owned(),
        complex: columns.iter().any(|(_, vector)| vector.is_complex()),
        has_axis: scale.is_some(),
        logarithmic: scale.is_some_and(|scale| scale.logarithmic),
        columns: columns.iter().map(|(name, vector)| PlotColumn { name: name.clone(), kind: vector.kind }).collect(),
        curve_length: scale.and_then(|scale| scale.curve_length),
        step: step.to_vec(),
        origin,
    };
    let columns = columns.iter().map(|(_, vector)| vector.clone()).collect();
    VectorTable { header: Arc::new(header), columns, completion: None }
}

impl VectorTable {
    /// Calls `take` with each row, until it returns false.
    pub fn each_row(&self, take: &mut dyn FnMut(PlotRow<'_>) -> bool) {
        let (mut real, mut complex) = (Vec::new(), Vec::new());
        for index in 0..self.columns.iter().map(Vector::len).max().unwrap_or(0) {
            complex.clear();
            complex.extend(self.columns.iter().map(|column| column.at(index)));
            real.clear();
            real.extend(complex.iter().map(|value| value.re));
            if !take(if self.header.complex { PlotRow::Complex(&complex) } else { PlotRow::Real(&real) }) {
                return;
            }
        }
    }
}

impl Interpreter<'_, '_> {
    pub fn send_plot(&mut self, table: &VectorTable) {
        let (sink, cancel) = (&mut *self.host.sink, self.host.cancel);
        sink.begin(&table.header);
        table.each_row(&mut |row| {
            sink.row(row);
            !cancel.is_raised()
        });
        sink.end(if cancel.is_raised() {
            Completion::Cancelled
        } else {
            table.completion.unwrap_or(Completion::Complete)
        });
    }
}

/// `cd folder` changes where the script's files go. The limits on writing are the same there.
pub fn change_folder(script: &mut Interpreter, text: &str) -> Result<()> {
    let Some((name, _)) = next_word(text) else { return fail("`cd` needs a folder") };
    let folder = &mut script.session.folder;
    if name.starts_with('/') {
        folder.clear();
    }
    if folder.len() + name.len() > 4096 {
        return fail("the folder's name is too long");
    }
    if name != "." {
        folder.extend([name.trim_end_matches('/'), "/"]);
    }
    Ok(())
}

/// Groups vectors into the plots of a rawfile: one for each scale, which comes first in it. A single number joins the
/// first plot.
fn by_scale(mut items: Vec<NamedVector>) -> Vec<Vec<(String, Vector)>> {
    let mut groups: Vec<Vec<(String, Vector)>> = Vec::new();
    items.sort_by_key(|item| item.vector.len() == 1 && item.vector.scale.is_none());
    for NamedVector { raw_name, vector, .. } in items {
        let fits = |first: &Vector| vector.len() == 1 || first.scale == vector.scale && first.len() == vector.len();
        let position = groups.iter().position(|group| fits(&group[0].1)).unwrap_or_else(|| {
            groups.push(vector.scale.iter().map(|scale| (scale.name.clone(), Vector::of_scale(scale))).collect());
            groups.len() - 1
        });
        if vector.scale.as_ref().is_none_or(|scale| scale.name != raw_name) {
            groups[position].push((raw_name, vector));
        }
    }
    groups
}

/// `write [file [vector...]]` writes a rawfile, of the current plot if no vector is named.
pub fn write(script: &mut Interpreter, text: &str) -> Result<()> {
    let (name, list) = next_word(text).unwrap_or((script.setting("rawfile").unwrap_or("rawspice.raw").to_owned(), ""));
    let items = script.evaluate_list(if list.is_empty() { "all" } else { list }, MissingItem::Fail)?;
    let plot = script.session.plots.current();
    let (kind, completion) = (plot.kind.unwrap_or(AnalysisKind::Dc), plot.completion);
    let as_table =
        |columns: &Vec<_>| table(&plot.description, kind, columns, &script.session.step, PlotOrigin::Computed);
    let tables: Vec<_> = by_scale(items).iter().map(as_table).collect();
    let title = script.variable("curplottitle").unwrap_or_default().concat();
    let encoding =
        if script.setting("filetype") == Some("ascii") { RawfileEncoding::Ascii } else { RawfileEncoding::Binary };
    let simulation = script.session.circuit.original().clone();
    script.write_file(&name, script.is_set("appendwrite"), &|file| {
        tables.iter().try_for_each(|table| {
            // The writer goes back to fill in its header, which a file that is appended to does not allow.
            let mut bytes = Cursor::new(Vec::new());
            let (mut rawfile, mut written) = (Rawfile::new(&mut bytes, &title, encoding), Ok(()));
            rawfile.begin(&table.header, simulation.circuit().netlist())?;
            table.each_row(&mut |row| {
                written = rawfile.row(row);
                written.is_ok()
            });
            written.and_then(|()| rawfile.end(completion)).and_then(|()| rawfile.finish(completion))?;
            drop(rawfile);
            file.write_all(bytes.get_ref())
        })
    });
    Ok(())
}

/// `wrdata file vector...` writes columns of text: for each vector its scale, then its values or their two parts.
pub fn write_data(script: &mut Interpreter, text: &str) -> Result<()> {
    let Some((name, list)) = next_word(text) else { return fail("`wrdata` needs a file's name") };
    let items = script.evaluate_list(list, MissingItem::Fail)?;
    // As in ngspice, a plot without an axis has its first vector for a scale.
    let plot = script.session.plots.current();
    let first = || plot.vectors().first().map(|first| first.vector.as_scale(&first.name));
    let default_scale: Option<Arc<VectorScale>> = plot.scale.clone().or_else(first);
    let mut columns: Vec<(String, Vec<f64>)> = Vec::new();
    for NamedVector { text, vector, .. } in &items {
        if let Some(scale) = vector.scale.as_ref().or(default_scale.as_ref())
            && (columns.is_empty() || !script.is_set("wr_singlescale"))
        {
            let values = (0..vector.len()).map(|row| scale.values.get(row).copied().unwrap_or(row as f64));
            columns.push((short_name(&scale.name), values.collect()));
        }
        columns.push((text.clone(), vector.real_parts().into_owned()));
        if vector.is_complex() {
            columns.push((text.clone(), vector.values().iter().map(|value| value.im).collect()));
        }
        if columns.len() * vector.len() * 8 > script.session.plots.most_bytes {
            return fail("the table would take too much memory");
        }
    }
    let (decimals, has_names) = (script.decimals(8), script.is_set("wr_vecnames"));
    let width = decimals + 7;
    script.write_file(&name, script.is_set("appendwrite"), &|file| {
        if has_names {
            columns.iter().try_for_each(|(name, _)| write!(file, " {:<width$}", name.replace(' ', "")))?;
            writeln!(file)?;
        }
        for row in 0..columns.iter().map(|(_, values)| values.len()).max().unwrap_or(0) {
            columns.iter().try_for_each(|(_, values)| match values.get(row) {
                Some(&value) => write!(file, "{:>width$} ", Scientific(value, decimals)),
                None => write!(file, "{:width$} ", ""),
            })?;
            writeln!(file)?;
        }
        Ok(())
    });
    Ok(())
}
