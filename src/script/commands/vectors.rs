//! The commands that make and change vectors and functions: `let`, `compose`, `define`, ...

use std::sync::Arc;

use crate::analysis::VectorType;
use crate::netlist::Diagnostic;
use crate::script::expression::{Expression, Subscript};
use crate::script::interpreter::Interpreter;
use crate::script::list::{MissingItem, NamedVector};
use crate::script::plots::PlotIndex;
use crate::script::session::DefinedFunction;
use crate::script::vector::{Vector, checked_length};
use crate::script::words::{first_word, words};
use crate::script::{Result, fail};

/// The most functions, and the most names of failed vectors, that are kept.
const MOST_NAMES: usize = 10_000;

/// `name[subscript]... = value`
pub struct Assignment {
    name: String,
    subscripts: Vec<Subscript>,
    value: Expression,
}

/// The name and the subscripts of what is assigned to.
fn parse_target(text: &str) -> Result<(String, Vec<Subscript>)> {
    let text = text.trim();
    let Some(bracket) = text.find('[').filter(|_| !text.starts_with('@')) else {
        return match text.trim_matches('"') {
            name if name.is_empty() || name.contains(' ') || name == "all" => {
                fail(format!("`{name}` cannot name a vector"))
            }
            name if name.starts_with('@') => {
                Err(Diagnostic::error("`let` cannot change the circuit").hint("use `alter`"))
            }
            name => Ok((name.to_owned(), Vec::new())),
        };
    };
    let (mut target, mut subscripts) = (Expression::parse(text)?, Vec::new());
    while let Expression::Index(inner, subscript) = target {
        subscripts.insert(0, *subscript);
        target = *inner;
    }
    Ok((text[..bracket].to_owned(), subscripts))
}

pub fn parse_assignment(text: &str) -> Result<Assignment> {
    let Some((target, value)) = text.split_once('=') else { return fail("expected `name = value`") };
    let (name, subscripts) = parse_target(target)?;
    Ok(Assignment { name, subscripts, value: Expression::parse(value)? })
}

impl Interpreter<'_, '_> {
    /// Where a vector of this name is stored: over one that is in the current plot or among the constants, in the plot
    /// that the name starts with, or else in the current plot.
    fn place_of<'n>(&self, name: &'n str) -> (PlotIndex, &'n str) {
        let plots = &self.session.plots;
        let is_constant = plots.current().get(name).is_none() && plots[0].get(name).is_some();
        self.split_plot(name).unwrap_or((if is_constant { 0 } else { plots.current }, name))
    }

    pub fn store(&mut self, name: &str, vector: Vector) -> Result<()> {
        self.session.failed.remove(name);
        let (plot, name) = self.place_of(name);
        self.session.plots.assign(plot, name, vector)
    }

    /// Stores a measurement's result. One named like a node, as in `meas tran out max v(out)`, must not replace the
    /// node's voltage, and so is not stored.
    pub fn store_result(&mut self, name: &str, vector: Vector) -> Result<()> {
        if self.session.plots.current().get(name).is_some_and(|stored| !stored.is_assigned && stored.vector.len() > 1) {
            self.warn(format!("`{name}` already names a vector of the analysis, and goes on meaning that"));
            return Ok(());
        }
        self.store(name, vector)
    }

    /// Removes a vector whose new value could not be found, so that its old value is not taken for that.
    pub fn forget(&mut self, name: &str, is_unmeasured: bool) {
        let (plot, own_name) = self.place_of(name);
        if self.session.plots[plot].get(own_name).is_some_and(|stored| stored.is_assigned) {
            self.session.plots.remove(plot, own_name);
        }
        if self.session.failed.len() < MOST_NAMES {
            self.session.failed.insert(name.to_owned(), is_unmeasured);
        }
    }
}

/// `let name = value`, or alone to list the vectors.
pub fn assign(script: &mut Interpreter, text: &str) -> Result<()> {
    if text.is_empty() {
        return super::plots::display(script, "");
    }
    let text = text.to_lowercase();
    let assigned = parse_assignment(&text).and_then(|Assignment { name, subscripts, value }| {
        let value = script.evaluate(&value)?;
        if subscripts.is_empty() { script.store(&name, value) } else { assign_part(script, &name, &subscripts, value) }
    });
    if let (Err(fault), Some(Ok((name, subscripts)))) =
        (&assigned, text.split_once('=').map(|(it, _)| parse_target(it)))
        && subscripts.is_empty()
    {
        script.forget(&name, !fault.is_error());
    }
    assigned
}

