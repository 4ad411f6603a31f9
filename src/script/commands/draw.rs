//! `plot`, `gnuplot`, `hardcopy` and `asciiplot`. Each makes a plot whose columns are the curves of one chart.

use std::path::Path;
use std::sync::Arc;

use super::export::{VectorTable, table};
use crate::analysis::{ChartRequest, Completion, Plot, PlotOrigin, VectorType};
use crate::netlist::AnalysisKind;
use crate::output::chart::{Charset, Chart, Figure, svg};
use crate::script::calculus::interpolate;
use crate::script::interpreter::Interpreter;
use crate::script::list::{MissingItem, NamedVector};
use crate::script::plots::short_name;
use crate::script::vector::{MOST_VALUES, Vector, VectorScale};
use crate::script::words::next_word;
use crate::script::{Result, fail};

/// The words that choose a style that our charts do not have.
const IGNORED_STYLES: &str =
    "samep nogrid lingrid linplot combplot pointplot nointerp retraceplot noretraceplot kicad digitop";

/// A chart's curves and settings, as they are read from the line.
#[derive(Default)]
struct ChartReader {
    request: ChartRequest,
    title: Option<String>,
    /// None follows the scale.
    x_is_logarithmic: Option<bool>,
    /// Each curve's real part is drawn against its imaginary part.
    is_polar: bool,
    curves: Vec<NamedVector>,
    /// How many of the curves a `vs` has already been applied to.
    paired: usize,
}

impl ChartReader {
    fn read(script: &mut Interpreter, mut text: &str) -> Result<Self> {
        let mut chart = Self::default();
        while let Some((word, mut rest)) = next_word(text) {
            let mut argument = || match next_word(rest) {
                Some((word, after)) => Ok((word, rest = after).0),
                None => fail(format!("`{word}` needs more after it")),
            };
            let request = &mut chart.request;
            match word.to_lowercase().as_str() {
                "title" => chart.title = Some(argument()?),
                "xlabel" => request.x_label = Some(argument()?),
                "ylabel" => request.y_label = Some(argument()?),
                "xlimit" | "xl" => request.x_range = Some([script.number(&argument()?)?, script.number(&argument()?)?]),
                "ylimit" | "yl" => request.y_range = Some([script.number(&argument()?)?, script.number(&argument()?)?]),
                "xdelta" | "ydelta" | "xcompress" => drop(argument()?),
                "xindices" => drop((argument()?, argument()?)),
                scales @ ("xlog" | "ylog" | "loglog" | "linear") => {
                    chart.x_is_logarithmic = Some(matches!(scales, "xlog" | "loglog"));
                    request.y_is_logarithmic = matches!(scales, "ylog" | "loglog");
                }
                "polar" | "smith" | "smithgrid" => chart.is_polar = true,
                style if super::has_word(IGNORED_STYLES, style) => {}
                "vs" => rest = chart.pair(script, rest)?,
                // A bare number is a node, if there is one of that name.
                node if node.parse::<u32>().is_ok()
                    && script.session.plots.current().get(node).is_some()
                    && !rest.starts_with(['*', '/', '+', '-']) =>
                {
                    script.add_item(&format!("v({node})"), MissingItem::Skip, &mut chart.curves)?;
                }
                _ => rest = script.add_item(text, MissingItem::Skip, &mut chart.curves)?,
            }
            text = rest;
        }
        Ok(chart)
    }

