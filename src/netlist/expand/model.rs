//! `.model` cards. One is read when an element first uses it, so a library's other models cost nothing.

use std::borrow::Cow;

use super::Expander;
use super::element::TEXT_PARAMETERS;
use super::scope::ModelCard;
use crate::netlist::limits::MAX_NESTING;
use crate::netlist::text::Cursor;
use crate::netlist::{Diagnostic, Model, ModelId, Parameter, Result, parse_number};

impl Expander<'_> {
    /// The visible `.model` card of this name, and the index of the scope that defines it.
    fn find_model(&self, name: &str) -> Option<(&ModelCard, usize)> {
        self.visible().find_map(|index| Some((self.scopes[index].models.get(name)?, index)))
    }

    pub(super) fn has_model(&self, name: &str) -> bool {
        self.find_model(name).is_some()
    }

    pub(super) fn no_model(&self, name: &str, cursor: &Cursor) -> Diagnostic {
        let known = self.visible().flat_map(|index| self.scopes[index].models.keys().copied());
        self.undefined("model", name, known).at(cursor.span_of(name))
    }

    /// The model that the card names next.
    pub(super) fn model(&mut self, cursor: &mut Cursor) -> Result<ModelId> {
        let name = cursor.name("a model's name")?;
        self.model_named(name, cursor)
    }

    /// The model of this name, without adding it to the netlist.
    pub(super) fn peek_model(&self, name: &str, cursor: &Cursor) -> Result<Cow<'_, Model>> {
        let (card, scope) = self.find_model(name).ok_or_else(|| self.no_model(name, cursor))?;
        match card.id.get() {
            Some(id) => Ok(Cow::Borrowed(&self.models[id.0 as usize])),
            None => self.read_model(card, scope, 0).map(Cow::Owned),
        }
    }

    /// Reads the model and adds it to the netlist, if this is its first use in its scope.
    pub(super) fn model_named(&mut self, name: &str, cursor: &Cursor) -> Result<ModelId> {
        let (card, scope) = self.find_model(name).ok_or_else(|| self.no_model(name, cursor))?;
        if let Some(id) = card.id.get() {
            return Ok(id);
        }
        let mut model = self.read_model(card, scope, 0)?;
        model.name = self.scopes[scope].subcircuit.map_or(name.to_owned(), |owner| format!("{}.{name}", owner.name));
        let id = self.add_model(model);
        self.scopes[scope].models[name].id.set(Some(id));
        Ok(id)
    }

    /// Models from one card with equal values become one.
    pub(super) fn add_model(&mut self, model: Model) -> ModelId {
        let values = model.parameters.iter().map(|parameter| parameter.value.to_bits()).collect();
        *self.model_ids.entry((model.span, values)).or_insert_with(|| {
            self.models.push(model);
            ModelId(self.models.len() as u32 - 1)
        })
    }

    /// `.model name [ako:base] kind [(] name=value... [)]`
    fn read_model(&self, card: &ModelCard, scope: usize, depth: usize) -> Result<Model> {
        let text = self.deck.card(card.span);
        let mut cursor = text.cursor();
        cursor.word();
        cursor.positional();
        let kind = cursor.name("the model's type, such as D, NPN or NMOS")?;
        let mut model = Model { name: String::new(), kind: kind.to_owned(), parameters: Vec::new(), span: card.span };
        if let Some(base) = kind.strip_prefix("ako:") {
            let base = if base.is_empty() { cursor.name("the name of another model")? } else { base };
            let (base_card, base_scope) = self.find_model(base).ok_or_else(|| self.no_model(base, &cursor))?;
            if depth == MAX_NESTING {
                return Err(cursor.error(base, format!("model `{base}` is defined in terms of itself")));
            }
            model = Model { span: card.span, ..self.read_model(base_card, base_scope, depth + 1)? };
            cursor.keyword(&[&model.kind]);
        }
        while !cursor.skip_brackets().at_end() {
            if let Some(parameter) = self.model_parameter(&mut cursor, scope)? {
                model.parameters.retain(|earlier| earlier.name != parameter.name);
                model.parameters.push(parameter);
            }
        }
        Ok(model)
    }

    /// One `name=value`. None for a label, a tolerance or a stray value, which change no equation.
    fn model_parameter(&self, cursor: &mut Cursor, scope: usize) -> Result<Option<Parameter>> {
        if cursor.at_value() && !cursor.at_assignment() {
            let stray = cursor.field().unwrap_or_default();
            self.report.add(Diagnostic::warning("this value has no name, and is ignored").at(cursor.span_of(stray)));
            return Ok(None);
        }
        let name = cursor.word().ok_or_else(|| cursor.expected("a parameter's name"))?;
        let has_value = cursor.eat('=') || cursor.at_value();
        let is_tolerance = matches!(name.split('/').next(), Some("dev" | "lot"));
        if let Some(value) = cursor.peek_field().filter(|_| has_value && name == "version").and_then(version_number) {
            cursor.field();
            return Ok(Some(Parameter { name: name.into(), value, span: cursor.span_of(name) }));
        }
        if is_tolerance || TEXT_PARAMETERS.contains(&name) {
            if has_value {
                cursor.field();
            }
            return Ok(None);
        }
        let start = *cursor;
        let value = match has_value.then(|| self.environment.value_in(cursor, &format!("a value for `{name}`"), scope))
        {
            None => 1.0,
            Some(Ok(value)) => value,
            // Vendors' cards have typing errors such as `eg=.69+`, which other simulators read past.
            Some(Err(fault)) => {
                let field = cursor.since(start);
                let value = parse_number(field.trim_end_matches(|c: char| c.is_ascii_punctuation())).ok_or(fault)?;
                self.report.add(Diagnostic::warning(format!("`{field}` is read as {value}")).at(cursor.span_of(field)));
                value
            }
        };
        cursor.decimal_comma(cursor.since(start)).map_or(Ok(()), Err)?;
        Ok(Some(Parameter { name: name.into(), value, span: cursor.span_of(name) }))
    }
}

/// A model's version as a number. BSIM's `3.2.4` is also written `3.24`.
fn version_number(field: &str) -> Option<f64> {
    let field = field.trim_matches(['"', '\'', '{', '}']);
    let (major, minor) = field.split_once('.').unwrap_or((field, "0"));
    format!("{major}.{}", minor.replace('.', "")).parse().ok()
}
