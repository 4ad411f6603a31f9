//! What the netlist reader knows about devices: the form of each one's card, and the list of them all.
//!
//! The reader names no diode, transistor, switch or line. It is handed a [`Registry`], whose entries `device/` defines.

use std::any::Any;
use std::fmt;

use super::{Element, ElementKind, Model, Options, Parameter};

/// A device's position in its [`Registry`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DeviceId(u16);

/// The side of a registry entry that the reader sees. `device/` downcasts it to reach the tables and the builder.
pub trait DeviceType: Any + Sync {
    fn form(&self) -> &CardForm;
    /// Whether a parameter of this name belongs on the element's card rather than on its model's.
    fn has_instance_parameter(&self, name: &str) -> bool;
    /// Whether it reports an operating quantity, such as `gm`, under this name.
    fn has_quantity(&self, name: &str) -> bool;
    /// The main names of those quantities.
    fn quantity_names(&self) -> Vec<&'static str>;
    /// Whether the element or its model has a value for this parameter, given or by default.
    fn has_parameter_value(&self, element: &Element, model: Option<&Model>, options: &Options, name: &str) -> bool;
}

/// The devices that a deck may use. Of several with one letter, the first is meant unless the card's model has the
/// type and level of another.
#[derive(Clone, Copy, Default)]
pub struct Registry(pub &'static [&'static dyn DeviceType]);

impl Registry {
    pub fn get(self, id: DeviceId) -> &'static dyn DeviceType {
        self.0[usize::from(id.0)]
    }

    pub fn form(self, id: DeviceId) -> &'static CardForm {
        self.get(id).form()
    }

    pub fn forms(self) -> impl Iterator<Item = (DeviceId, &'static CardForm)> {
        self.0.iter().enumerate().map(|(index, &device)| (DeviceId(index as u16), device.form()))
    }

    /// The device that a lower-case letter usually means.
    pub fn by_letter(self, letter: char) -> Option<&'static CardForm> {
        self.forms().map(|(_, form)| form).find(|form| form.letter == letter)
    }

    /// Whether some device takes this word on its own, without a value.
    pub(super) fn is_flag(self, word: &str) -> bool {
        self.forms().any(|(_, form)| form.flags.contains(&word))
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_list().entries(self.forms().map(|(_, form)| form.noun)).finish()
    }
}

/// How a device's card is written, and how its terminals are reported.
///
/// Each primitive [`ElementKind`] has a grammar of its own. The card of any other device is read by these fields alone:
///
/// ```text
/// name node... [optional node...] [controlling source] [model] [unlabelled value...] [flag | name=value]...
/// ```
#[derive(Clone, Copy, Debug)]
pub struct CardForm {
    /// The first letter of its elements' names, in lower case.
    pub letter: char,
    /// For messages, with its article: `a diode`.
    pub noun: &'static str,
    /// The card in one line, shown after a syntax error and in the editor.
    pub usage: &'static str,
    pub kind: ElementKind,
    /// In the order of the card's nodes.
    pub terminals: &'static [Terminal],
    /// How many of the last terminals a card may leave out.
    pub optional_terminals: usize,
    /// Pairs of a terminal and the terminal by which its current returns. The first pair gives the element's voltage
    /// and current, and the sum of `v i` over them all gives its power.
    pub ports: &'static [(usize, usize)],
    /// True for an output, which may be left unloaded without a warning that its node is used only once.
    pub may_be_unloaded: bool,
    /// Whether the nodes are followed by the name of an element whose current controls this one.
    pub has_controlling_source: bool,
    /// The `.model` types that it takes, in lower case. Empty if it takes no model.
    pub model_types: &'static [&'static str],
    /// The model levels that it implements. Empty if the level is of no account.
    pub levels: &'static [u32],
    /// Whether the model's name may stand for bins `name.1`, `name.2`, ..., chosen by the element's `l` and `w`.
    pub has_binned_models: bool,
    /// Lets a card carry its model's parameters in place of a model's name.
    pub inline_model: Option<InlineModel>,
    /// The parameters that may follow the model without their names, in order.
    pub unlabelled_values: &'static [&'static str],
    /// The names under which a card may give [`Element::value`](super::Element::value).
    pub value_labels: &'static [&'static str],
    /// Parameters that may be written without a value, which is then 1.
    pub flags: &'static [&'static str],
}

/// Takes an element's name and those of its parameters that are not instance parameters, which it may rename. Gives
/// the type of the model that they make, or none if the card needs a model's name after all.
pub type InlineModel = fn(&str, &mut [Parameter]) -> Option<&'static str>;

impl CardForm {
    /// A card with two nodes and `name=value` parameters. Other forms state how they differ from it.
    pub const fn new(letter: char, noun: &'static str, usage: &'static str) -> Self {
        Self {
            letter,
            noun,
            usage,
            kind: ElementKind::Other,
            terminals: &[Terminal::PLUS, Terminal::MINUS],
            optional_terminals: 0,
            ports: &[(0, 1)],
            may_be_unloaded: false,
            has_controlling_source: false,
            model_types: &[],
            levels: &[],
            has_binned_models: false,
            inline_model: None,
            unlabelled_values: &[],
            value_labels: &[],
            flags: &[],
        }
    }

    /// The noun without its article.
    pub fn name(&self) -> &'static str {
        self.noun.split_once(' ').map_or(self.noun, |(_, name)| name)
    }

    pub fn required_terminals(&self) -> usize {
        self.terminals.len() - self.optional_terminals
    }

    pub fn takes_type_of(&self, model: &Model) -> bool {
        self.model_types.contains(&model.kind.as_str())
    }

    pub fn takes_level(&self, level: f64) -> bool {
        self.levels.is_empty() || self.levels.iter().any(|&known| f64::from(known) == level)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Terminal {
    /// For people: `collector`.
    pub name: &'static str,
    /// What selects it in a probe, besides its number: the `c` of `ic(q1)` and `v(q1:c)`.
    pub labels: &'static [&'static str],
}

impl Terminal {
    pub const PLUS: Self = Self::new("+", &["p"]);
    pub const MINUS: Self = Self::new("-", &["n"]);
    pub const CONTROL_PLUS: Self = Self::new("control+", &[]);
    pub const CONTROL_MINUS: Self = Self::new("control-", &[]);
    pub const DRAIN: Self = Self::new("drain", &["d"]);
    pub const GATE: Self = Self::new("gate", &["g"]);
    pub const SOURCE: Self = Self::new("source", &["s"]);

    pub const fn new(name: &'static str, labels: &'static [&'static str]) -> Self {
        Self { name, labels }
    }
}
