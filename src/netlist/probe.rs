//! Expressions over results: `vdb(out)`, `ic(q1)`, `@m1[gm]`, `v(a)*i(r1)`.

use num_complex::Complex64;

use super::expression::{
    Accessor, Binary, CompileMode, Environment, Expression, Grammar, Program, ProgramBuilder, Slot, Symbol, Unary,
};
use super::report::DiagnosticLog;
use super::text::{Card, Cursor};
use super::{Diagnostic, ElementId, ElementKind, Netlist, NodeId, PhaseKind, Quantity, Result, Span};

/// An expression over results, such as `vdb(out)` or `v(a)*i(r1)`. `p(r1)` is expanded to voltages and currents.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    /// As written, in lower case: the column's heading.
    pub text: String,
    pub span: Option<Span>,
    program: Box<Program<ProbeInput>>,
}

/// A value that a probe reads from the results.
#[derive(Clone, Debug, PartialEq)]
pub enum ProbeInput {
    Quantity(Quantity),
    /// Any other name: `time`, `frequency`, `onoise_spectrum`, an earlier measurement, `@m1[gm]`.
    Named(String),
}

impl ProbeInput {
    /// Its name, if it is a device's operating quantity or parameter.
    pub fn device_vector(&self) -> Option<&str> {
        match self {
            Self::Named(name) if name.starts_with('@') => Some(name),
            _ => None,
        }
    }
}

impl Probe {
    /// Parses a probe from outside the deck, such as the command line. It may use the netlist's parameters.
    pub fn parse(text: &str, netlist: &Netlist) -> Result<Self> {
        let report = DiagnosticLog::default();
        let mut environment = Environment::new(netlist.options.temp, &report);
        for parameter in &netlist.parameters {
            environment.override_value(&*parameter.name, parameter.value, parameter.span);
        }
        let card = Card::detached(text);
        let mut cursor = card.cursor();
        let probe = ProbeReader { netlist, environment: &environment, accepts: &|_| true, is_noise: false }
            .node_or_expression(&mut cursor);
        let probe =
            probe.and_then(|probe| if cursor.at_end() { Ok(probe) } else { Err(cursor.expected("an operator")) });
        probe.map(|probe| Self { span: None, ..probe }).map_err(|fault| fault.at(None))
    }

    /// A probe of a single voltage or current.
    pub(super) fn of(quantity: Quantity, text: String, span: Span) -> Self {
        Self::of_input(ProbeInput::Quantity(quantity), text, span)
    }

    pub(super) fn of_input(input: ProbeInput, text: String, span: Span) -> Self {
        let mut builder = ProgramBuilder::default();
        let result = builder.input(input);
        Self { text, span: Some(span), program: Box::new(builder.program(result)) }
    }

    pub fn inputs(&self) -> &[ProbeInput] {
        self.program.inputs()
    }

    /// `inputs` is in the order of [`Self::inputs`]. Real results have no imaginary part. `vp` and `ph` give degrees.
    pub fn evaluate(&self, inputs: &[Complex64]) -> Complex64 {
        self.evaluate_with_phases(inputs, |principal, _| principal)
    }

    /// The principal value of each phase is passed through `phase`, which may add whole turns to it.
    pub fn evaluate_with_phases(&self, inputs: &[Complex64], phase: impl FnMut(f64, PhaseKind) -> f64) -> Complex64 {
        self.program.evaluate_complex(inputs, phase)
    }

    /// Whether it is a constant plus constant multiples of its inputs.
    pub fn is_affine(&self) -> bool {
        self.program.is_affine()
    }

    /// The single voltage or current that the probe reads. It is an error if it computes anything from that.
    pub fn quantity(&self) -> Result<Quantity> {
        match self.inputs() {
            [ProbeInput::Quantity(quantity)] if self.program.step_count(|_| 0) == 1 => Ok(*quantity),
            _ => Err(Diagnostic::error(format!("`{}` is not a voltage or a current", self.text))
                .at(self.span)
                .hint("write `v(node)`, `v(node, node)` or `i(element)`")),
        }
    }
}

impl Quantity {
    pub fn parse(text: &str, netlist: &Netlist) -> Result<Self> {
        Probe::parse(text, netlist)?.quantity()
    }
}

/// Parses probes, and resolves their names in a netlist.
pub(super) struct ProbeReader<'a> {
    pub netlist: &'a Netlist,
    pub environment: &'a Environment<'a>,
    /// Whether a name that is neither a node nor a parameter is valid here, as the name of a result.
    pub accepts: &'a dyn Fn(&str) -> bool,
    /// The probes are for a noise plot, where LTspice's `v(r1)` is that element's share of the output noise.
    pub is_noise: bool,
}

