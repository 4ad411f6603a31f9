//! `.model` cards. One is parsed when an element first needs it, and only once, however many instances of its
//! subcircuit there are and however often the deck is flattened. A library's other models cost nothing.

use std::sync::OnceLock;

use rustc_hash::FxHashSet;

use crate::netlist::expression::{Environment, Expression};
use crate::netlist::text::{Card, Cursor};
use crate::netlist::{Diagnostic, Dialect, Result, SourceFiles, Span, parse_number};

/// Labels that any card may carry. Their values are words, and change no equation.
pub const TEXT_PARAMETERS: [&str; 6] = ["mfg", "pn", "type", "version", "part", "tol"];

/// The parameters that choose a device and a bin for a model. They are needed of many cards that are never used.
#[derive(Clone, Copy)]
pub enum Selector {
    Level,
    MinLength,
    MaxLength,
    MinWidth,
    MaxWidth,
}

/// Their names, in the same order.
const SELECTORS: [&str; 5] = ["level", "lmin", "lmax", "wmin", "wmax"];

#[derive(Debug)]
pub struct ModelCard {
    pub name: String,
    pub span: Span,
    parsed: OnceLock<Result<ParsedModel>>,
}

/// A model's card before its expressions are evaluated.
#[derive(Debug, Default)]
pub struct ParsedModel {
    /// Empty if the card has a base.
    pub kind: String,
    /// The model that `ako:` names, whose type and parameters this one starts from.
    pub base: Option<(String, Span)>,
    /// Each name occurs once.
    pub entries: Vec<ModelEntry>,
    pub warnings: Vec<Diagnostic>,
    /// The position in `entries` of each [`Selector`].
    selectors: [Option<usize>; 5],
}

#[derive(Debug)]
pub struct ModelEntry {
    pub name: Box<str>,
    pub span: Span,
    pub value: ModelValue,
}

#[derive(Debug)]
pub enum ModelValue {
    Number(f64),
    Expression(Expression),
}

impl ModelCard {
    pub fn new(name: &str, span: Span) -> Self {
        Self { name: name.to_owned(), span, parsed: OnceLock::new() }
    }

    /// For a bin such as `nch.3`, the name `nch` that elements use.
    pub fn bin_of(&self) -> Option<&str> {
        bin_of(&self.name)
    }

    pub fn parsed(&self, sources: &SourceFiles) -> Result<&ParsedModel> {
        let parse = || {
            let text = sources.text(self.span.file);
            let mut card = Card::new(text, self.span);
            let comment = card.drop_star_comments(text).filter(|_| self.span.file.0 == 0);
            ParsedModel::parse(card.cursor())
                .map(|model| ParsedModel { warnings: comment.into_iter().chain(model.warnings).collect(), ..model })
        };
        self.parsed.get_or_init(parse).as_ref().map_err(Clone::clone)
    }
}

/// The stem of a model's name, if that is the name of a bin.
pub fn bin_of(name: &str) -> Option<&str> {
    name.rsplit_once('.').filter(|(_, number)| number.parse::<u32>().is_ok()).map(|(stem, _)| stem)
}

impl ParsedModel {
    pub fn selector(&self, selector: Selector) -> Option<&ModelValue> {
        self.selectors[selector as usize].map(|position| &self.entries[position].value)
    }

    /// `.model name [ako:base] kind [(] name=value... [)]`
    fn parse(mut cursor: Cursor) -> Result<Self> {
        cursor.word();
        cursor.positional();
        let (kind, mut model) = (cursor.name("the model's type, such as D, NPN or NMOS")?, Self::default());
        if let Some(base) = kind.strip_prefix("ako:") {
            let base = if base.is_empty() { cursor.name("the name of another model")? } else { base };
            model.base = Some((base.to_owned(), cursor.span_of(base)));
        } else {
            model.kind = kind.to_owned();
        }
        while !cursor.skip_brackets().at_end() {
            let entry = model.entry(&mut cursor)?;
            model.entries.extend(entry);
        }
        // Of two values for one name, the later counts.
        let mut seen = FxHashSet::default();
        let mut is_last: Vec<bool> = model.entries.iter().rev().map(|entry| seen.insert(&*entry.name)).collect();
        model.entries.retain(|_| is_last.pop() == Some(true));
        model.selectors = SELECTORS.map(|name| model.entries.iter().position(|entry| *entry.name == *name));
        Ok(model)
    }

    /// One `name=value`. None for a label, a tolerance or a stray value, which change no equation.
    fn entry(&mut self, cursor: &mut Cursor) -> Result<Option<ModelEntry>> {
        if cursor.at_value() && !cursor.at_assignment() {
            let stray = cursor.field().unwrap_or_default();
            self.warnings.push(Diagnostic::warning("this value has no name, and is ignored").at(cursor.span_of(stray)));
            return Ok(None);
        }
        let name = cursor.word().ok_or_else(|| cursor.expected("a parameter's name"))?;
        let has_value = cursor.eat('=') || cursor.at_value();
        let is_tolerance = matches!(name.split('/').next(), Some("dev" | "lot"));
        let value = if is_tolerance || TEXT_PARAMETERS.contains(&name) {
            let text = has_value.then(|| cursor.field()).flatten();
            let Some(version) = text.filter(|_| name == "version").and_then(version_number) else { return Ok(None) };
            ModelValue::Number(version)
        } else if has_value {
            self.value(name, cursor)?
        } else {
            ModelValue::Number(1.0)
        };
        Ok(Some(ModelEntry { name: name.into(), span: cursor.span_of(name), value }))
    }

    fn value(&mut self, name: &str, cursor: &mut Cursor) -> Result<ModelValue> {
        let field = cursor.field().ok_or_else(|| cursor.expected(&format!("a value for `{name}`")))?;
        cursor.decimal_comma(field).map_or(Ok(()), Err)?;
        if let Some(value) = parse_number(field) {
            self.warnings.extend(cursor.misleading_scale(field, Dialect::Unknown));
            return Ok(ModelValue::Number(value));
        }
        Environment::field_expression(cursor, field).map(ModelValue::Expression).or_else(|fault| {
            // Vendors' cards have typing errors such as `eg=.69+`, which other simulators read past.
            let value = parse_number(field.trim_end_matches(|c: char| c.is_ascii_punctuation())).ok_or(fault)?;
            self.warnings.push(Diagnostic::warning(format!("`{field}` is read as {value}")).at(cursor.span_of(field)));
            Ok(ModelValue::Number(value))
        })
    }
}

/// A model's version as a number. BSIM's `3.2.4` is also written `3.24`.
fn version_number(field: &str) -> Option<f64> {
    let field = field.trim_matches(['"', '\'', '{', '}']);
    let dotted = || {
        let (major, minor) = field.split_once('.')?;
        parse_number(&format!("{major}.{}", minor.replace('.', "")))
    };
    parse_number(field).or_else(dotted)
}