    /// Makes the next expression the x of the curves since the last `vs`. Gives the rest of the text.
    fn pair<'t>(&mut self, script: &mut Interpreter, text: &'t str) -> Result<&'t str> {
        let mut axes = Vec::new();
        let rest = script.add_item(text, MissingItem::Fail, &mut axes)?;
        let [NamedVector { text, vector, .. }] = &axes[..] else { return fail("`vs` takes one vector") };
        let scale = vector.as_scale(text);
        for curve in &mut self.curves[self.paired..] {
            curve.vector = curve.vector.clone().along(&scale)?;
        }
        self.paired = self.curves.len();
        Ok(rest)
    }

    /// Each curve as real values along a scale. A single number becomes a level line.
    fn real_curves(&self) -> Result<Vec<(String, Vector)>> {
        let is_axis =
            |curve: &&NamedVector| curve.vector.scale.as_ref().is_some_and(|scale| scale.name == curve.raw_name);
        let shared = self.curves.iter().find_map(|curve| curve.vector.scale.clone());
        let real = |NamedVector { text, vector, .. }: &NamedVector| {
            if self.is_polar {
                let x = Vector { scale: None, ..vector.map_to_real(&|z| z.re) }.as_scale("real part");
                return Ok((format!("imag({text})"), vector.map_to_real(&|z| z.im).along(&x)?));
            }
            let (text, values) = match vector.has_imaginary_part() {
                true => (format!("mag({text})"), vector.map_to_real(&|z| z.norm())),
                false => (text.clone(), vector.map_to_real(&|z| z.re)),
            };
            let indices = || Vector::real((0..vector.len()).map(|index| index as f64).collect()).as_scale("index");
            let scale = vector.scale.clone().or(shared.clone().filter(|_| vector.len() == 1)).unwrap_or_else(indices);
            Ok((text, values.of_kind(vector.kind).along(&scale)?))
        };
        self.curves.iter().filter(|curve| self.curves.len() == 1 || !is_axis(curve)).map(real).collect()
    }

    fn into_table(self, script: &Interpreter) -> Result<Option<VectorTable>> {
        let curves = self.real_curves()?;
        let Some(first) = curves.first().and_then(|(_, curve)| curve.scale.clone()) else { return Ok(None) };
        let names = || curves.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(" ");
        let is_own_scale = script.session.plots.iter().any(|plot| plot.scale.as_ref() == Some(&first));
        let against = if is_own_scale { String::new() } else { format!(" vs {}", first.name) };
        let title = self.title.unwrap_or_else(|| names() + &against);
        let (mut scale, mut columns) = on_one_scale(&first, curves)?;
        scale.logarithmic = self.x_is_logarithmic.unwrap_or(first.logarithmic);
        let axis_name = if is_own_scale { short_name(&first.name) } else { first.name.clone() };
        columns.insert(0, (axis_name, Vector::of_scale(&Arc::new(scale))));
        let kind = match first.kind {
            VectorType::Time => AnalysisKind::Transient,
            VectorType::Frequency => AnalysisKind::Ac,
            _ => AnalysisKind::Dc,
        };
        let mut table = table(&title, kind, &columns, &script.session.step, PlotOrigin::Drawn(Arc::new(self.request)));
        table.completion = Some(script.session.plots.current().completion);
        Ok(Some(table))
    }
}

/// Brings curves onto one scale without changing their shapes. Rising scales are merged. Others are put end to end, and
/// a curve has no value on another's part.
fn on_one_scale(first: &VectorScale, curves: Vec<(String, Vector)>) -> Result<(VectorScale, Vec<(String, Vector)>)> {
    let scales: Vec<&[f64]> =
        curves.iter().flat_map(|(_, curve)| &curve.scale).map(|scale| &scale.values[..]).collect();
    let with_values = |values, curve_length| VectorScale { name: first.name.clone(), values, curve_length, ..*first };
    if scales.iter().all(|&scale| scale == first.values) {
        return Ok((with_values(first.values.clone(), first.curve_length), curves));
    }
    if scales.iter().map(|scale| scale.len()).sum::<usize>() * curves.len() > MOST_VALUES {
        return fail("the chart has too many points on different scales");
    }
    let mut points = scales.concat();
    let are_rising = scales.iter().all(|scale| scale.len() > 1 && scale.is_sorted());
    if are_rising {
        points.sort_by(f64::total_cmp);
        points.dedup();
    }
    let common = Arc::new(with_values(points.clone(), None));
    let (mut columns, mut start) = (Vec::new(), 0);
    for ((name, curve), own) in curves.iter().zip(&scales) {
        let mut values = vec![f64::NAN; points.len()];
        if are_rising {
            let (merged, range) = (interpolate(curve, &common)?, own[0]..=own[own.len() - 1]);
            let within = (0..points.len()).filter(|&index| range.contains(&points[index]));
            within.for_each(|index| values[index] = merged.at(index).re);
        } else {
            values[start..start + own.len()].copy_from_slice(&curve.real_parts());
            start += own.len();
        }
        columns.push((name.clone(), Vector::real(values).of_kind(curve.kind)));
    }
    // Each curve of a nested sweep starts again, and must not be joined to the one before.
    let curve_length =
        first.curve_length.filter(|length| scales.iter().all(|scale| scale.len().is_multiple_of(*length)));
    Ok((with_values(points, curve_length), columns))
}

