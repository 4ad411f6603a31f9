//! Binned MOS models: `name.1`, `name.2`, ... each serve a range of lengths and widths.
//!
//! The choice is that of ngspice in the HSPICE mode that process kits ask for. The width is that of one finger, and an
//! edge between two bins belongs to the upper one.

use super::Expander;
use super::element::ElementDraft;
use super::model::ScopedModel;
use crate::netlist::read::Selector;
use crate::netlist::{Diagnostic, Result, spice_number};

/// The share by which a size may miss the edge of a bin through rounding.
const ROUNDING: f64 = 1e-9;
/// The metres by which a size may lie outside the outermost bin, as in ngspice.
const MARGIN: f64 = 1e-9;

impl<'d> Expander<'d> {
    /// The bins that `name` stands for, in the order of the text. None if a model has that very name.
    pub(super) fn bins(&self, name: &str) -> impl Iterator<Item = ScopedModel<'d>> + use<'_, 'd> {
        let defining = self.visible().find_map(|index| match &self.scopes[index] {
            scope if scope.models.contains_key(name) => Some((&[][..], index)),
            scope => Some((&scope.bins.get(name)?[..], index)),
        });
        let (cards, scope) = defining.unwrap_or_default();
        cards.iter().map(move |&card| ScopedModel { card, scope })
    }

    /// The bin that covers the element's length and width.
    pub(super) fn fitting_bin(&self, draft: &ElementDraft, name: &str) -> Result<ScopedModel<'d>> {
        let given = |label: &str| {
            let written = draft.element.detail().parameters.iter().rfind(|parameter| *parameter.name == *label);
            self.overridden(draft.name, label).map(|(_, value)| value).or(written.map(|parameter| parameter.value))
        };
        let size = |label, default| given(label).map_or(default, |size| size * self.options.scale);
        let is_by_finger = given("wnflag").map_or(self.options.bins_by_finger, |flag| flag != 0.0);
        let fingers = given("nf").filter(|&fingers| is_by_finger && fingers > 0.0).unwrap_or(1.0);
        let sizes = [size("l", self.options.bsim_size()[0]), size("w", self.options.bsim_size()[1]) / fingers];

        let (mut on_edge, mut extent) = (None, [[f64::INFINITY, 0.0]; 2]);
        for bin in self.bins(name) {
            let range = |low, high| -> Result<[f64; 2]> {
                Ok([self.selector(bin, low)?.unwrap_or(0.0), self.selector(bin, high)?.unwrap_or(f64::INFINITY)])
            };
            let ranges =
                [range(Selector::MinLength, Selector::MaxLength)?, range(Selector::MinWidth, Selector::MaxWidth)?];
            let count = |holds: fn(f64, [f64; 2]) -> bool| (0..2).filter(|&at| holds(sizes[at], ranges[at])).count();
            let inside = count(|size, [low, high]| (low..high).contains(&(size * (1.0 + ROUNDING))));
            if inside == 2 {
                return Ok(bin);
            }
            let is_near = count(|size, [low, high]| (low - MARGIN..high + MARGIN).contains(&size)) == 2;
            if is_near && on_edge.is_none_or(|(_, best)| inside > best) {
                on_edge = Some((bin, inside));
            }
            extent = [0, 1].map(|at| [extent[at][0].min(ranges[at][0]), extent[at][1].max(ranges[at][1])]);
        }
        on_edge.map(|(bin, _)| bin).ok_or_else(|| self.no_bin(draft, name, sizes, extent))
    }

    /// `extent` is the range of all the bins together, in length and in width.
    fn no_bin(&self, draft: &ElementDraft, name: &str, sizes: [f64; 2], extent: [[f64; 2]; 2]) -> Diagnostic {
        let [length, width] = sizes.map(|size| spice_number(size, 6));
        let [lengths, widths] = extent.map(|range| range.map(|size| spice_number(size, 4)).join(" to "));
        let mut hint = format!("its bins lie within l={lengths}, and w={widths} for each finger");
        if self.options.scale != 1.0 {
            hint += &format!("\nthe option `scale` multiplies every size by {}", spice_number(self.options.scale, 4));
        }
        // A library's card takes its sizes from the deck's X card.
        let own = self.scopes.iter().rev().filter_map(|scope| scope.call).find(|call| call.file.0 == 0);
        let span = own.filter(|_| draft.element.span.file.0 != 0).unwrap_or(draft.element.span);
        Diagnostic::error(format!("no bin of model `{name}` covers l={length} w={width}")).at(span).hint(hint)
    }
}
