//! `.save`, `.probe`, `.print`, `.plot` and `.four`. A probe that cannot be read is skipped with a warning.

use super::CommandReader;
use super::analysis::analysis_named;
use crate::netlist::probe::ProbeReader;
use crate::netlist::text::Cursor;
use crate::netlist::{AnalysisKind, FourierCard, PrintCard, Probe, ProbeInput, Quantity, Result, parse_number};

const MAX_HARMONICS: f64 = 10_000.0;

/// The probes on one output card.
#[derive(Default)]
pub struct ProbeList {
    pub probes: Vec<Probe>,
    /// The list has a wildcard: `all`, `v(*)`, ...
    everything: bool,
    /// The list has a wildcard for currents: `alli` or `i(*)`.
    currents: bool,
}

/// Whether the analysis gives vectors that are neither voltages nor currents.
pub fn has_own_vectors(kind: Option<AnalysisKind>) -> bool {
    use AnalysisKind::*;
    matches!(kind, Some(Sensitivity | TransferFunction | PoleZero | Noise | Distortion))
}

/// Whether the field is a bare name, as those of sensitivities are: `r1`, `x1.r1`, `q1:bf`.
fn is_vector_name(field: &str) -> bool {
    !field.contains(['(', '{', '\'', '"', '+', '-', '*', '/', '^'])
}

/// Whether the field is an axis range, like the `(0,5)` after a probe on a `.plot` card.
fn is_plot_range(field: &str) -> bool {
    let inner = field.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    inner.and_then(|inner| inner.split_once(',')).is_some_and(|(low, _)| parse_number(low.trim()).is_some())
}

