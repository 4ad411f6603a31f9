//! The operating quantities, with ngspice's conventions for BSIM.
//!
//! `vgs`, `vds`, `vbs` and the figures of the junctions and overlaps name the terminals as the card does. The rest
//! take as the source whichever end acts as one, and all are those of an n-channel device. `cxy` is the derivative of
//! the intrinsic charge on `x` by the voltage of `y`, so most are negative, and none includes an overlap.

use super::channel::{BODY, BsimChannel, DRAIN, GATE};
use super::current::{ChannelState, DrainCurrent};
use super::junction::JunctionKernel;
use super::layout::Side;
use super::parameters::Name::CGBO;
use super::table::Generation;
use super::transistor::Transistor;
use crate::device::mosfet::swap_if_reversed;
use crate::device::quantity::{ratio, transition_frequency};
use crate::device::{DeviceState, KernelInstance, OperatingQuantity as Quantity};
use crate::linalg::real::Gradient;

/// The fourth terminal, after the positions of the channel's flows.
const SOURCE: usize = 3;

pub const QUANTITIES: &[Quantity] = &[
    Quantity::new("id", "A", "channel current", |it| Bias::of(it).current().value),
    Quantity::new("gm", "S", "transconductance, d id / d vgs", |it| Bias::of(it).current().slopes[0]),
    Quantity::new("gds", "S", "output conductance, d id / d vds", |it| Bias::of(it).current().slopes[1]),
    Quantity::new("gmbs", "S", "body transconductance, d id / d vbs", |it| Bias::of(it).current().slopes[2]),
    Quantity::new("vth", "V", "threshold voltage", |it| Bias::of(it).state.threshold.vth.value),
    Quantity::new("vdsat", "V", "saturation voltage", |it| Bias::of(it).state.vdsat.value),
    Quantity::new("vgs", "V", "gate-source voltage", |it| it.main().at[0]),
    Quantity::new("vds", "V", "drain-source voltage", |it| it.main().at[1]),
    Quantity::new("vbs", "V", "bulk-source voltage", |it| it.main().at[2]),
    Quantity::new("gmid", "1/V", "gm over the channel's current", |it| {
        let current = Bias::of(it).current();
        ratio(current.slopes[0], current.value)
    }),
    Quantity::new("ft", "Hz", "transition frequency, gm / (2 pi (cgg + cgso + cgdo + cgbo))", |it| {
        let overlaps = overlap(it, Side::Source) + overlap(it, Side::Drain) + body_overlap(it);
        transition_frequency(Bias::of(it).current().slopes[0], capacitance(it, GATE, GATE) + overlaps)
    }),
    Quantity::new("cgg", "F", "intrinsic d qg / d vg", |it| capacitance(it, GATE, GATE)),
    Quantity::new("cgs", "F", "intrinsic d qg / d vs", |it| capacitance(it, GATE, SOURCE)),
    Quantity::new("cgd", "F", "intrinsic d qg / d vd", |it| capacitance(it, GATE, DRAIN)),
    Quantity::new("cgb", "F", "intrinsic d qg / d vb", |it| capacitance(it, GATE, BODY)),
    Quantity::new("cgso", "F", "gate-source overlap capacitance", |it| overlap(it, Side::Source)),
    Quantity::new("cgdo", "F", "gate-drain overlap capacitance", |it| overlap(it, Side::Drain)),
    Quantity::new("cgbo", "F", "gate-bulk overlap capacitance", body_overlap),
    Quantity::new("capbd", "F", "bulk-drain junction capacitance", |it| junction(it, Side::Drain)[2]),
    Quantity::new("capbs", "F", "bulk-source junction capacitance", |it| junction(it, Side::Source)[2]),
    Quantity::new("cdg", "F", "intrinsic d qd / d vg", |it| capacitance(it, DRAIN, GATE)),
    Quantity::new("cdd", "F", "intrinsic d qd / d vd", |it| capacitance(it, DRAIN, DRAIN)),
    Quantity::new("cds", "F", "intrinsic d qd / d vs", |it| capacitance(it, DRAIN, SOURCE)),
    Quantity::new("cdb", "F", "intrinsic d qd / d vb", |it| capacitance(it, DRAIN, BODY)),
    Quantity::new("csg", "F", "intrinsic d qs / d vg", |it| capacitance(it, SOURCE, GATE)),
    Quantity::new("csd", "F", "intrinsic d qs / d vd", |it| capacitance(it, SOURCE, DRAIN)),
    Quantity::new("css", "F", "intrinsic d qs / d vs", |it| capacitance(it, SOURCE, SOURCE)),
    Quantity::new("csb", "F", "intrinsic d qs / d vb", |it| capacitance(it, SOURCE, BODY)),
    Quantity::new("cbg", "F", "intrinsic d qb / d vg", |it| capacitance(it, BODY, GATE)),
    Quantity::new("cbd", "F", "intrinsic d qb / d vd", |it| capacitance(it, BODY, DRAIN)),
    Quantity::new("cbs", "F", "intrinsic d qb / d vs", |it| capacitance(it, BODY, SOURCE)),
    Quantity::new("cbb", "F", "intrinsic d qb / d vb", |it| capacitance(it, BODY, BODY)),
    Quantity::new("qg", "C", "gate charge; intrinsic in BSIM4", |it| charge(it, GATE)),
    Quantity::new("qd", "C", "drain charge; intrinsic in BSIM4", |it| charge(it, DRAIN)),
    Quantity::new("qs", "C", "source charge; intrinsic in BSIM4", |it| charge(it, SOURCE)),
    Quantity::new("qb", "C", "bulk charge; intrinsic in BSIM4", |it| charge(it, BODY)),
    Quantity::new("ibd", "A", "bulk-drain junction current", |it| junction(it, Side::Drain)[0]),
    Quantity::new("ibs", "A", "bulk-source junction current", |it| junction(it, Side::Source)[0]),
    Quantity::new("gbd", "S", "bulk-drain junction conductance", |it| junction(it, Side::Drain)[1]),
    Quantity::new("gbs", "S", "bulk-source junction conductance", |it| junction(it, Side::Source)[1]),
    Quantity::new("isub", "A", "impact ionisation current", |it| {
        Bias::of(it).total(|bias| bias.transistor.impact_ionisation(&bias.state, &bias.drain).value)
    }),
    Quantity::new("igidl", "A", "gate-induced drain leakage", |it| gate_induced_leakage(it, Side::Drain)),
    Quantity::new("igisl", "A", "gate-induced source leakage", |it| gate_induced_leakage(it, Side::Source)),
    Quantity::new("igs", "A", "tunnelling from gate to source", |it| overlap_tunnelling(it, Side::Source)),
    Quantity::new("igd", "A", "tunnelling from gate to drain", |it| overlap_tunnelling(it, Side::Drain)),
    Quantity::new("igb", "A", "tunnelling from gate to bulk", |it| {
        Bias::of(it).total(|bias| bias.transistor.channel_tunnelling(&bias.state).to_body.value)
    }),
    Quantity::new("igcs", "A", "tunnelling through the channel to the source", |it| {
        Bias::of(it).total(|bias| bias.transistor.channel_tunnelling(&bias.state).to_source.value)
    }),
    Quantity::new("igcd", "A", "tunnelling through the channel to the drain", |it| {
        Bias::of(it).total(|bias| bias.transistor.channel_tunnelling(&bias.state).to_drain.value)
    }),
];

