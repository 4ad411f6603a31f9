//! Wires one transistor: its inner nodes, the resistances that lead to them, and its kernels.

use std::sync::Arc;

use super::channel::BsimChannel;
use super::instance::BsimInstance;
use super::junction::JunctionKernel;
use super::layout::Side;
use super::parameters::Name::*;
use super::resistance::{ExternalResistance, InputResistance};
use super::transistor::Transistor;
use crate::device::junction::two_terminal;
use crate::device::wiring::SeriesNames;
use crate::device::{BuildContext, KernelInstance, Pair, Unknown, UnknownUnit};

pub fn place(context: &mut BuildContext, transistor: &Arc<Transistor>, instance: &BsimInstance) {
    let Transistor { p, size, polarity, .. } = &**transistor;
    let (copies, kelvin) = (context.multiplier(), transistor.temperature.kelvin);
    let [outer_drain, outer_gate, outer_source, outer_body] = std::array::from_fn(|index| context.terminals[index]);

    let [drain, source] = [(Side::Drain, outer_drain), (Side::Source, outer_source)].map(|(side, terminal)| {
        let names = side.pick(SeriesNames::SOURCE, SeriesNames::DRAIN);
        match p[RDSMOD] {
            0.0 => {
                context.series_resistance(terminal, transistor.diffusions[side as usize].ohms / copies, names, kelvin)
            }
            _ => context.unknowns.internal(names.node, UnknownUnit::Volt),
        }
    });
    // The gate's electrode leads to `electrode`, and the input resistance from there to `gate`.
    let (ohms, mode) = (transistor.electrode_resistance(), p[RGATEMOD]);
    let names = SeriesNames { node: if mode == 3.0 { "electrode" } else { "gate" }, noise: "rg" };
    let fixed_ohms = if mode == 1.0 || mode == 3.0 { ohms } else { 0.0 };
    let electrode = context.series_resistance(outer_gate, fixed_ohms / copies, names, kelvin);
    let gate = if mode >= 2.0 { context.unknowns.internal("gate", UnknownUnit::Volt) } else { electrode };
    let (body, junction_bodies) = place_body_network(context, transistor, outer_body);

    let controls = [gate, drain, body].map(|node| polarity.pair(node, source));
    context.kernel(KernelInstance {
        kernel: BsimChannel { transistor: transistor.clone(), copies, off: instance.off != 0.0 },
        controls,
        flows: [drain, gate, body].map(|node| polarity.pair(node, source)),
        meyer: [],
    });
    if mode >= 2.0 {
        let across = polarity.pair(electrode, gate);
        context.kernel(KernelInstance {
            kernel: InputResistance { transistor: transistor.clone(), electrode: ohms - fixed_ohms, copies },
            controls: [across, controls[0], controls[1], controls[2]],
            flows: [across],
            meyer: [],
        });
    }

    let overlapping_gate = if mode == 3.0 { electrode } else { gate };
    for (side, terminal, inner) in [(Side::Drain, outer_drain, drain), (Side::Source, outer_source, source)] {
        let across = polarity.pair(junction_bodies[side as usize], inner);
        if across.0 != across.1 {
            context.kernel(two_terminal(JunctionKernel { transistor: transistor.clone(), side, copies }, across));
        }
        transistor.overlaps[side as usize].place(context, polarity.pair(overlapping_gate, inner), copies);
        if p[RDSMOD] != 0.0 {
            context.kernel(KernelInstance {
                kernel: ExternalResistance { transistor: transistor.clone(), side, copies },
                controls: [terminal, gate, body].map(|node| polarity.pair(node, inner)),
                flows: [polarity.pair(terminal, inner)],
                meyer: [],
            });
        }
    }
    if p[CGBO] != 0.0 && overlapping_gate != body {
        context.capacitance(Pair(overlapping_gate, body), p[CGBO] * size.active_length * size.fingers * copies);
    }
    for (node, volts) in [(drain, instance.icvds), (gate, instance.icvgs), (body, instance.icvbs)] {
        context.initial_condition(Pair(node, source), volts);
    }
}

/// Gives the body under the channel, and by [`Side`] the body at each junction.
fn place_body_network(
    context: &mut BuildContext,
    transistor: &Transistor,
    terminal: Unknown,
) -> (Unknown, [Unknown; 2]) {
    let Some(network) = transistor.body_network() else { return (terminal, [terminal; 2]) };
    let (copies, kelvin) = (context.multiplier(), transistor.temperature.kelvin);
    let inner = context.unknowns.internal("body", UnknownUnit::Volt);
    context.noisy_conductance(Pair(inner, terminal), network.inner_to_terminal * copies, "rbpb", kelvin);
    let Some(junctions) = network.junctions else { return (inner, [inner; 2]) };
    let at_junction = |side: Side| {
        let [label, inner_name, outer_name] = side.pick(["sbody", "rbps", "rbsb"], ["dbody", "rbpd", "rbdb"]);
        let (node, (to_inner, to_terminal)) =
            (context.unknowns.internal(label, UnknownUnit::Volt), junctions[side as usize]);
        context.noisy_conductance(Pair(node, inner), to_inner * copies, inner_name, kelvin);
        context.noisy_conductance(Pair(node, terminal), to_terminal * copies, outer_name, kelvin);
        node
    };
    (inner, Side::BOTH.map(at_junction))
}
