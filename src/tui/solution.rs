//! One solution of a circuit, as the element table shows it.

use std::sync::Arc;

use crate::circuit::{Circuit, ElementReading};
use crate::netlist::{ElementId, ElementKind};
use crate::solve::Newton;

/// The conditions of a solve. They decide which currents the DC equations cannot give from the voltages.
#[derive(Clone, Debug, Default)]
pub enum SolveConditions {
    #[default]
    OperatingPoint,
    /// A point of a transient.
    Transient,
    /// A point of a sweep of these elements.
    Swept(Vec<ElementId>),
}

#[derive(Clone)]
pub struct Solution {
    /// With the values of its `.step` run and sweep point.
    pub circuit: Arc<Circuit>,
    /// Indexed by unknown, with ground first.
    pub x: Arc<[f64]>,
    pub setting: SolveConditions,
    /// For the table's title: `iteration 3`, `t = 1.2 ms`.
    pub label: String,
}

impl Solution {
    pub fn of(newton: &Newton, setting: SolveConditions, label: String) -> Self {
        Self { circuit: Arc::clone(newton.circuit()), x: newton.x().into(), setting, label }
    }

    /// Whether the element's current differs from what the DC equations give at its voltages, as that of a capacitor or
    /// a time-dependent source does in a transient.
    fn differs_from_dc(&self, id: ElementId) -> bool {
        let element = self.circuit.netlist().element(id);
        match &self.setting {
            SolveConditions::OperatingPoint => false,
            SolveConditions::Swept(elements) => element.kind == ElementKind::CurrentSource && elements.contains(&id),
            SolveConditions::Transient => {
                let detail = element.detail();
                element.kind == ElementKind::Capacitor
                    || detail.signal.as_ref().is_some_and(|signal| signal.shape.is_some())
                    || detail.formula.as_ref().is_some_and(|formula| formula.depends_on_time())
            }
        }
    }

    /// An element's voltages, currents and power. Where the DC equations do not apply, the current is taken from the
    /// element's branch unknown. If it has none, the current and the power are NaN.
    pub fn reading(&self, id: ElementId) -> ElementReading {
        let mut reading = self.circuit.reading(id, &self.x);
        if self.differs_from_dc(id)
            && let ([into, back, ..], [plus, minus, ..]) = (&mut reading.currents[..], &reading.voltages[..])
        {
            let through = self.circuit.layout().current(id).map_or(f64::NAN, |unknown| self.x[unknown.index()]);
            (*into, *back, reading.power) = (through, -through, (plus - minus) * through);
        }
        reading
    }
}
