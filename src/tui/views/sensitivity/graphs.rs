//! The page that compares ordinary and two-graph MNA, and lists the nodes that each graph merges.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::setup::SensitivityResults;
use crate::circuit::two_graph::describe;
use crate::netlist::Formulation;
use crate::tui::theme::Theme;

pub fn lines(results: &SensitivityResults, area: Rect, theme: &Theme) -> Vec<Line<'static>> {
    let circuit = results.simulation.circuit();
    let count = |name: &str, unknowns: usize, formulation| {
        let is_used = circuit.options().formulation == formulation;
        let text = format!("{name:<14}{unknowns:>6} unknowns{}", if is_used { "  in use" } else { "" });
        Line::styled(text, if is_used { theme.heading } else { theme.text })
    };
    let most = (area.area() / 50).max(4) as usize;
    vec![
        count("ordinary MNA", circuit.size() - 1, Formulation::Mna),
        count("two-graph MNA", results.two_graph_unknowns, Formulation::TwoGraph),
        Line::default(),
        Line::styled("Current graph: nodes that share an equation", theme.dim),
        describe(&results.groups.current, most).into(),
        Line::default(),
        Line::styled("Voltage graph: nodes that share an unknown", theme.dim),
        describe(&results.groups.voltage, most).into(),
        Line::default(),
        Line::styled("A group with node 0 drops out. Choose with", theme.dim),
        Line::styled(".options formulation=mna|two-graph", theme.command),
    ]
}
