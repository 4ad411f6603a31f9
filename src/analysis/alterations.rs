//! What a script has changed in a circuit, in a form from which the same circuit can be built again.

use std::sync::Arc;

use super::{Completion, Simulation};
use crate::netlist::{AnalysisCard, Diagnostic, Netlist, Overrides, Probe, SourceSignal};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Alterations {
    /// Parameters and options, for which the deck is flattened again.
    pub reload: Overrides,
    /// The values of elements and models, named as in [`Overrides::values`], the latest last.
    pub values: Vec<(String, f64)>,
    /// New waveforms and AC values, by the name of their source.
    pub signals: Vec<(String, SourceSignal)>,
    /// As on a `.probe` card.
    pub probes: Vec<String>,
}

impl Alterations {
    /// Makes those changes to a netlist that [`Overrides`] cannot express.
    pub(super) fn amend(&self, netlist: &mut Netlist) {
        for (name, signal) in &self.signals {
            if let Some(id) = netlist.find_element(name) {
                netlist.elements[id.0 as usize].detail_mut().signal = Some(signal.clone());
            }
        }
        let probes: Vec<Probe> = self.probes.iter().flat_map(|probe| Probe::parse(probe, netlist)).collect();
        netlist.commands.probes.extend(probes);
    }
}

/// An analysis that a script ran, and the state of the circuit then.
#[derive(Clone, Debug, PartialEq)]
pub struct ScriptedAnalysis {
    pub alterations: Arc<Alterations>,
    pub card: AnalysisCard,
}

/// How one of a script's analyses ended.
#[derive(Clone, Debug, PartialEq)]
pub struct ScriptedRun {
    pub analysis: Arc<ScriptedAnalysis>,
    /// The values that `.step` gave the script's run, by name.
    pub step: Vec<(String, f64)>,
    pub completion: Completion,
}

impl Simulation {
    /// The circuit on which a script ran an analysis at one `.step`, and that analysis's position among
    /// [`Self::analyses`].
    pub fn as_scripted(
        &self,
        scripted: &ScriptedAnalysis,
        step: &[(String, f64)],
    ) -> Result<(Self, usize), Diagnostic> {
        let ScriptedAnalysis { alterations, card } = scripted;
        let (reloaded, _) = self.with_overrides(step)?.reloaded(&alterations.reload)?;
        let (altered, _) = reloaded.altered(alterations, Some(card))?;
        let position = altered.position_of(&card.analysis).unwrap_or_default();
        Ok((altered, position))
    }
}
