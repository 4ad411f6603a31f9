//! Finds the model that a card names, and evaluates its expressions in the scope that defines it.

use super::Expander;
use crate::netlist::limits::MAX_NESTING;
use crate::netlist::read::{BuiltInParts, ModelCard, ModelValue, ParsedModel, Selector};
use crate::netlist::text::Cursor;
use crate::netlist::{Diagnostic, FileId, Model, ModelId, Parameter, Result, Span};

/// A `.model` card, and the index of the scope that defines it.
#[derive(Clone, Copy)]
pub struct ScopedModel<'d> {
    pub card: &'d ModelCard,
    pub scope: usize,
}

impl<'d> Expander<'d> {
    pub(super) fn find_model(&self, name: &str) -> Option<ScopedModel<'d>> {
        let own =
            self.visible().find_map(|scope| Some(ScopedModel { card: self.scopes[scope].models.get(name)?, scope }));
        own.or_else(|| Some(ScopedModel { card: BuiltInParts::get().model(name)?, scope: 0 }))
    }

    /// The model of this name or, if the name stands for bins, the first of those.
    pub(super) fn find_model_or_bin(&self, name: &str) -> Option<ScopedModel<'d>> {
        self.bins(name).next().or_else(|| self.find_model(name))
    }

    pub(super) fn has_model(&self, name: &str) -> bool {
        self.find_model(name).is_some()
    }

    fn undefined_model(&self, name: &str) -> Diagnostic {
        let cards = self.visible().flat_map(|index| self.scopes[index].models.values());
        self.undefined("model", name, cards.map(|card| card.bin_of().unwrap_or(&card.name)))
    }

    pub(super) fn no_model(&self, name: &str, cursor: &Cursor) -> Diagnostic {
        self.undefined_model(name).at(cursor.span_of(name))
    }

    /// The model that the card names next.
    pub(super) fn model(&mut self, cursor: &mut Cursor) -> Result<ModelId> {
        let name = cursor.name("a model's name")?;
        let model = self.find_model(name).ok_or_else(|| self.no_model(name, cursor))?;
        self.note_stand_in(name, model.card.span, cursor.span_of(name), &[]);
        if let Some((base, span)) = &model.card.parsed(&self.deck.sources)?.base
            && let Some(found) = self.find_model(base)
        {
            self.note_stand_in(base, found.card.span, *span, &[]);
        }
        self.use_model(model)
    }

    /// Warns at the first `mention` of a name whose `definition` is that of a built-in part. A subcircuit's `pins` are
    /// listed, since the missing original may have had them in another order.
    pub(super) fn note_stand_in(&mut self, name: &str, definition: Span, mention: Span, pins: &[String]) {
        if definition.file == FileId::BUILT_IN && mention.file != FileId::BUILT_IN && self.stand_ins.insert(definition)
        {
            let message = format!("`{name}` is not defined, so cirtui's own generic stand-in is used");
            let hint =
                "it has the data sheet's main typical figures but not its noise; `.include` the maker's model for more";
            let pins = if pins.is_empty() { String::new() } else { format!("its pins: {}\n", pins.join(" ")) };
            self.report.add(Diagnostic::warning(message).at(mention).hint(pins + hint));
        }
    }

    /// The model's own card, then those of its `ako:` bases, each with its scope.
    fn lineage(&self, mut model: ScopedModel<'d>) -> Result<Lineage<'d>> {
        let mut lineage = Lineage::new();
        loop {
            let parsed = model.card.parsed(&self.deck.sources)?;
            lineage.push((parsed, model.scope));
            let Some((base, span)) = &parsed.base else { return Ok(lineage) };
            if lineage.len() > MAX_NESTING {
                return Err(Diagnostic::error(format!("model `{base}` is defined in terms of itself")).at(*span));
            }
            model = self.find_model(base).ok_or_else(|| self.undefined_model(base).at(*span))?;
        }
    }

    fn evaluate(&self, value: &ModelValue, scope: usize) -> Result<f64> {
        match value {
            ModelValue::Number(value) => Ok(*value),
            ModelValue::Expression(expression) => self.environment.constant_in(expression, scope),
        }
    }

    /// The model's type: `npn`, `nmos`, ...
    pub(super) fn model_kind(&self, model: ScopedModel<'d>) -> Result<&'d str> {
        Ok(self.lineage(model)?.last().map_or("", |(root, _)| &root.kind))
    }

    /// One parameter of a model, without evaluating the others.
    pub(super) fn selector(&self, model: ScopedModel<'d>, selector: Selector) -> Result<Option<f64>> {
        let given = self.lineage(model)?.into_iter().find_map(|(card, scope)| Some((card.selector(selector)?, scope)));
        given.map(|(value, scope)| self.evaluate(value, scope)).transpose()
    }

    /// Adds the model to the netlist, unless its card has given an equal one before. So the instances of a subcircuit
    /// share its models wherever their parameters leave them the same.
    pub(super) fn use_model(&mut self, model: ScopedModel<'d>) -> Result<ModelId> {
        let ScopedModel { card, scope } = model;
        if let Some(&id) = self.scopes[scope].models_in_use.get(&card.span) {
            return Ok(id);
        }
        let lineage = self.lineage(model)?;
        let entries = || lineage.iter().rev().flat_map(|&(card, scope)| card.entries.iter().map(move |it| (it, scope)));
        let values = entries().map(|(entry, scope)| self.evaluate(&entry.value, scope));
        let key = (card.span, values.map(|value| value.map(f64::to_bits)).collect::<Result<Vec<_>>>()?);
        let id = match self.model_ids.get(&key) {
            Some(&id) => id,
            None => {
                let kind = self.model_kind(model)?.to_owned();
                let mut parameters: Vec<Parameter> = Vec::with_capacity(key.1.len());
                for ((entry, _), &bits) in entries().zip(&key.1) {
                    if lineage.len() > 1 {
                        parameters.retain(|inherited| inherited.name != entry.name);
                        // An `ako:` card may repeat its base's type.
                        if *entry.name == *kind {
                            continue;
                        }
                    }
                    parameters.push(Parameter {
                        name: entry.name.clone(),
                        value: f64::from_bits(bits),
                        span: entry.span,
                    });
                }
                lineage.iter().flat_map(|(card, _)| &card.warnings).for_each(|it| self.report.add(it.clone()));
                let owner = self.scopes[scope].subcircuit;
                let name = owner.map_or(card.name.clone(), |owner| format!("{}.{}", owner.name, card.name));
                self.add_model(Model { name, kind, parameters, span: card.span }, key.1)
            }
        };
        self.scopes[scope].models_in_use.insert(card.span, id);
        Ok(id)
    }

    /// Models from one card become one if their `values`, as bits, are equal.
    pub(super) fn add_model(&mut self, model: Model, values: Vec<u64>) -> ModelId {
        *self.model_ids.entry((model.span, values)).or_insert_with(|| {
            self.models.push(model);
            ModelId(self.models.len() as u32 - 1)
        })
    }
}

type Lineage<'d> = smallvec::SmallVec<[(&'d ParsedModel, usize); 2]>;