fn chart_table(script: &mut Interpreter, text: &str) -> Result<Option<VectorTable>> {
    if text.is_empty() {
        return fail("no vector is named");
    }
    ChartReader::read(script, text)?.into_table(script)
}

/// Calls `render` with the chart of a table.
fn with_chart(script: &Interpreter, table: &VectorTable, render: &dyn Fn(Chart<'_>) -> String) -> String {
    let mut plot = Plot::new(&table.header);
    table.each_row(&mut |row| (plot.push(row), true).1);
    plot.completion = table.completion.or(Some(Completion::Complete));
    Figure::all(&[plot], script.session.circuit.original()).iter().map(|figure| render(figure.chart())).collect()
}

/// `plot expression... [vs expression] [setting...]`
pub fn plot(script: &mut Interpreter, text: &str) -> Result<()> {
    chart_table(script, text).map(|table| table.iter().for_each(|table| script.send_plot(table)))
}

pub fn ascii_plot(script: &mut Interpreter, text: &str) -> Result<()> {
    let Some(table) = chart_table(script, text)? else { return Ok(()) };
    let width = script.numeric_setting("width").map_or(80, |width| width.clamp(20.0, 500.0) as usize);
    let text = with_chart(script, &table, &|chart| {
        chart.text_lines(width, chart.suggested_height(), Charset::Ascii).join("\n")
    });
    script.print_line(&text);
    Ok(())
}

/// Writes the chart as SVG. The name gets the ending `.svg`, in place of that of another picture format.
fn save_chart(script: &mut Interpreter, name: &str, table: &VectorTable) {
    let ending = Path::new(name).extension().map(|ending| ending.to_string_lossy().to_lowercase()).unwrap_or_default();
    let is_picture = super::has_word("svg png ps eps pdf jpg jpeg gif", &ending);
    let name = format!("{}.svg", if is_picture { &name[..name.rfind('.').unwrap_or(name.len())] } else { name });
    let picture = with_chart(script, table, &|chart| svg(&[chart]));
    script.write_file(&name, false, &|file| file.write_all(picture.as_bytes()));
}

/// `hardcopy file ...`
pub fn hardcopy(script: &mut Interpreter, text: &str) -> Result<()> {
    let Some((name, rest)) = next_word(text) else { return fail("`hardcopy` needs a file's name") };
    chart_table(script, rest).map(|table| table.iter().for_each(|table| save_chart(script, &name, table)))
}

/// `gnuplot file ...` is `plot`. It saves a picture too if `gnuplot_terminal` asks for one.
pub fn gnuplot(script: &mut Interpreter, text: &str) -> Result<()> {
    let Some((name, rest)) = next_word(text) else { return fail("`gnuplot` needs a name") };
    let Some(table) = chart_table(script, rest)? else { return Ok(()) };
    script.send_plot(&table);
    if script
        .setting("gnuplot_terminal")
        .is_some_and(|terminal| terminal.starts_with("png") || terminal.starts_with("eps"))
    {
        save_chart(script, &name, &table);
    }
    Ok(())
}