fn channel<'a>(device: &'a DeviceState) -> (&'a BsimChannel, [f64; 3]) {
    let main = device.main();
    let instance = main.instance::<KernelInstance<BsimChannel, 3, 3, 0>>().expect("the first kernel is the channel");
    (&instance.kernel, std::array::from_fn(|control| main.at[control]))
}

/// The channel with its acting source as the source. Slopes are by `vgs`, `vds` and `vbs`.
struct Bias<'a> {
    transistor: &'a Transistor,
    copies: f64,
    vbs: Gradient<3>,
    state: ChannelState<Gradient<3>>,
    drain: DrainCurrent<Gradient<3>>,
}

impl<'a> Bias<'a> {
    fn of(device: &'a DeviceState) -> Self {
        let (BsimChannel { transistor, copies, .. }, controls) = channel(device);
        let bias = Gradient::inputs(swap_if_reversed(controls, controls[1] < 0.0));
        let state = transistor.channel_state(bias);
        Self { transistor, copies: *copies, vbs: bias[2], state, drain: transistor.drain_current(&state) }
    }

    fn total(&self, of_one_copy: fn(&Self) -> f64) -> f64 {
        of_one_copy(self) * self.copies
    }

    fn current(&self) -> Gradient<3> {
        self.drain.current * self.copies
    }

