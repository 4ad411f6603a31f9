//! What a device sees while it is built: its element, its terminals, and a place to put its parts.

use std::any::Any;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Kernel, KernelInstance, LinearTerm, Pair, Part, Unknown};
use crate::netlist::{Diagnostic, Element, ElementId, Model, ModelId, Options, Registry};

/// What an unknown measures. A voltage's row balances amperes, and a current's row balances volts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnknownUnit {
    Volt,
    Ampere,
}

/// Hands out unknowns. An element that is rebuilt gets the same ones again, provided that it makes the same requests.
pub trait UnknownAllocator {
    /// An unknown of the element being built, named `element#label`.
    fn internal(&mut self, label: &'static str, unit: UnknownUnit) -> Unknown;
    /// The current into an element's first terminal. It is the branch current of a voltage source (V, E, H, a
    /// formula voltage), op-amp or inductor, which that device must define with a [`Part::Branch`] or
    /// [`Part::Nullor`]. Any other element gets an ammeter from the circuit.
    fn current(&mut self, element: ElementId) -> Unknown;
    /// If the element is being rebuilt, whether its next internal unknown was a current with this label.
    fn had_current(&self, _label: &'static str) -> Option<bool> {
        None
    }
}

/// Whatever a device derives from a model card alone, kept so that its instances share it.
pub type ModelCache = FxHashMap<ModelId, Arc<dyn Any + Send + Sync>>;

/// The inputs and outputs of one device's builder. A builder must take its element and model from here, because a
/// sensitivity analysis passes perturbed copies of them.
pub struct BuildContext<'a> {
    pub id: ElementId,
    /// The element's full name, for messages.
    pub name: &'a str,
    pub element: &'a Element,
    pub model: Option<&'a Model>,
    /// The elements in `element.detail().references`, each with its model.
    pub references: &'a [(&'a Element, Option<&'a Model>)],
    /// One for each of the element's nodes. Where an ammeter is inserted, it is the ammeter's inner node.
    pub terminals: &'a [Unknown],
    pub options: &'a Options,
    /// The registry with which the netlist was read.
    pub devices: Registry,
    /// Provides internal nodes and branch currents.
    pub unknowns: &'a mut dyn UnknownAllocator,
    pub models: &'a mut ModelCache,
    /// Receives the element's parts.
    pub parts: &'a mut Vec<Part>,
    /// Receives warnings. Duplicates are dropped later, so every instance may warn about its model.
    pub warnings: &'a mut Vec<Diagnostic>,
}

impl BuildContext<'_> {
    /// The first two terminals.
    pub fn across(&self) -> Pair {
        Pair(self.terminals[0], self.terminals[1])
    }

    pub fn add(&mut self, part: Part) {
        self.parts.push(part);
    }

    pub fn conductance(&mut self, across: Pair, siemens: f64) {
        self.add(Part::Static(LinearTerm { output: across, control: across, gain: siemens }));
    }

    pub fn capacitance(&mut self, across: Pair, farads: f64) {
        self.add(Part::Dynamic(LinearTerm { output: across, control: across, gain: farads }));
    }

    /// Adds a nonlinear kernel.
    pub fn kernel<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize>(
        &mut self,
        wired: KernelInstance<T, N, M, K>,
    ) {
        self.add(Part::Nonlinear(Box::new(wired)));
    }
}
