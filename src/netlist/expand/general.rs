//! The card of any device that is not a primitive, read as its [`CardForm`](crate::netlist::CardForm) describes.

use super::Expander;
use super::element::ElementDraft;
use crate::netlist::{InlineModel, Model, Result, parse_number};

impl Expander<'_> {
    /// Everything after the element's name.
    pub(super) fn general_card(&mut self, draft: &mut ElementDraft) -> Result<()> {
        let form = draft.form;
        let has_model = !form.model_types.is_empty();
        for index in 1..=form.required_terminals() {
            if has_model && index == form.required_terminals() {
                self.check_for_missing_node(draft)?;
            }
            self.terminals(draft, 1)?;
        }
        self.optional_terminals(draft);
        if form.has_controlling_source {
            draft.read_reference("the controlling source")?;
        }
        if !has_model {
            return self.values_and_parameters(draft);
        }
        if let Some(type_of) = form.inline_model.filter(|_| { draft.cursor }.positional().is_none()) {
            return self.inline_model(draft, type_of);
        }

        self.check_for_surplus_nodes(draft)?;
        let binned = |name: &&str| form.has_binned_models && self.bins(name).next().is_some();
        let Some(name) = { draft.cursor }.positional().filter(binned) else {
            draft.element.detail_mut().model = Some(self.model(&mut draft.cursor)?);
            return self.values_and_parameters(draft);
        };
        draft.cursor.positional();
        self.values_and_parameters(draft)?;
        let bin = self.use_model(self.fitting_bin(draft, name)?)?;
        let detail = draft.element.detail_mut();
        detail.model = Some(bin);
        detail.parameters.retain(|parameter| *parameter.name != *"wnflag");
        Ok(())
    }

    /// A word after the required nodes, such as a BJT's substrate, is one more node unless it is the model.
    fn optional_terminals(&mut self, draft: &mut ElementDraft) {
        let form = draft.form;
        for _ in 0..form.optional_terminals {
            let mut ahead = draft.cursor;
            let Some(word) = ahead.positional() else { return };
            let is_node = match ahead.positional() {
                _ if form.model_types.is_empty() => !form.flags.contains(&word),
                None => false,
                Some(next) => {
                    // An undefined model still shows by the flag or the area that follows it.
                    let follows_model =
                        form.flags.contains(&next) || parse_number(next).is_some() && parse_number(word).is_none();
                    self.has_model(next) || !(self.has_model(word) || follows_model)
                }
            };
            if !is_node {
                return;
            }
            draft.cursor.positional();
            draft.element.nodes.push(self.node(word.trim_start_matches('[').trim_end_matches(']')));
        }
    }

    fn values_and_parameters(&mut self, draft: &mut ElementDraft) -> Result<()> {
        for name in draft.form.unlabelled_values {
            if !self.environment.at_value(draft.cursor) {
                break;
            }
            let value = self.environment.single_value(&mut draft.cursor, &format!("a value for `{name}`"))?;
            draft.assign(name, value, draft.element.span);
        }
        self.parameters(draft)
    }

    /// An error if the model's name stands where the last required node should.
    fn check_for_missing_node(&self, draft: &ElementDraft) -> Result<()> {
        let mut ahead = draft.cursor;
        if !ahead.positional().is_some_and(|word| self.has_model(word)) {
            return Ok(());
        }
        let later: Vec<_> = std::iter::from_fn(|| ahead.positional()).collect();
        if later.iter().any(|word| self.has_model(word)) {
            return Ok(());
        }
        // Any other word is taken for the model's name, and the first for a node that is named like a model.
        if !later.iter().all(|word| parse_number(word).is_some() || draft.form.flags.contains(word)) {
            return Ok(());
        }
        let (wanted, device) = (draft.form.required_terminals(), draft.form.name());
        let message = format!("expected {wanted} nodes before the {device}'s model, found {}", wanted - 1);
        Err(draft.cursor.error(draft.name, message).of_syntax())
    }

    /// An error if further nodes, such as thermal or body nodes, stand where the model's name should.
    fn check_for_surplus_nodes(&self, draft: &ElementDraft) -> Result<()> {
        let mut ahead = draft.cursor;
        let found = std::iter::from_fn(|| ahead.positional()).enumerate().find(|(_, word)| self.has_model(word));
        let Some((surplus @ 1.., _)) = found else { return Ok(()) };
        let most = draft.element.nodes.len();
        let message = format!("`{}` has {} nodes before its model, and the most is {most}", draft.name, most + surplus);
        Err(draft.cursor.error(draft.name, message).hint("thermal and body nodes are not supported"))
    }

    /// Reads the card's parameters, and makes a model of those that are not the instance's own.
    fn inline_model(&mut self, draft: &mut ElementDraft, type_of: InlineModel) -> Result<()> {
        let no_model = draft.cursor.expected("a model's name");
        self.parameters(draft)?;
        let device = self.deck.devices.get(draft.element.device);
        let detail = draft.element.detail_mut();
        let (own, mut parameters): (Vec<_>, Vec<_>) =
            detail.parameters.drain(..).partition(|parameter| device.has_instance_parameter(&parameter.name));
        detail.parameters = own;
        let kind = type_of(draft.name, &mut parameters).ok_or(no_model)?.to_owned();
        let values = parameters.iter().map(|parameter| parameter.value.to_bits()).collect();
        let model = Model { name: draft.name.to_owned(), kind, parameters, span: draft.element.span };
        draft.element.detail_mut().model = Some(self.add_model(model, values));
        Ok(())
    }
}
