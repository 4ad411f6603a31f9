//! Binned MOS models: `name.1`, `name.2`, ... each serve a range of lengths and widths.

use super::Expander;
use super::element::ElementDraft;
use crate::netlist::{Diagnostic, Parameter, Result, spice_number};

/// The share by which a size may miss the edge of a bin through rounding.
const ROUNDING: f64 = 1e-9;

fn given(parameters: &[Parameter], name: &str) -> Option<f64> {
    parameters.iter().rfind(|parameter| *parameter.name == *name).map(|parameter| parameter.value)
}

impl<'d> Expander<'d> {
    /// The names of the bins of `name`, in the order of the text. Empty if a model has that very name.
    pub(super) fn bins(&self, name: &str) -> Vec<&'d str> {
        if self.has_model(name) {
            return Vec::new();
        }
        let is_bin = |model: &str| {
            model.rsplit_once('.').is_some_and(|(stem, number)| stem == name && number.parse::<u32>().is_ok())
        };
        let models = self.visible().flat_map(|index| &self.scopes[index].models);
        let mut bins: Vec<_> = models.filter(|(model, _)| is_bin(model)).map(|(&bin, card)| (card.span, bin)).collect();
        bins.sort();
        bins.into_iter().map(|(_, bin)| bin).collect()
    }

    /// The bin that covers the element's length and width. An edge between two bins belongs to the upper one.
    pub(super) fn fitting_bin(&self, draft: &ElementDraft, name: &str, bins: &[&'d str]) -> Result<&'d str> {
        let size = |label, default| {
            given(&draft.element.detail().parameters, label).map_or(default, |size| size * self.options.scale)
        };
        let (length, width) = (size("l", self.options.defl), size("w", self.options.defw));
        let mut on_upper_edge = None;
        for &bin in bins {
            let model = self.peek_model(bin, &draft.cursor)?;
            let fits = |margin: f64| {
                [(length, "lmin", "lmax"), (width, "wmin", "wmax")].into_iter().all(|(size, low, high)| {
                    given(&model.parameters, low).is_none_or(|low| size >= low * (1.0 - ROUNDING))
                        && given(&model.parameters, high).is_none_or(|high| size < high * (1.0 + margin))
                })
            };
            if fits(-ROUNDING) {
                return Ok(bin);
            }
            on_upper_edge = on_upper_edge.or(fits(ROUNDING).then_some(bin));
        }
        on_upper_edge.ok_or_else(|| {
            let [length, width] = [length, width].map(|size| spice_number(size, 6));
            Diagnostic::error(format!("no bin of model `{name}` covers l={length} w={width}")).at(draft.element.span)
        })
    }
}