fn assign_part(script: &mut Interpreter, name: &str, subscripts: &[Subscript], value: Vector) -> Result<()> {
    let (plot, own_name) = script.place_of(name);
    let target = &script.session.plots[plot].get(own_name).ok_or_else(|| script.no_vector(plot, own_name))?.vector;
    let (mut first, mut length, dimensions) = (0, target.len(), target.inner_dimensions.clone());
    for (depth, subscript) in subscripts.iter().enumerate() {
        let width: usize = dimensions.iter().skip(depth).product();
        let mut row = |index: &Expression| match script.evaluate(index)?.single()?.round() {
            row if (0.0..(length / width) as f64).contains(&row) => Ok(row as usize),
            row => fail(format!("the index {row} is outside 0 to {}", length / width - 1)),
        };
        let (low, high) = match subscript {
            Subscript::One(index) => row(index).map(|row| (row, row))?,
            Subscript::Range(low, high) if depth + 1 == subscripts.len() => (row(low)?, row(high)?),
            _ => return fail("only the last subscript may be a range, and of indices"),
        };
        if high < low {
            return fail("the range must rise");
        }
        (first, length) = (first + low * width, (high - low + 1) * width);
    }
    if value.len() != length {
        return fail(format!("the subscript picks {length} values, and {} are given", value.len()));
    }
    script.session.plots.assign_part(plot, own_name, first, &value);
    Ok(())
}

pub fn unlet(script: &mut Interpreter, text: &str) -> Result<()> {
    for name in words(text) {
        let (plot, name) = script.place_of(&name);
        script.session.plots.remove(plot, name);
    }
    Ok(())
}

/// Joins vectors of one length into one with a further dimension.
fn stacked(parts: &[NamedVector]) -> Result<Vector> {
    let Some(first) = parts.first().map(|part| &part.vector) else { return fail("no vector is named") };
    if parts.iter().any(|part| part.vector.len() != first.len()) {
        return fail("the values must all have the same length");
    }
    checked_length((parts.len() * first.len()) as f64)?;
    let values = parts.iter().flat_map(|part| part.vector.values().into_owned()).collect();
    let rows = first.len() / first.inner_dimensions.iter().product::<usize>();
    let inner_dimensions =
        Some(rows).filter(|_| first.len() > 1).into_iter().chain(first.inner_dimensions.clone()).collect();
    Ok(Vector { inner_dimensions, ..Vector::from_values(values, parts.iter().any(|part| part.vector.is_complex())) })
}

/// `compose name values a b ...`, or `compose name start=1 stop=3 step=0.5` and the like.
pub fn compose(script: &mut Interpreter, text: &str) -> Result<()> {
    let (name, rest) = first_word(text);
    let vector = match first_word(rest) {
        ("values", list) => {
            let parts = script.evaluate_list(list, MissingItem::Fail)?;
            let has_sign = |text: &str| text.split(" -").skip(1).any(|after| !after.starts_with(' '));
            if let Some(part) = parts.iter().find(|part| has_sign(&part.text) && !part.text.starts_with('(')) {
                let warning = Diagnostic::warning(format!("`{}` is one difference, as in ngspice", part.text));
                script.report(warning.hint("put a negative value in brackets"));
            }
            stacked(&parts)?
        }
        _ => Vector::real(generated(script, rest)?),
    };
    script.store(name, vector)
}

/// The values that `compose` describes by keywords.
fn generated(script: &mut Interpreter, mut text: &str) -> Result<Vec<f64>> {
    const KEYS: [&str; 13] =
        ["start", "stop", "step", "center", "span", "lin", "log", "dec", "oct", "gauss", "unif", "mean", "sd"];
    let mut given = [None; KEYS.len()];
    while !text.trim().is_empty() {
        let (key, rest) = first_word(text);
        let Some(position) = KEYS.iter().position(|&known| known == key) else {
            return Err(Diagnostic::error(format!("`compose` does not take `{key}`"))
                .hint(format!("it takes values, {}", KEYS.join(", "))));
        };
        let (value, rest) = Expression::parse_first(rest.strip_prefix('=').unwrap_or(rest))?;
        (given[position], text) = (Some(script.evaluate(&value)?.single()?), rest);
    }
    let [start, stop, step, center, span, lin, log, dec, oct, gauss, unif, mean, sd] = given;
    if let Some((function, count)) = gauss.map(|count| ("sgauss", count)).or(unif.map(|count| ("sunif", count))) {
        let draws = script.call_built_in(function, vec![Vector::real(vec![0.0; checked_length(count)?])])?;
        let (middle, spread) = match (gauss, start.zip(stop)) {
            (Some(_), _) => (mean.unwrap_or(0.0), sd.unwrap_or(1.0)),
            (None, Some((start, stop))) => (start.midpoint(stop), (stop - start) / 2.0),
            (None, None) => (mean.or(center).unwrap_or(0.5), span.unwrap_or(1.0) / 2.0),
        };
        return Ok(draws.real_parts().iter().map(|draw| middle + spread * draw).collect());
    }
    let span = span.or(step.zip(lin).map(|(step, count)| step * (count - 1.0)).filter(|_| start.and(stop).is_none()));
    let (start, stop) = match (start, stop, center, span) {
        (Some(start), Some(stop), ..) => (start, stop),
        (Some(start), _, _, Some(span)) => (start, start + span),
        (_, Some(stop), _, Some(span)) => (stop - span, stop),
        (_, _, Some(center), Some(span)) => (center - span / 2.0, center + span / 2.0),
        _ => return fail("`compose` needs `start` and `stop`, or `center` and `span`"),
    };
    // A logarithmic list is an even one of logarithms.
    let is_logarithmic = log.or(dec).or(oct).is_some();
    let (first, last) = if is_logarithmic { (0.0, (stop / start).ln()) } else { (start, stop) };
    let by_ratio = dec.map(|points| 10f64.ln() / points).or(oct.map(|points| 2f64.ln() / points));
    let (step, count) = match (by_ratio.or(step.filter(|_| !is_logarithmic)), log.or(lin)) {
        (Some(step), _) => (step, ((last - first) / step + 1e-9).floor() + 1.0),
        (None, Some(count)) => ((last - first) / (count - 1.0).max(1.0), count),
        (None, None) => (1.0, (last - first + 1e-9).floor() + 1.0),
    };
    if !last.is_finite() {
        return fail("a logarithmic list needs a `start` and a `stop` of one sign");
    }
    let even = (0..checked_length(count)?).map(|index| first + step * index as f64);
    Ok(even.map(|value| if is_logarithmic { start * value.exp() } else { value }).collect())
}

