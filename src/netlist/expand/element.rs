//! What all element cards share: the name, the nodes and the trailing `name=value` parameters.

use smallvec::SmallVec;

use super::Expander;
use super::references::PendingReference;
use super::scope::insert_prefixed;
use crate::netlist::expression::{Program, Symbol};
use crate::netlist::read::TEXT_PARAMETERS;
use crate::netlist::text::Cursor;
use crate::netlist::{
    CardForm, Diagnostic, DiagnosticClass, Element, ElementId, ElementKind, Parameter, Registry, Result, Span,
};

pub fn check_multiplier(copies: f64, span: Span) -> Result<f64> {
    if copies > 0.0 { Ok(copies) } else { Err(Diagnostic::error("the multiplier `m` must be above zero").at(span)) }
}

/// An element while its card is read.
pub struct ElementDraft<'a> {
    pub name: &'a str,
    /// At the part of the card that is still to be read.
    pub cursor: Cursor<'a>,
    devices: Registry,
    /// The form of `element.device`.
    pub form: &'static CardForm,
    pub element: Element,
    /// The names of the elements that it refers to, which are resolved once all cards are read.
    pub references: Vec<(String, Span)>,
    /// Its formula, whose nodes and elements are likewise still names.
    pub formula: Option<Program<Symbol>>,
}

impl ElementDraft<'_> {
    pub fn parameter(&mut self, name: &str, value: f64, span: Span) {
        self.element.detail_mut().parameters.push(Parameter { name: name.into(), value, span });
    }

    /// Sets the element's value if `name` is one of its labels, and otherwise adds a parameter.
    pub fn assign(&mut self, name: &str, value: f64, span: Span) {
        if self.form.value_labels.contains(&name) {
            self.element.value = Some(value);
        } else {
            self.parameter(name, value, span);
        }
    }

    /// Turns the element into another primitive, as `VALUE=` turns an E source into a behavioural one.
    pub fn change_kind(&mut self, kind: ElementKind) -> Result<()> {
        let found = self.devices.forms().find(|(_, form)| form.kind == kind);
        (self.element.device, self.form) = found.ok_or_else(|| self.unsupported("a form of source"))?;
        self.element.kind = kind;
        Ok(())
    }

    /// Reads the name of another element. `what` describes it, should it be missing.
    pub fn read_reference(&mut self, what: &str) -> Result<()> {
        let name = self.cursor.name(what)?;
        self.references.push((name.to_owned(), self.cursor.span_of(name)));
        Ok(())
    }

    pub fn unsupported(&self, what: &str) -> Diagnostic {
        self.cursor.error(self.name, format!("`{}` is {what}, which is not supported", self.name))
    }
}

