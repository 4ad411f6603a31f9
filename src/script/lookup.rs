//! Finds what a name in an expression means.
//!
//! A plain name is looked for among a function's arguments, in the current plot, in the plot that it starts with
//! (`tran1.out`), among the constants, among the numbers that the script left in earlier plots, and last among the
//! deck's parameters.

use num_complex::Complex64;

use super::evaluate::Arguments;
use super::expression::Operator;
use super::functions::function_names;
use super::interpreter::Interpreter;
use super::plots::{PlotIndex, StoredVector, short_name};
use super::vector::Vector;
use super::{Result, arithmetic, fail};
use crate::analysis::{VectorType, column_name};
use crate::netlist::{Diagnostic, NodeId, Probe, ProbeInput, Quantity};

impl Interpreter<'_, '_> {
    /// The plot that a name starts with, and the rest of the name.
    pub fn split_plot<'n>(&self, name: &'n str) -> Option<(PlotIndex, &'n str)> {
        let (plot, rest) = name.split_once('.')?;
        Some((self.session.plots.find(plot)?, rest))
    }

    /// The stored vector of this name, and its plot.
    pub fn find_vector(&self, name: &str) -> Option<(PlotIndex, &StoredVector)> {
        let plots = &self.session.plots;
        let within = |plot: PlotIndex, name| Some((plot, plots[plot].get(name)?));
        within(plots.current, name)
            .or_else(|| self.split_plot(name).and_then(|(plot, name)| within(plot, name)))
            .or_else(|| within(0, name))
    }

    pub fn named(&mut self, name: &str, arguments: Arguments) -> Result<Vector> {
        if let Some((_, value)) = arguments.iter().find(|(known, _)| *known == name) {
            return Ok(value.clone());
        }
        let (plot, own_name) = self.split_plot(name).unwrap_or((self.session.plots.current, name));
        if own_name.starts_with('@') {
            return self.device_value(plot, own_name);
        }
        if let Some((_, stored)) = self.find_vector(name) {
            return Ok(stored.vector.clone());
        }
        match self.session.failed.get(name) {
            Some(true) => {
                return Err(Diagnostic::warning(format!("`{name}` has no value, since a measurement found none")));
            }
            Some(false) => return fail(format!("`{name}` has no value, since its `let` failed")),
            None => {}
        }
        let earlier = self.session.plots.iter().rev().find_map(|plot| plot.get(name));
        if let Some(stored) = earlier.filter(|stored| stored.is_assigned && stored.vector.len() == 1) {
            return Ok(stored.vector.clone());
        }
        let netlist = self.session.circuit.netlist();
        if let Some(parameter) = netlist.parameters.iter().find(|parameter| *parameter.name == *name) {
            return Ok(Vector::scalar(parameter.value));
        }
        // Other spellings: `x1.v1#branch` for `v.x1.v1#branch`, `q1:power`, `freq`.
        let probe = match (own_name.strip_suffix("#branch"), own_name.strip_suffix(":power")) {
            (Some(element), _) => format!("i({element})"),
            (_, Some(element)) => format!("p({element})"),
            _ => own_name.to_owned(),
        };
        self.probe(plot, &probe).map_err(|_| self.no_vector(plot, own_name))
    }

    pub fn no_vector(&self, plot: PlotIndex, name: &str) -> Diagnostic {
        let (plots, short) = (&self.session.plots, short_name(name));
        let plot = &plots[plot];
        if plot.is_dropped {
            let message =
                format!("the results in `{}` were dropped, to keep within {} MiB", plot.name, plots.most_bytes >> 20);
            return Diagnostic::error(message).hint("`save` only the vectors that the script needs");
        }
        let error = Diagnostic::error(format!("there is no vector `{name}` in the plot `{}`", plot.name));
        if let Some(other) = plots.iter().rev().find(|other| other.get(name).is_some()) {
            return error.hint(format!("`{0}` has one: write `{0}.{name}`, or `setplot {0}` first", other.name));
        }
        let known: Vec<String> = plot.vectors().iter().take(20_000).map(|stored| short_name(&stored.name)).collect();
        match name
            .split_once('.')
            .filter(|(stem, _)| stem.ends_with(|c: char| c.is_ascii_digit()) && !stem.starts_with('x'))
        {
            Some((stem, _)) => plots.find_or_fail(stem).err().unwrap_or(error),
            None if plots.iter().len() == 1 => error.hint("no analysis has run yet"),
            None => error.suggest(&short, known.iter().map(String::as_str)),
        }
    }

    /// `v(a)`, `v(a,b)` or `i(v1)`, or a part of one such as `vdb(a)`.
    pub fn access(&mut self, prefix: &str, function: &str, names: &[String], arguments: Arguments) -> Result<Vector> {
        let plot = match prefix.strip_suffix('.') {
            Some(plot) => self.session.plots.find_or_fail(plot)?,
            None => self.session.plots.current,
        };
        let (letter, part) = function.split_at(1);
        let value = match (letter, names) {
            ("v", [node]) => self.voltage(plot, node, arguments)?,
            ("v", [plus, minus]) => {
                let (plus, minus) = (self.voltage(plot, plus, arguments)?, self.voltage(plot, minus, arguments)?);
                arithmetic::apply(Operator::Subtract, &plus, &minus)
            }
            ("i", [element]) => self.in_plot(plot, "i", element)?,
            _ => return fail(format!("`{function}` does not take {} names", names.len())),
        };
        let parts = [("m", "mag"), ("p", "ph"), ("r", "real"), ("i", "imag"), ("db", "db"), ("g", "group_delay")];
        match parts.into_iter().find(|(suffix, _)| *suffix == part) {
            Some((_, function)) => self.call_built_in(function, vec![value]),
            None => Ok(value),
        }
    }

    fn voltage(&mut self, plot: PlotIndex, node: &str, arguments: Arguments) -> Result<Vector> {
        match arguments.iter().find(|(known, _)| *known == node) {
            Some((_, value)) => Ok(value.clone()),
            None => self.in_plot(plot, "v", node),
        }
    }

    /// `v(name)` or `i(name)`, where the name may start with a plot of its own.
    fn in_plot(&mut self, plot: PlotIndex, letter: &str, name: &str) -> Result<Vector> {
        let text = format!("{letter}({name})");
        if let Some(stored) = self.session.plots[plot].get(&text) {
            return Ok(stored.vector.clone());
        }
        let (plot, text) =
            self.split_plot(name).map_or((plot, text), |(plot, name)| (plot, format!("{letter}({name})")));
        self.session.plots[plot].get(&text).map_or_else(|| self.probe(plot, &text), |stored| Ok(stored.vector.clone()))
    }

    /// What looks like a call of an unknown function: a vector such as `pole(1)`, or a probe such as `ic(q1)`.
    pub fn vector_like_a_call(&mut self, function: &str, text: &str) -> Result<Vector> {
        if let Some((_, stored)) = self.find_vector(text) {
            return Ok(stored.vector.clone());
        }
        let (plot, probe) = self.split_plot(text).unwrap_or((self.session.plots.current, text));
        let defined = self.session.functions.keys().map(|(name, _)| name.as_str());
        if Probe::parse(probe, self.session.circuit.netlist()).is_ok() {
            self.probe(plot, probe)
        } else if defined.clone().any(|name| name == function) {
            fail(format!("`{function}` is not defined for this number of arguments"))
        } else {
            let known = defined.chain(function_names().map(|name| -> &str { name }));
            Err(Diagnostic::error(format!("there is no function `{function}`")).suggest(function, known))
        }
    }

    /// Evaluates a text as a dot card's probe would be, on the vectors of a plot.
    fn probe(&self, plot: PlotIndex, text: &str) -> Result<Vector> {
        let netlist = self.session.circuit.netlist();
        let probe = Probe::parse(text, netlist)?;
        let stored = |name: &str| match self.session.plots[plot].get(name) {
            Some(stored) => Ok(stored.vector.clone()),
            None if name.starts_with("i(") && plot > 0 && !self.session.plots[plot].is_dropped => {
                let error = self.no_vector(plot, name);
                Err(Diagnostic {
                    hint: error.hint.or(Some(format!("put `save all {name}` before the analysis"))),
                    ..error
                })
            }
            None => Err(self.no_vector(plot, name)),
        };
        let node = |node| match node {
            NodeId::GROUND => Ok(Vector::scalar(0.0).of_kind(VectorType::Voltage)),
            _ => stored(&column_name(Quantity::Voltage(node, NodeId::GROUND), netlist)),
        };
        let input = |input: &ProbeInput| match *input {
            ProbeInput::Quantity(Quantity::Voltage(plus, minus)) => {
                Ok(arithmetic::apply(Operator::Subtract, &node(plus)?, &node(minus)?))
            }
            ProbeInput::Quantity(current) => stored(&column_name(current, netlist)),
            ProbeInput::Named(ref name) if matches!(&**name, "temp" | "temper") => {
                stored("temp-sweep").or(Ok(Vector::scalar(netlist.options.temp)))
            }
            ProbeInput::Named(ref name) => {
                stored(name).or_else(|error| stored(&format!("{name}_spectrum")).or(Err(error)))
            }
        };
        let inputs = probe.inputs().iter().map(input).collect::<Result<Vec<_>>>()?;
        let Some(shape) = inputs.iter().reduce(|a, b| arithmetic::longer(a, b)) else {
            return Ok(Vector::scalar(probe.evaluate(&[]).re));
        };
        let value = |index| probe.evaluate(&inputs.iter().map(|input| input.at(index)).collect::<Vec<Complex64>>());
        let values = Vector::from_values((0..shape.len()).map(value).collect(), inputs.iter().any(Vector::is_complex));
        Ok(values.shaped_like(shape).of_kind(if inputs.len() == 1 { shape.kind } else { VectorType::Plain }))
    }

    /// `@element[name]`. A parameter has its present value, unless the plot's analysis swept it. An operating quantity is
    /// a vector if the plot has it, and otherwise its value at the last solution.
    fn device_value(&mut self, plot: PlotIndex, text: &str) -> Result<Vector> {
        let Some((owner, name)) = text[1..].strip_suffix(']').and_then(|rest| rest.split_once('[')) else {
            return fail(format!("`{text}` is not of the form `@element[name]`"));
        };
        let stored = self.session.plots[plot].get(text).map(|stored| stored.vector.clone());
        let is_current = plot == self.session.plots.current;
        self.built_circuit()?;
        let circuit = &self.session.circuit;
        let varies = |vector: &Vector| (1..vector.len()).any(|index| vector.at(index) != vector.at(0));
        match (circuit.parameter(owner, name)?, stored) {
            (Some(_), Some(stored)) if varies(&stored) || !is_current => Ok(stored),
            (Some(value), _) | (None, Some(value)) => Ok(value),
            (None, None) => self.probe(plot, text).or_else(|error| match circuit.operating_value(owner, name) {
                Some(value) if is_current => Ok(Vector::scalar(value)),
                _ => Err(error),
            }),
        }
    }
}
