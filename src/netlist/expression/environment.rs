//! The parameters and functions in force: one level for the deck, and one for each subcircuit being expanded.
//!
//! As in ngspice, a name is looked up through the chain of callers, the innermost first. A parameter is evaluated
//! when it is first needed, so definitions may come in any order.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};

use rustc_hash::FxHashMap;

use super::compile::Compiler;
use super::{Expression, Grammar, Mode};
use crate::netlist::report::Report;
use crate::netlist::text::{Cursor, parse_number};
use crate::netlist::{Diagnostic, Parameter, Result, Span};

/// A `.param` or `.func`. A fault in its text counts once it is used.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: String,
    pub span: Span,
    /// Some for a function.
    pub arguments: Option<Vec<String>>,
    pub body: Result<Expression>,
}

pub(super) struct Entry<'d> {
    name: Cow<'d, str>,
    pub span: Span,
    pub definition: Option<Cow<'d, Definition>>,
    /// None if it varies with the circuit, as `.param gain={v(a)}` does.
    pub value: OnceCell<Result<Option<f64>>>,
    pub in_progress: Cell<bool>,
    /// Given from outside, so that definitions do not replace it.
    pinned: bool,
}

#[derive(Default)]
pub(super) struct Level<'d> {
    entries: Vec<Entry<'d>>,
    index: FxHashMap<Cow<'d, str>, usize>,
    pub functions: FxHashMap<&'d str, &'d Definition>,
}

impl<'d> Level<'d> {
    pub fn parameter(&self, name: &str) -> Option<&Entry<'d>> {
        self.index.get(name).map(|&index| &self.entries[index])
    }

    pub fn parameter_names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| &*entry.name)
    }
}

pub struct Environment<'d> {
    pub(super) levels: Vec<Level<'d>>,
    /// What `temp` and `temper` give in a constant.
    pub celsius: f64,
    pub report: &'d Report,
}

impl<'d> Environment<'d> {
    pub fn new(celsius: f64, report: &'d Report) -> Self {
        Self { levels: vec![Level::default()], celsius, report }
    }

    pub fn enter(&mut self) {
        self.levels.push(Level::default());
    }

    pub fn leave(&mut self) {
        self.levels.pop();
    }

    pub fn innermost(&self) -> usize {
        self.levels.len() - 1
    }

    fn insert(&mut self, name: Cow<'d, str>, span: Span, source: Source<'d>, pinned: bool) {
        let (definition, value) = match source {
            Source::Value(value) => (None, OnceCell::from(Ok(Some(value)))),
            Source::Definition(definition) => (Some(definition), OnceCell::new()),
        };
        let entry = Entry { name: name.clone(), span, definition, value, in_progress: Cell::new(false), pinned };
        let innermost = self.innermost();
        let Level { entries, index, .. } = &mut self.levels[innermost];
        match *index.entry(name).or_insert(entries.len()) {
            new if new == entries.len() => entries.push(entry),
            old if pinned || !entries[old].pinned => entries[old] = entry,
            _ => {}
        }
    }

    /// Of two definitions of a name, the later counts.
    pub fn define(&mut self, definition: &'d Definition) {
        if definition.arguments.is_some() {
            let innermost = self.innermost();
            self.levels[innermost].functions.insert(&definition.name, definition);
        } else {
            let source = Source::Definition(Cow::Borrowed(definition));
            self.insert(Cow::Borrowed(&definition.name), definition.span, source, false);
        }
    }

    pub fn pin_value(&mut self, name: impl Into<Cow<'d, str>>, value: f64, span: Span) {
        self.insert(name.into(), span, Source::Value(value), true);
    }

    pub fn pin_definition(&mut self, definition: Definition) {
        self.insert(definition.name.clone().into(), definition.span, Source::Definition(Cow::Owned(definition)), true);
    }

    pub fn has_parameter(&self, name: &str) -> bool {
        self.levels.iter().any(|level| level.index.contains_key(name))
    }

    /// Evaluates the innermost parameters in order, which keeps a long chain of them shallow.
    pub fn settle(&self) -> impl Iterator<Item = (&str, Span, Result<Option<f64>>)> {
        let level = self.innermost();
        self.levels[level].entries.iter().map(move |entry| (&*entry.name, entry.span, self.value_of(entry, level, 0)))
    }