impl CommandReader<'_> {
    /// Consumes the optional analysis name that starts an output card.
    pub(super) fn analysis_keyword(cursor: &mut Cursor) -> Option<AnalysisKind> {
        let mut ahead = *cursor;
        let (kind, _) = ahead.word().and_then(analysis_named).filter(|_| !cursor.at_assignment())?;
        *cursor = ahead;
        Some(kind)
    }

    /// Reads the rest of the card as probes. In a `.control` block an expression may contain spaces, while on a dot
    /// card spaces separate the probes.
    pub(super) fn probe_list(
        &self,
        mut cursor: Cursor,
        kind: Option<AnalysisKind>,
        in_control_block: bool,
    ) -> ProbeList {
        let accepts = |name: &str| has_own_vectors(kind) || matches!(name, "temp" | "temper");
        let probes = ProbeReader { accepts: &accepts, is_noise: kind == Some(AnalysisKind::Noise), ..self.probes() };
        let mut probe_list = ProbeList::default();
        while !cursor.at_end() {
            let label = cursor.assignment();
            let mut after = cursor;
            let Some(field) = after.field() else {
                cursor = cursor.over(cursor.rest().get(1..).unwrap_or_default());
                continue;
            };
            // Joins an accessor to its arguments across a space: `v (out)`.
            if field.len() <= 3 && after.rest().trim_start().starts_with('(') && self.netlist.find_node(field).is_none()
            {
                after.field();
            }
            let field = after.since(cursor);
            if matches!(field, "all" | "allv" | "ally" | "alli" | "*")
                || field.ends_with("(*)")
                || field.ends_with("(*))")
            {
                probe_list.everything = true;
                probe_list.currents |= matches!(field, "alli" | "i(*)");
            } else if in_control_block && let Some(skipped) = super::control::plot_setting(field) {
                (0..skipped).for_each(|_| _ = after.field());
            } else if in_control_block && self.netlist.commands.measures.iter().any(|measure| measure.name == field) {
                // Measurements are always reported, so printing one adds nothing.
            } else if kind == Some(AnalysisKind::Sensitivity) && label.is_none() && is_vector_name(field) {
                let input = ProbeInput::Named(field.to_owned());
                probe_list.probes.push(Probe::of_input(input, field.to_owned(), cursor.span_of(field)));
            } else if !is_plot_range(field) && (label.is_none() || field.contains(['(', '\'', '{'])) {
                let mut own = if in_control_block { cursor } else { cursor.over(field) };
                let probe = probes.node_or_expression(&mut own).and_then(|probe| match own.rest() {
                    rest if in_control_block || rest.is_empty() || is_plot_range(rest) => Ok(probe),
                    _ => Err(own.expected("an operator")),
                });
                if in_control_block && own.rest().len() < after.rest().len() {
                    after = own;
                }
                let named = probe.map(|mut probe| {
                    probe.text = label.map_or(probe.text, str::to_owned);
                    probe
                });
                probe_list.probes.extend(self.environment.report.warn_and_skip(named, &format!("`{field}`")));
            }
            cursor = after;
        }
        probe_list
    }

    /// Reads `.save`, which `restricts` what is stored to its probes, or `.probe`, which adds to what is stored.
    pub(super) fn save(&mut self, mut cursor: Cursor, restricts: bool) {
        let kind = Self::analysis_keyword(&mut cursor);
        let ProbeList { mut probes, everything, currents } = self.probe_list(cursor, kind, false);
        if currents {
            let netlist = &*self.netlist;
            let two_terminal = netlist.element_ids().filter(|&id| netlist.element(id).nodes.len() == 2);
            probes.extend(two_terminal.map(|id| {
                let text = format!("i({})", netlist.element_name(id));
                Probe::of(Quantity::Current(id, 0), text, cursor.card().span())
            }));
        }
        // Programs read a saved `@m1[id]` as the vector `i(m1)`, so that current is saved with it.
        let terminal_current = |probe: &Probe| {
            let [input] = probe.inputs() else { return None };
            let (element, name) = input.device_vector()?.strip_prefix('@')?.strip_suffix(']')?.rsplit_once('[')?;
            let id = self.netlist.find_element(element)?;
            let current = Quantity::Current(id, self.netlist.terminal_of_current(id, name)?);
            Some(Probe::of(current, format!("{name}({element})"), cursor.card().span()))
        };
        probes.extend(probes.iter().filter_map(terminal_current).collect::<Vec<_>>());
        self.saves_all |= restricts && everything;
        let commands = &mut self.netlist.commands;
        if restricts { &mut commands.saves } else { &mut commands.probes }.extend(probes);
    }

    pub(super) fn print(&mut self, mut cursor: Cursor, plot: bool) {
        let analysis = Self::analysis_keyword(&mut cursor);
        self.add_print(self.probe_list(cursor, analysis, false), analysis, plot);
    }

    pub(super) fn add_print(&mut self, probe_list: ProbeList, analysis: Option<AnalysisKind>, plot: bool) {
        if !probe_list.probes.is_empty() {
            self.netlist.commands.prints.push(PrintCard { analysis, probes: probe_list.probes, plot });
        }
    }

    /// Xyce's `.measure tran name FOUR probe AT=frequency`, which is a `.four` card. None for any other measurement.
    pub(super) fn fourier_measure(&self, mut cursor: Cursor) -> Option<FourierCard> {
        cursor.keyword(&["tran"]).and(cursor.word()).and(cursor.keyword(&["four"]))?;
        let probe = self.probes().node_or_expression(&mut cursor).ok()?;
        let (mut fundamental, mut harmonics) = (0.0, 9);
        while let Some(setting) = cursor.assignment() {
            match (setting, self.value(&mut cursor, "a value").ok()?) {
                ("at", hertz) => fundamental = hertz,
                // The count includes the mean.
                ("numfreq", count) if (2.0..=MAX_HARMONICS).contains(&count) => harmonics = count as usize - 1,
                ("precision" | "gridsize", _) => {}
                _ => return None,
            }
        }
        let (probes, span) = (vec![probe], cursor.card().span());
        (fundamental > 0.0 && cursor.at_end()).then_some(FourierCard {
            fundamental,
            harmonics,
            periods: Some(1),
            probes,
            span,
        })
    }

    /// `.four frequency [harmonics [periods]] probe...`
    pub(super) fn fourier(&self, mut cursor: Cursor) -> Result<FourierCard> {
        let start = cursor;
        let fundamental = self.value(&mut cursor, "the fundamental frequency")?;
        if fundamental <= 0.0 {
            return Err(start.expected("a frequency above zero"));
        }
        let mut count = || {
            let start = cursor;
            cursor.peek_field().and_then(parse_number).inspect(|_| _ = cursor.field()).map(|count| (count, start))
        };
        let harmonics = match count() {
            None => 9,
            Some((count, _)) if (1.0..=MAX_HARMONICS).contains(&count) => count as usize,
            Some((_, start)) => return Err(start.expected(&format!("from 1 to {MAX_HARMONICS} harmonics"))),
        };
        let periods = match count() {
            None => Some(1),
            Some((-1.0, _)) => None,
            Some((count, _)) if count >= 1.0 && count.fract() == 0.0 => Some(count as usize),
            Some((_, start)) => return Err(start.expected("a whole number of periods, or -1 for all")),
        };
        if cursor.at_end() {
            return Err(cursor.expected("a probe such as `v(out)`"));
        }
        let probes = self.probe_list(cursor, None, false).probes;
        Ok(FourierCard { fundamental, harmonics, periods, probes, span: cursor.card().span() })
    }
}
