//! Which registered device a card means: by its letter, and where devices share one, by its model's type and level.

use smallvec::SmallVec;

use super::Expander;
use crate::netlist::read::Selector;
use crate::netlist::text::Cursor;
use crate::netlist::{CardForm, DeviceId, Diagnostic, ElementKind, Model, Netlist, Registry, Result};

/// For each letter from `a` to `z`: its usual device, then the others that a model can select.
pub struct DevicesByLetter([SmallVec<[DeviceId; 4]>; 26]);

impl DevicesByLetter {
    pub fn new(devices: Registry) -> Self {
        Self(std::array::from_fn(|index| {
            let mut sharing = devices.forms().filter(|(_, form)| form.letter == char::from(b'a' + index as u8));
            let usual = sharing.next();
            usual.into_iter().chain(sharing.filter(|(_, form)| is_selected_by_model(form))).map(|(id, _)| id).collect()
        }))
    }

    fn candidates(&self, name: &str) -> &[DeviceId] {
        self.0.get(usize::from(name.as_bytes()[0].wrapping_sub(b'a'))).map_or(&[], |ids| ids)
    }
}

fn is_selected_by_model(form: &CardForm) -> bool {
    form.kind == ElementKind::Other && !form.model_types.is_empty()
}

/// The diagnostic for a line whose first letter no registered device has.
fn unknown_letter(name: &str, cursor: &Cursor) -> Diagnostic {
    let device = match name.as_bytes()[0] {
        b'a' => "an XSPICE code model or an LTspice special function",
        b'n' => "a Verilog-A or numerical device",
        b'o' => "a lossy transmission line (LTRA)",
        b'p' => "a coupled line or a port",
        b'u' => "a digital device or a distributed RC line (URC)",
        b'y' => "a lossy line (TXL) or a Xyce device",
        b'z' => "a MESFET or an IGBT",
        b'+' => return Diagnostic::warning("this line continues no card, and is skipped").at(cursor.card().span()),
        _ => {
            let hint = "a card starts with an element's letter or a dot, and a comment with `*`";
            return cursor.error(name, "this line is not a card").hint(hint);
        }
    };
    cursor.error(name, format!("`{name}` is {device}, which is not supported"))
}

impl Expander<'_> {
    /// `cursor` stands after the element's name. Devices of one letter may differ in their numbers of nodes, so each
    /// looks for the model where its own card would have it. If none takes the model, the closest is returned, and
    /// reading or building the element says what is wrong.
    pub(super) fn select_device(&self, name: &str, cursor: Cursor) -> Result<DeviceId> {
        let candidates = self.devices_by_letter.candidates(name);
        let &usual = candidates.first().ok_or_else(|| unknown_letter(name, &cursor))?;
        if candidates.len() == 1 {
            return Ok(usual);
        }
        let mut of_same_type = None;
        for &id in candidates {
            let (form, mut ahead) = (self.deck.devices.form(id), cursor);
            let before_model = form.required_terminals() + usize::from(form.has_controlling_source);
            let words = std::iter::from_fn(|| ahead.positional()).skip(before_model).take(form.optional_terminals + 1);
            let models = words.filter_map(|word| {
                let model = if form.has_binned_models { self.find_model_or_bin(word) } else { self.find_model(word) }?;
                Some((self.model_kind(model).ok()?, self.selector(model, Selector::Level).ok()?.unwrap_or(1.0)))
            });
            for (_, level) in models.filter(|(kind, _)| form.model_types.contains(kind)) {
                if form.takes_level(level) {
                    return Ok(id);
                }
                of_same_type.get_or_insert(id);
            }
        }
        Ok(of_same_type.unwrap_or(usual))
    }
}

/// Moves each element to the device of its model's final level. An override or the choice of a bin can give an
/// element another level than the one by which its card was read.
pub fn match_devices_to_levels(netlist: &mut Netlist) {
    let (devices, levels) = (netlist.devices, netlist.models.iter().map(Model::level).collect::<Vec<_>>());
    for element in netlist.elements.iter_mut().filter(|element| element.kind == ElementKind::Other) {
        let Some(index) = element.detail().model.map(|id| id.0 as usize) else { continue };
        let read_as = devices.form(element.device);
        if read_as.takes_level(levels[index]) {
            continue;
        }
        let fits = |form: &CardForm| {
            form.letter == read_as.letter
                && is_selected_by_model(form)
                && form.takes_type_of(&netlist.models[index])
                && form.takes_level(levels[index])
                && (form.required_terminals()..=form.terminals.len()).contains(&element.nodes.len())
        };
        if let Some((id, _)) = devices.forms().find(|(_, form)| fits(form)) {
            element.device = id;
        }
    }
}