/// `cross name index vector...` takes one value from each vector, or zero from one that is too short.
pub fn cross(script: &mut Interpreter, text: &str) -> Result<()> {
    let (name, rest) = first_word(text);
    let (index, list) = first_word(rest);
    let (index, parts) = (script.number(index)? as usize, script.evaluate_list(list, MissingItem::Fail)?);
    let values = parts.iter().map(|part| if index < part.vector.len() { part.vector.at(index) } else { 0.0.into() });
    checked_length(parts.len() as f64)?;
    script.store(name, Vector::from_values(values.collect(), parts.iter().any(|part| part.vector.is_complex())))
}

/// `reshape name... [rows][columns]`, or `[rows,columns]`.
pub fn reshape(script: &mut Interpreter, text: &str) -> Result<()> {
    let Some((names, sizes)) = text.split_once('[') else { return fail("expected the dimensions, as in `[2][3]`") };
    let sizes = sizes.split(['[', ']', ',']).filter(|size| !size.trim().is_empty());
    let sizes = sizes.map(|size| checked_length(script.number(size)?)).collect::<Result<Vec<_>>>()?;
    for name in words(names) {
        let vector = script.named(&name, &[])?;
        if sizes.is_empty() || sizes.iter().fold(1usize, |all, &size| all.saturating_mul(size)) != vector.len() {
            return fail(format!("the dimensions do not fit the {} values of `{name}`", vector.len()));
        }
        script.store(&name, Vector { inner_dimensions: sizes[1..].to_vec(), ..vector })?;
    }
    Ok(())
}

/// `settype type name...` gives the unit for charts and rawfiles. One that we have no unit for is plain.
pub fn set_type(script: &mut Interpreter, text: &str) -> Result<()> {
    use VectorType::*;
    let (name, vectors) = first_word(text);
    let types = [
        ("time", Time),
        ("frequency", Frequency),
        ("voltage", Voltage),
        ("current", Current),
        ("temperature", Temperature),
    ];
    let more = [("impedance", Resistance), ("admittance", Conductance), ("capacitance", Capacitance)];
    let kind = types.into_iter().chain(more).find(|(known, _)| *known == name).map_or(Plain, |(_, kind)| kind);
    for name in words(vectors) {
        let vector = script.named(&name, &[])?;
        script.store(&name, vector.of_kind(kind))?;
    }
    Ok(())
}

/// `define name(parameter, ...) expression`
pub fn define(script: &mut Interpreter, text: &str) -> Result<()> {
    let (name, rest) = first_word(text);
    let Some((parameters, body)) = rest.strip_prefix('(').and_then(|rest| rest.split_once(')')) else {
        return fail("expected `name(arguments) expression`");
    };
    let parameters = words(&parameters.replace(',', " "));
    let body = Expression::parse(body.trim_start().trim_start_matches('='))?;
    if script.session.functions.len() == MOST_NAMES {
        return fail(format!("a script may define {MOST_NAMES} functions"));
    }
    script
        .session
        .functions
        .insert((name.to_owned(), parameters.len()), Arc::new(DefinedFunction { parameters, body }));
    Ok(())
}

pub fn undefine(script: &mut Interpreter, text: &str) -> Result<()> {
    let names = words(text);
    script.session.functions.retain(|(name, _), _| text != "*" && !names.contains(name));
    Ok(())
}