    fn charge(&self, terminal: usize) -> Gradient<3> {
        let charges = self.transistor.charges(&self.state, self.vbs);
        let gate = -(charges.drain + charges.source + charges.body);
        [charges.drain, gate, charges.body, charges.source][terminal] * self.copies
    }
}

fn capacitance(device: &DeviceState, on: usize, by: usize) -> f64 {
    let [gate, drain, body] = Bias::of(device).charge(on).slopes;
    [drain, gate, body, -(gate + drain + body)][by]
}

/// BSIM4 gives the intrinsic charge. BSIM3 adds those of the overlaps and junctions, and names terminals as the card does.
fn charge(device: &DeviceState, terminal: usize) -> f64 {
    let (bias, (channel, [vgs, vds, vbs])) = (Bias::of(device), channel(device));
    if channel.transistor.generation == Generation::Bsim4 {
        return bias.charge(terminal).value;
    }
    let [source_overlap, drain_overlap] = [Side::Source, Side::Drain]
        .map(|side| channel.transistor.overlaps[side as usize].charge(side.pick(vgs, vgs - vds)) * channel.copies);
    let [source_junction, drain_junction] = [Side::Source, Side::Drain].map(|side| junction(device, side)[3]);
    let to_body = body_overlap(device) * (vgs - vbs);
    let [drain, source] = if vds < 0.0 { [SOURCE, DRAIN] } else { [DRAIN, SOURCE] };
    match terminal {
        GATE => bias.charge(GATE).value + source_overlap + drain_overlap + to_body,
        BODY => bias.charge(BODY).value + source_junction + drain_junction - to_body,
        DRAIN => bias.charge(drain).value - drain_overlap - drain_junction,
        _ => bias.charge(source).value - source_overlap - source_junction,
    }
}

fn overlap(device: &DeviceState, side: Side) -> f64 {
    let (channel, [vgs, vds, _]) = channel(device);
    let overlap = &channel.transistor.overlaps[side as usize];
    overlap.charge(Gradient::inputs([side.pick(vgs, vgs - vds)])[0]).slopes[0] * channel.copies
}

fn body_overlap(device: &DeviceState) -> f64 {
    let BsimChannel { transistor, copies, .. } = channel(device).0;
    transistor.p[CGBO] * transistor.size.active_length * transistor.size.fingers * copies
}

/// A junction's current, conductance, capacitance and charge.
fn junction(device: &DeviceState, side: Side) -> [f64; 4] {
    let state = device.kernels.iter().find(|state| {
        state.instance::<KernelInstance<JunctionKernel, 1, 1, 0>>().is_some_and(|it| it.kernel.side == side)
    });
    let values = &state.expect("the terminals are distinct, so both junctions exist").values;
    [values.current[0], values.conductance[0][0], values.capacitance[0][0], values.charge[0]]
}

fn gate_induced_leakage(device: &DeviceState, side: Side) -> f64 {
    let (channel, controls) = channel(device);
    channel.transistor.gate_induced_leakages(controls)[side as usize] * channel.copies
}

fn overlap_tunnelling(device: &DeviceState, side: Side) -> f64 {
    let (channel, controls) = channel(device);
    channel.transistor.overlap_tunnellings(controls)[side as usize] * channel.copies
}
