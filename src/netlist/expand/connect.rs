//! HSPICE's `.connect`, which joins two nodes.

use super::Expander;
use crate::netlist::text::Card;
use crate::netlist::{Element, ElementKind, Result};

impl Expander<'_> {
    /// Adds a source of 0 V, so that both nodes keep their names.
    pub(super) fn connect(&mut self, card: &Card) -> Result<()> {
        let mut cursor = card.cursor();
        cursor.word();
        let [first, second] = [cursor.name("a node")?, cursor.name("a second node")?];
        cursor.finish()?;
        let (kind, nodes) = (ElementKind::VoltageSource, [self.node(first), self.node(second)]);
        let source = self.deck.devices.forms().find(|(_, form)| form.kind == kind);
        let name = format!("{}vconnect#{}#{}", self.scope().namespace.prefix, first.min(second), first.max(second));
        if let Some((device, _)) = source.filter(|_| nodes[0] != nodes[1])
            && self.element_names.insert(&name).1
        {
            let (nodes, span) = (nodes.into_iter().collect(), card.span());
            self.elements.push(Element { device, kind, nodes, value: Some(0.0), span, detail: None });
        }
        Ok(())
    }
}