    /// The deck's own parameters. A fault in one of a library's counts only where it is used.
    pub fn deck_parameters(&self) -> Vec<Parameter> {
        let constants = self.settle().filter_map(|(name, span, value)| {
            let value = if span.file.0 == 0 { self.report.check(value) } else { value.ok() };
            Some(Parameter { name: name.into(), value: value??, span })
        });
        constants.collect()
    }

    pub(super) fn value_of(&self, entry: &Entry, level: usize, depth: usize) -> Result<Option<f64>> {
        if let Some(known) = entry.value.get() {
            return known.clone();
        }
        entry.in_progress.set(true);
        let value = entry.definition.as_ref().map_or(Ok(None), |definition| {
            Compiler::new(self, Mode::Constant, depth).fixed(definition.body.as_ref().map_err(Clone::clone)?, level)
        });
        entry.in_progress.set(false);
        entry.value.get_or_init(|| value).clone()
    }

    /// The value, or none if it varies with time or with the circuit.
    pub fn fixed(&self, expression: &Expression) -> Result<Option<f64>> {
        Compiler::new(self, Mode::Constant, 0).fixed(expression, self.innermost())
    }

    pub fn constant(&self, expression: &Expression) -> Result<f64> {
        self.constant_in(expression, self.innermost())
    }

    fn constant_in(&self, expression: &Expression, level: usize) -> Result<f64> {
        Compiler::new(self, Mode::Constant, 0).fixed(expression, level)?.ok_or_else(|| {
            Diagnostic::error("this value must be constant, but depends on time, a voltage or a current")
                .at(expression.span)
                .hint("a B source takes such an expression: `B1 out 0 V=...`")
        })
    }

    /// The next field of a card: a number, a parameter or an expression.
    pub fn value(&self, cursor: &mut Cursor, what: &str) -> Result<f64> {
        self.value_in(cursor, what, self.innermost())
    }

    pub fn value_in(&self, cursor: &mut Cursor, what: &str, level: usize) -> Result<f64> {
        let field = cursor.field().ok_or_else(|| cursor.expected(what))?;
        let Some(value) = parse_number(field) else {
            return self.constant_in(&Self::field_expression(cursor, field)?, level);
        };
        if field.ends_with("mhz") {
            let warning = Diagnostic::warning(format!("`{field}` is in millihertz")).at(cursor.span_of(field));
            self.report.add(warning.hint("mega is written `Meg`, as in `1MegHz`"));
        }
        Ok(value)
    }

    /// A value that is not part of a list, so that `4,7k` can only be a slip.
    pub fn lone_value(&self, cursor: &mut Cursor, what: &str) -> Result<f64> {
        let start = *cursor;
        let value = self.value(cursor, what)?;
        cursor.decimal_comma(cursor.since(start)).map_or(Ok(value), Err)
    }

    /// Parses a field that is no plain number.
    pub fn field_expression<'a>(cursor: &Cursor<'a>, field: &'a str) -> Result<Expression> {
        Expression::parse_all(cursor.over(field), Grammar::Circuit).map_err(|fault| {
            if field.starts_with(|c: char| c.is_ascii_digit()) && !field.contains(['(', '{', '*', '/']) {
                cursor.error(field, format!("`{field}` is not a number")).hint("numbers look like 4.7k, 1e-6 or 10Meg")
            } else {
                fault
            }
        })
    }

    /// Whether the next field is a value rather than a keyword or a name.
    pub fn at_value(&self, cursor: Cursor) -> bool {
        let names_value = |field: &str| {
            let name = field.trim_start_matches(['+', '-']).split(['*', '/', '+', '-', '(']).next().unwrap_or(field);
            self.has_parameter(name) || self.levels.iter().any(|level| level.functions.contains_key(name))
        };
        !cursor.at_assignment() && (cursor.at_value() || cursor.peek_field().is_some_and(names_value))
    }

    /// Values for as long as they come, whatever the brackets between them.
    pub fn values(&self, cursor: &mut Cursor) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        while self.at_value(*cursor.skip_brackets()) {
            values.push(self.value(cursor, "a value")?);
        }
        Ok(values)
    }
}

enum Source<'d> {
    Value(f64),
    Definition(Cow<'d, Definition>),
}