impl ProbeReader<'_> {
    /// Reads a bare node name as its voltage, or else an expression, which may contain spaces.
    pub fn node_or_expression(&self, cursor: &mut Cursor) -> Result<Probe> {
        let start = *cursor;
        // A node such as `/out` or `2` would not parse as a name.
        let mut ahead = start;
        if let Some(field) = ahead.field()
            && !ahead.rest().trim_start().starts_with(['+', '-', '*', '/', '('])
            && let Some(node) = self.netlist.find_node(field.trim_matches('"'))
        {
            *cursor = ahead;
            return Ok(Probe::of(Quantity::Voltage(node, NodeId::GROUND), field.to_owned(), ahead.span_of(field)));
        }
        // Xyce's `r1:r` and ngspice's `q1:power`.
        let mut ahead = start;
        if let Some(field) = ahead.field()
            && let Some((element, name)) =
                field.rsplit_once(':').filter(|(it, _)| self.netlist.find_element(it).is_some())
        {
            let (mut builder, span) = (ProgramBuilder::default(), ahead.span_of(field));
            let value = self.device_value(&mut builder, element, if name == "power" { "p" } else { name }, span);
            if let Ok(value) = value {
                *cursor = ahead;
                return Ok(Probe {
                    text: field.to_owned(),
                    span: Some(span),
                    program: Box::new(builder.program(value)),
                });
            }
        }
        self.expression(cursor)
    }

    /// Reads an expression. Here `2` is always a number, even if a node has that name.
    pub fn expression(&self, cursor: &mut Cursor) -> Result<Probe> {
        let start = *cursor;
        let expression = Expression::parse(cursor, Grammar::Probe)?;
        let program = self.environment.compile(&expression, CompileMode::Probe)?;
        let program = program.bind(|builder, symbol| match symbol {
            Symbol::Access(access) => self.access(builder, access),
            Symbol::Name(name, span) => match self.named(name, *span) {
                Err(_) if name == "power" => Ok(self.total_power(builder)),
                named => Ok(builder.input(named?)),
            },
            Symbol::Derivative(_, span) | Symbol::Integral(.., span) => {
                Err(Diagnostic::error("`ddt` and `idt` work only in a B source").at(*span))
            }
        })?;
        Ok(Probe { text: cursor.since(start).to_owned(), span: Some(expression.span), program: Box::new(program) })
    }

    /// Resolves a bare name in an expression. An earlier measurement hides a node of the same name.
    fn named(&self, name: &str, span: Span) -> Result<ProbeInput> {
        match (name, self.netlist.find_node(name)) {
            ("time", _) => Ok(ProbeInput::Named(name.into())),
            (_, Some(node)) if !self.netlist.commands.measures.iter().any(|earlier| earlier.name == name) => {
                Ok(ProbeInput::Quantity(Quantity::Voltage(node, NodeId::GROUND)))
            }
            ("frequency" | "freq" | "hertz", _) => Ok(ProbeInput::Named("frequency".into())),
            _ if (self.accepts)(name) => Ok(ProbeInput::Named(name.into())),
            _ => Err(self.no_node(name, span)),
        }
    }

    fn no_node(&self, name: &str, span: Span) -> Diagnostic {
        Diagnostic::error(format!("there is no node `{name}`")).at(span).suggest(name, self.netlist.nodes.iter())
    }

    pub fn node(&self, name: &str, span: Span) -> Result<NodeId> {
        let found = self.netlist.find_node(name).or_else(|| self.netlist.find_node(&name.replace(':', ".")));
        found
            .or_else(|| self.terminal(name).map(|(id, index)| self.netlist.element(id).nodes[index]))
            .ok_or_else(|| self.no_node(name, span))
    }

    pub fn element(&self, name: &str, span: Span) -> Result<ElementId> {
        self.netlist.find_element(name).ok_or_else(|| {
            let known = self.netlist.element_names.iter();
            Diagnostic::error(format!("there is no element `{name}`")).at(span).suggest(name, known)
        })
    }

    /// Resolves `q1:b` or `q1:2` to an element and the index of its terminal.
    fn terminal(&self, name: &str) -> Option<(ElementId, usize)> {
        let (element, label) = name.rsplit_once(':')?;
        let id = self.netlist.find_element(element)?;
        Some((id, self.netlist.terminal_index(id, label)?))
    }

    /// Compiles `@element[name]`. Currents and powers are those of `i()` and `p()`, which include what flows through
    /// capacitances. Anything else becomes a vector of its own.
    fn device_value(
        &self,
        builder: &mut ProgramBuilder<ProbeInput>,
        element: &str,
        name: &str,
        span: Span,
    ) -> Result<Slot> {
        let (netlist, id) = (self.netlist, self.element(element, span)?);
        let (card, device) = (netlist.element(id), netlist.devices.get(netlist.element(id).device));
        if !device.has_quantity(name) {
            if let Some(terminal) = netlist.terminal_of_current(id, name) {
                return Ok(builder.input(ProbeInput::Quantity(Quantity::Current(id, terminal))));
            }
            match (name, card.kind, &card.nodes[..]) {
                ("p", ..) => return Ok(self.power(builder, id)),
                // A sweep changes a source's value without changing its card.
                ("dc", ElementKind::VoltageSource, &[plus, minus]) => {
                    return Ok(builder.input(ProbeInput::Quantity(Quantity::Voltage(plus, minus))));
                }
                ("dc", ElementKind::CurrentSource, _) => {
                    return Ok(builder.input(ProbeInput::Quantity(Quantity::Current(id, 0))));
                }
                _ => {}
            }
            if !device.has_parameter_value(card, netlist.model_of(id), &netlist.options, name) {
                let error = Diagnostic::error(format!("`{element}` has no quantity or parameter `{name}`")).at(span);
                let known = ["i", "p"].into_iter().chain(device.quantity_names()).collect::<Vec<_>>();
                return Err(error.hint(format!("its quantities: {}", known.join(" "))));
            }
        }
        Ok(builder.input(ProbeInput::Named(netlist.device_vector_name(id, name))))
    }

    /// Compiles an accessor. Its first letter says what is read, and the rest is either a component of the complex
    /// value (`vdb`, `ip`) or a terminal (`ic`, `i2`).
    fn access(&self, builder: &mut ProgramBuilder<ProbeInput>, access: &Accessor) -> Result<Slot> {
        let Accessor { function, first, second, span } = access;
        if let Some(name) = function.strip_prefix('@') {
            return self.device_value(builder, first, name, *span);
        }
        let (letter, suffix) = function.split_at_checked(1).unwrap_or_default();
        let component = match suffix {
            "m" => Some(Unary::Abs),
            "p" => Some(Unary::Phase(PhaseKind::Principal)),
            "r" => Some(Unary::RealPart),
            "i" => Some(Unary::ImaginaryPart),
            "db" => Some(Unary::Decibels),
            _ => None,
        };
        let is_plain_quantity = suffix.is_empty() || component.is_some();
        let input = match (letter, second) {
            _ if function == "pole" || function == "zero" => ProbeInput::Named(format!("{function}({first})")),
            ("v", None) if (self.netlist.find_node(first).is_none()) && is_noise(first) => {
                ProbeInput::Named(first.clone())
            }
            ("v", None) if self.is_noise && suffix.is_empty() && self.netlist.find_element(first).is_some() => {
                ProbeInput::Named(format!("onoise_{first}"))
            }
            ("v", _) if is_plain_quantity => ProbeInput::Quantity(self.voltage(first, second.as_deref(), *span)?),
            ("i", None) => {
                ProbeInput::Quantity(self.current(first, if is_plain_quantity { "" } else { suffix }, *span)?)
            }
            ("i", Some(terminal)) if is_plain_quantity => ProbeInput::Quantity(self.current(first, terminal, *span)?),
            ("v", None) if let Some(voltage) = self.terminal_voltage(first, suffix) => ProbeInput::Quantity(voltage),
            ("v", _) if suffix == "d" => ProbeInput::Quantity(self.difference(first, second.as_deref(), *span)?),
            ("p" | "w", None) if suffix.is_empty() => return self.power_of(builder, first, *span),
            _ => {
                let message = format!("`{function}` of `{first}` is not a voltage, a current or a power");
                return Err(Diagnostic::error(message).at(*span));
            }
        };
        let whole = builder.input(input);
        Ok(component.map_or(whole, |component| builder.unary(component, whole)))
    }

    fn voltage(&self, first: &str, second: Option<&str>, span: Span) -> Result<Quantity> {
        // PSpice's `v(r1)` is across the element.
        if let (None, None, Some(id)) = (second, self.netlist.find_node(first), self.netlist.find_element(first))
            && let [plus, minus] = self.netlist.element(id).nodes[..]
        {
            return Ok(Quantity::Voltage(plus, minus));
        }
        Ok(Quantity::Voltage(self.node(first, span)?, self.node(second.unwrap_or("0"), span)?))
    }

    /// PSpice's `vc(q1)` and `vbe(q1)`, where `labels` name one or two terminals of a transistor.
    fn terminal_voltage(&self, element: &str, labels: &str) -> Option<Quantity> {
        let id = self.netlist.find_element(element).filter(|&id| self.netlist.element(id).nodes.len() > 2)?;
        let node = |label| Some(self.netlist.element(id).nodes[self.netlist.terminal_index(id, label)?]);
        let (plus, minus) = labels.split_at_checked(1)?;
        Some(Quantity::Voltage(node(plus)?, if minus.is_empty() { NodeId::GROUND } else { node(minus)? }))
    }

    /// ngspice's `vd(r1)`, `vd(m1:d:s)` and `vd(m1:d, m2:g)`.
    fn difference(&self, first: &str, second: Option<&str>, span: Span) -> Result<Quantity> {
        let own = first.rsplit_once(':').filter(|(plus, _)| second.is_none() && self.terminal(plus).is_some());
        let Some((plus, label)) = own else { return self.voltage(first, second, span) };
        let minus = format!("{}:{label}", plus.rsplit_once(':').unwrap_or_default().0);
        self.voltage(plus, Some(if label == "0" { label } else { &minus }), span)
    }

    /// The power that an element absorbs, or all the elements of a subcircuit's instance together.
    fn power_of(&self, builder: &mut ProgramBuilder<ProbeInput>, name: &str, span: Span) -> Result<Slot> {
        let prefix = format!("{name}.");
        let inside = |&id: &ElementId| self.netlist.element_name(id).starts_with(&prefix);
        match self.element(name, span) {
            Err(_) if self.netlist.element_ids().any(|id| inside(&id)) => {
                Ok(self.sum_of_powers(builder, self.netlist.element_ids().filter(inside)))
            }
            found => Ok(self.power(builder, found?)),
        }
    }

    /// HSPICE's `power`: what the independent sources deliver.
    fn total_power(&self, builder: &mut ProgramBuilder<ProbeInput>) -> Slot {
        let is_source = |&id: &ElementId| {
            matches!(self.netlist.element(id).kind, ElementKind::VoltageSource | ElementKind::CurrentSource)
        };
        let absorbed = self.sum_of_powers(builder, self.netlist.element_ids().filter(is_source));
        builder.unary(Unary::Negate, absorbed)
    }

    fn sum_of_powers(&self, builder: &mut ProgramBuilder<ProbeInput>, ids: impl Iterator<Item = ElementId>) -> Slot {
        ids.fold(builder.constant(0.0), |sum, id| {
            let power = self.power(builder, id);
            builder.binary(Binary::Add, sum, power)
        })
    }

    /// The current into a terminal, which is given by `label`, or in `name` as `q1:b`, or is else the first.
    fn current(&self, name: &str, label: &str, span: Span) -> Result<Quantity> {
        let (element, label) = match name.rsplit_once(':') {
            Some(split) if label.is_empty() && self.netlist.find_element(name).is_none() => split,
            _ => (name, if label.is_empty() { "1" } else { label }),
        };
        let id = self.element(element, span)?;
        let index = self.netlist.terminal_index(id, label);
        let missing = || Diagnostic::error(format!("`{element}` has no terminal `{label}`")).at(span);
        Ok(Quantity::Current(id, index.ok_or_else(missing)?))
    }

    /// The power that an element absorbs: the sum over its ports of voltage times current. A transistor's ports are
    /// taken against its emitter or source.
    fn power(&self, builder: &mut ProgramBuilder<ProbeInput>, id: ElementId) -> Slot {
        let element = self.netlist.element(id);
        let ports = self.netlist.form(element).ports.iter().filter(|&&(a, b)| a.max(b) < element.nodes.len());
        ports.fold(builder.constant(0.0), |sum, &(terminal, reference)| {
            let voltage = Quantity::Voltage(element.nodes[terminal], element.nodes[reference]);
            let [v, i] = [voltage, Quantity::Current(id, terminal)].map(|q| builder.input(ProbeInput::Quantity(q)));
            let product = builder.binary(Binary::Multiply, v, i);
            builder.binary(Binary::Add, sum, product)
        })
    }
}

/// Whether it names a result of a noise analysis, which LTspice writes like a voltage: `v(onoise)`.
pub(super) fn is_noise(name: &str) -> bool {
    name.starts_with("onoise") || name.starts_with("inoise")
}