impl Expander<'_> {
    /// Reads an element's card, from after its name, and adds the element.
    pub(super) fn element<'a>(&mut self, name: &'a str, cursor: Cursor<'a>) -> Result<()> {
        let (devices, device) = (self.deck.devices, self.select_device(name, cursor)?);
        let (form, span) = (devices.form(device), cursor.card().span());
        let element = Element { device, kind: form.kind, nodes: SmallVec::new(), value: None, span, detail: None };
        let mut draft = ElementDraft { name, cursor, devices, form, element, references: Vec::new(), formula: None };
        self.read_element(&mut draft).map_err(|fault| match (fault.class, &fault.hint) {
            (DiagnosticClass::Syntax, None) => fault.hint(format!("the card's form is: {}", form.usage)),
            _ => fault,
        })?;

        let ElementDraft { mut element, references, formula, .. } = draft;
        let scope = &self.scopes[self.scopes.len() - 1];
        if scope.multiplier != 1.0 {
            element.detail_mut().multiplier *= scope.multiplier;
        }
        let (id, is_new) = insert_prefixed(&mut self.element_names, &mut self.scratch, &scope.namespace.prefix, name);
        if !is_new {
            let (sources, first) = (&self.deck.sources, self.elements[id as usize].span);
            let hint = format!("the first is at {}:{}", sources.path(first.file).display(), sources.locate(first).line);
            return Err(cursor.error(name, format!("there is already an element named `{name}`")).hint(hint));
        }
        if formula.is_some() || !references.is_empty() {
            self.pending.push(PendingReference::Element {
                id: ElementId(id),
                namespace: scope.namespace.clone(),
                references,
                formula,
            });
        }
        self.elements.push(element);
        Ok(())
    }

    fn read_element(&mut self, draft: &mut ElementDraft) -> Result<()> {
        let after_nodes = match draft.element.kind {
            ElementKind::Other => return self.general_card(draft),
            ElementKind::Coupling => return self.coupling(draft).and_then(|()| self.parameters(draft)),
            ElementKind::Resistor | ElementKind::Capacitor | ElementKind::Inductor => {
                return self.terminals(draft, 2).and_then(|()| self.passive(draft));
            }
            ElementKind::VoltageSource | ElementKind::CurrentSource => Self::source,
            ElementKind::Vcvs | ElementKind::Vccs | ElementKind::Cccs | ElementKind::Ccvs | ElementKind::OpAmp => {
                Self::controlled
            }
            ElementKind::FormulaVoltage | ElementKind::FormulaCurrent => Self::behavioural,
        };
        self.terminals(draft, 2)?;
        after_nodes(self, draft)?;
        self.parameters(draft)
    }

    pub(super) fn terminals(&mut self, draft: &mut ElementDraft, count: usize) -> Result<()> {
        for _ in 0..count {
            let name = draft.cursor.name("a node")?;
            draft.element.nodes.push(self.node(name));
        }
        Ok(())
    }

    /// Reads parameters up to the end of the card.
    pub(super) fn parameters(&mut self, draft: &mut ElementDraft) -> Result<()> {
        while !draft.cursor.skip_brackets().at_end() {
            self.parameter(draft)?;
        }
        Ok(())
    }

    /// `name=value`, `name=value,value...` or a flag.
    pub(super) fn parameter(&mut self, draft: &mut ElementDraft) -> Result<()> {
        let cursor = &mut draft.cursor;
        let Some(name) = cursor.assignment().or_else(|| cursor.keyword(&["tc", "ic", "area"])) else {
            // Another device's flag is read too, so that it gets the warning of an unknown parameter.
            if let Some(flag) = cursor.peek_word().filter(|word| self.deck.devices.is_flag(word)) {
                cursor.word();
                let span = cursor.span_of(flag);
                draft.parameter(flag, 1.0, span);
            } else if cursor.skip_spaces().rest().starts_with('*') && !cursor.over(&cursor.rest()[1..]).at_value() {
                let warning = Diagnostic::warning("the rest of this card is taken as a comment");
                self.report.add(warning.at(cursor.span_of(cursor.rest())).hint("after a card, start one with `;`"));
                cursor.skip_rest();
            } else if cursor.keyword(&["g2", "ohm", "ohms", "nojacob"]).is_none() {
                cursor.finish()?;
            }
            return Ok(());
        };
        let span = cursor.span_of(name);
        if TEXT_PARAMETERS.contains(&name) {
            cursor.field();
        } else if matches!(name, "laplace" | "file" | "wavefile" | "scopedata") {
            return Err(draft.unsupported(&format!("a source with `{name}=`")));
        } else if matches!(name, "tc" | "ic") {
            let first = self.environment.value(cursor.skip_brackets(), "a value")?;
            let others = self.environment.values(cursor)?;
            draft.parameter(name, first, span);
            others.into_iter().zip(2..).for_each(|(value, n)| draft.parameter(&format!("{name}{n}"), value, span));
        } else {
            let value = self.environment.single_value(cursor, "a value")?;
            match name {
                "m" => draft.element.detail_mut().multiplier = check_multiplier(value, span)?,
                _ => draft.assign(name, value, span),
            }
        }
        Ok(())
    }
}
