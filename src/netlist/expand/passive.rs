//! R, C, L and K cards.

use super::Expander;
use super::element::ElementDraft;
use crate::netlist::expression::{Accessor, CompileMode, Environment, Expression, Grammar, ProgramBuilder, Symbol};
use crate::netlist::text::CardSpans;
use crate::netlist::{Diagnostic, ElementKind, FileId, Result, parse_number, spice_number};

/// The most warnings about values such as `10M`, which SPICE reads otherwise than most people.
const MAX_SUFFIX_WARNINGS: usize = 5;

impl Expander<'_> {
    /// After the nodes: a value and a model in either order, then parameters.
    pub(super) fn passive(&mut self, draft: &mut ElementDraft) -> Result<()> {
        // Fast path for a plain number and nothing else, as on nearly every card of a power grid.
        let rest = draft.cursor.skip_spaces().rest();
        if rest.ends_with(|c: char| c.is_ascii_digit())
            && let Some(value) = parse_number(rest)
            && !(rest.contains(|c: char| c.is_ascii_alphabetic() && c != 'e') && self.has_model(rest))
        {
            draft.element.value = Some(value);
            return Ok(());
        }

        let has_value = |draft: &ElementDraft| draft.element.value.is_some() || draft.formula.is_some();
        while !draft.cursor.at_end() {
            let mut ahead = draft.cursor;
            let label = ahead.assignment();
            let word = draft.cursor.peek_word().filter(|_| label.is_none() && draft.element.detail().model.is_none());
            let is_model = |word: &str| self.has_model(word) && !self.environment.has_parameter(word);
            match (draft.element.kind, label) {
                (ElementKind::Capacitor, Some(label @ "q")) | (ElementKind::Inductor, Some(label @ "flux")) => {
                    draft.cursor = ahead;
                    self.charge_or_flux(draft, label)?;
                }
                (_, Some(label)) if draft.form.value_labels.contains(&label) => {
                    draft.cursor = ahead;
                    self.passive_value(draft, true)?;
                }
                _ if word.is_some_and(|word| is_model(word) || has_value(draft) && self.has_model(word)) => {
                    draft.element.detail_mut().model = Some(self.model(&mut draft.cursor)?);
                }
                (ElementKind::Capacitor | ElementKind::Inductor, None) if word == Some("poly") => {
                    return Err(draft
                        .unsupported("a POLY capacitor or inductor")
                        .hint("write it with `Q=` or `Flux=`"));
                }
                (_, None) if !has_value(draft) => self.passive_value(draft, false)?,
                _ if draft.cursor.eat(')') => {}
                _ => self.parameter(draft).map_err(|fault| match word {
                    Some(word) if word.starts_with(char::is_alphabetic) => self.neither_model_nor_value(draft, word),
                    _ => fault,
                })?,
            }
        }
        if has_value(draft) || draft.element.detail().model.is_some() {
            Ok(())
        } else {
            let first = self.first_swept_value(draft.name).ok_or_else(|| draft.cursor.expected("a value"))?;
            let message =
                format!("`{}` has no value, and takes {} outside its sweep", draft.name, spice_number(first, 6));
            self.report.add(Diagnostic::warning(message).at(draft.element.span));
            draft.element.value = Some(first);
            Ok(())
        }
    }

    /// The start of a sweep of a top-level element, on a dot card or in a script.
    fn first_swept_value(&self, name: &str) -> Option<f64> {
        if self.scopes.len() > 1 {
            return None;
        }
        let (text, whole) = (self.deck.sources.text(FileId(0)), self.deck.sources.extent(FileId(0)));
        let mut cards = CardSpans::new(text, whole).filter(|span| text[span.range()].starts_with(['.', 'd', 'D']));
        cards.find_map(|span| {
            let card = self.deck.card(span);
            let mut cursor = card.cursor();
            cursor.keyword(&[".dc", "dc", ".step"])?;
            std::iter::from_fn(|| cursor.word()).find(|&word| word == name)?;
            cursor.keyword(&["list"]);
            self.environment.value(&mut cursor, "a value").ok()
        })
    }

    /// The error for a stray word, which may be an undefined model or a scale suffix after a space.
    fn neither_model_nor_value(&self, draft: &ElementDraft, word: &str) -> Diagnostic {
        let fault = self.no_model(word, &draft.cursor);
        if parse_number(&format!("1{word}")).is_some_and(|scale| scale != 1.0) && word.len() <= 4 {
            return fault.hint("a scale such as `k` follows its number without a space");
        }
        fault
    }

    /// A number, or an expression that may depend on the circuit. After `=` it may hold spaces.
    fn passive_value(&mut self, draft: &mut ElementDraft, labelled: bool) -> Result<()> {
        let mut ahead = draft.cursor;
        let field = ahead.field().ok_or_else(|| ahead.expected("a value"))?;
        let continues = labelled && ahead.rest().trim_start().starts_with(['*', '/', '+', '-']);
        if let Some(value) = parse_number(field).filter(|_| !continues) {
            draft.cursor = ahead;
            draft.element.value = Some(value);
            self.warn_of_misleading_suffix(draft, field);
            return ahead.decimal_comma(field).map_or(Ok(()), Err);
        }
        let expression = if labelled {
            self.expression(draft)?
        } else {
            draft.cursor = ahead;
            Environment::field_expression(&ahead, field)?
        };
        // PSpice puts the model's name before the value.
        let is_name = field.chars().all(|c| c.is_alphanumeric() || c == '_') && !self.environment.has_parameter(field);
        if is_name && !labelled && (ahead.at_value() || ahead.at_assignment()) {
            return Err(self.no_model(field, &ahead));
        }
        draft.element.value = self.environment.constant_value(&expression)?;
        let is_bare = !labelled && field.starts_with(|c: char| c.is_ascii_digit());
        if let Some(value) = draft.element.value.filter(|_| is_bare) {
            let warning =
                Diagnostic::warning(format!("`{field}` is read as an expression, worth {}", spice_number(value, 6)));
            self.report.add(warning.at(expression.span).hint("put an expression in braces, and leave ratings out"));
        }
        if draft.element.value.is_none() {
            draft.formula = Some(self.environment.compile(&expression, CompileMode::Formula)?);
        }
        Ok(())
    }

    /// Warns of `M` on a resistor (milli, not mega) and `F` on a capacitor (femto, not farad) in the main file.
    fn warn_of_misleading_suffix(&mut self, draft: &ElementDraft, field: &str) {
        let span = draft.cursor.span_of(field);
        draft.cursor.misleading_scale(field, self.environment.dialect).into_iter().for_each(|it| self.report.add(it));
        let written = self.deck.written(span);
        let (digits, suffix) = written.split_at(written.trim_end_matches(char::is_alphabetic).len());
        let (reading, hint) = match (draft.element.kind, suffix) {
            _ if span.file.0 != 0 => return,
            (ElementKind::Resistor, "M" | "Mohm" | "MOhm" | "Mohms" | "MOHM" | "MΩ") => {
                ("milliohms", format!("write `{digits}Meg` for megohms, or `{digits}m` if milliohms are meant"))
            }
            (ElementKind::Capacitor, "F" | "Farad" | "farad") => {
                ("femtofarads", format!("write `{digits}` for farads, or `{digits}fF` if femtofarads are meant"))
            }
            _ => return,
        };
        // A deck that uses the suffix throughout does so on purpose.
        self.suffix_warnings += 1;
        if self.suffix_warnings > MAX_SUFFIX_WARNINGS {
            return;
        }
        self.report.add(Diagnostic::warning(format!("`{written}` is read as {digits} {reading}")).at(span).hint(hint));
    }

    /// `Q=` or `Flux=`, in which `x` is the element's own voltage or current.
    fn charge_or_flux(&mut self, draft: &mut ElementDraft, label: &str) -> Result<()> {
        let span = draft.cursor.span_of(label);
        let mut start = draft.cursor.card().cursor();
        let [_, plus, minus] = [(); 3].map(|()| start.positional().unwrap_or_default());
        let own = match draft.element.kind {
            ElementKind::Capacitor => Accessor::new("v", plus, Some(minus), span),
            _ => Accessor::new("i", draft.name, None, span),
        };
        let mut builder = ProgramBuilder::default();
        let own = builder.input(Symbol::Access(own));
        let result =
            self.environment.build(&mut builder, &self.expression(draft)?, CompileMode::Formula, &[("x", own)])?;
        draft.formula = Some(builder.program(result));
        draft.parameter(label, 1.0, span);
        Ok(())
    }

    /// `Kname L1 L2... coefficient`
    pub(super) fn coupling(&mut self, draft: &mut ElementDraft) -> Result<()> {
        while draft.references.is_empty()
            || draft
                .cursor
                .peek_word()
                .is_some_and(|word| word.starts_with('l') && !self.environment.has_parameter(word))
        {
            draft.read_reference("an inductor")?;
        }
        let mut ahead = draft.cursor;
        if ahead.field().is_some() && ahead.positional().is_some_and(|word| self.has_model(word)) {
            return Err(draft.unsupported("a magnetic core"));
        }
        if draft.references.len() < 2 {
            draft.read_reference("a second inductor")?;
        }
        draft.cursor.assignment();
        draft.element.value = Some(self.environment.single_value(&mut draft.cursor, "the coupling coefficient")?);
        Ok(())
    }

    /// The expression that comes next on the card, spaces and all.
    pub(super) fn expression(&self, draft: &mut ElementDraft) -> Result<Expression> {
        let start = draft.cursor;
        let expression = Expression::parse(&mut draft.cursor, Grammar::Circuit)?;
        draft.cursor.decimal_comma(draft.cursor.since(start)).map_or(Ok(expression), Err)
    }
}
