//! Element cards: what they all share, and those that only name nodes and a model.

use smallvec::SmallVec;

use super::Expander;
use super::references::Pending;
use super::scope::insert_prefixed;
use crate::netlist::expression::{Program, Symbol};
use crate::netlist::text::Cursor;
use crate::netlist::{Diagnostic, Element, ElementId, Kind, Model, Parameter, Result, Span, parse_number};

/// Their values are words, and change no equation.
pub const TEXT_PARAMETERS: [&str; 5] = ["mfg", "pn", "type", "version", "part"];

/// Those of a short MOSFET card that stay with the element. The others make its model.
pub const INSTANCE_PARAMETERS: [&str; 20] = [
    "l", "w", "ad", "as", "pd", "ps", "nrd", "nrs", "off", "on", "ic", "ic2", "ic3", "temp", "dtemp", "area", "pj",
    "tc1", "tc2", "scale",
];

/// The names under which a card may give [`Element::value`].
pub fn value_labels(kind: Kind) -> &'static [&'static str] {
    match kind {
        Kind::Resistor => &["r", "res", "resistance", "value"],
        Kind::Capacitor => &["c", "cap", "capacitance", "value"],
        Kind::Inductor => &["l", "inductance", "value"],
        Kind::Coupling => &["k", "coefficient"],
        Kind::VoltageSource | Kind::CurrentSource => &["dc", "dcv0"],
        Kind::Vcvs | Kind::Vccs | Kind::Cccs | Kind::Ccvs => &["gain"],
        Kind::Diode | Kind::Bjt | Kind::Jfet => &["area"],
        _ => &[],
    }
}

pub fn check_multiplier(copies: f64, span: Span) -> Result<f64> {
    if copies > 0.0 { Ok(copies) } else { Err(Diagnostic::error("the multiplier `m` must be above zero").at(span)) }
}

/// An element while its card is read.
pub struct Draft<'a> {
    pub name: &'a str,
    pub cursor: Cursor<'a>,
    pub element: Element,
    /// The elements that it names.
    pub references: Vec<(String, Span)>,
    pub formula: Option<Program<Symbol>>,
}

impl Draft<'_> {
    pub fn parameter(&mut self, name: &str, value: f64, span: Span) {
        self.element.detail_mut().parameters.push(Parameter { name: name.into(), value, span });
    }

    pub fn refer(&mut self, what: &str) -> Result<()> {
        let name = self.cursor.name(what)?;
        self.references.push((name.to_owned(), self.cursor.span_of(name)));
        Ok(())
    }

    pub fn unsupported(&self, what: &str) -> Diagnostic {
        self.cursor.error(self.name, format!("`{}` is {what}, which is not supported", self.name))
    }
}

/// The kind that a letter usually means, and the form of its card.
pub fn kind_of(letter: u8) -> Option<(Kind, &'static str)> {
    Some(match letter {
        b'r' => (Kind::Resistor, "Rname n+ n- ohms"),
        b'c' => (Kind::Capacitor, "Cname n+ n- farads"),
        b'l' => (Kind::Inductor, "Lname n+ n- henries"),
        b'k' => (Kind::Coupling, "Kname L1 L2 coefficient"),
        b'v' => (Kind::VoltageSource, "Vname n+ n- [DC volts] [AC magnitude] [PULSE(..), SIN(..), PWL(..)]"),
        b'i' => (Kind::CurrentSource, "Iname n+ n- [DC amperes] [AC magnitude] [PULSE(..), SIN(..), PWL(..)]"),
        b'e' => (Kind::Vcvs, "Ename n+ n- control+ control- gain"),
        b'g' => (Kind::Vccs, "Gname n+ n- control+ control- siemens"),
        b'f' => (Kind::Cccs, "Fname n+ n- Vcontrol gain"),
        b'h' => (Kind::Ccvs, "Hname n+ n- Vcontrol ohms"),
        b'b' => (Kind::FormulaVoltage, "Bname n+ n- V=expression, or I=expression"),
        b'd' => (Kind::Diode, "Dname anode cathode model"),
        b'q' => (Kind::Bjt, "Qname collector base emitter [substrate] model"),
        b'j' => (Kind::Jfet, "Jname drain gate source model"),
        b'm' => (Kind::Mosfet, "Mname drain gate source bulk model L=.. W=.."),
        b's' => (Kind::VoltageSwitch, "Sname n+ n- control+ control- model"),
        b'w' => (Kind::CurrentSwitch, "Wname n+ n- Vcontrol model"),
        b't' => (Kind::Line, "Tname a+ a- b+ b- Z0=ohms TD=seconds"),
        _ => return None,
    })
}

fn no_such_element(name: &str, cursor: &Cursor) -> Diagnostic {
    let device = match name.as_bytes()[0] {
        b'a' => "an XSPICE code model or an LTspice special function",
        b'n' => "a Verilog-A or numerical device",
        b'o' => "a lossy transmission line (LTRA)",
        b'p' => "a coupled line or a port",
        b'u' => "a digital device or a distributed RC line (URC)",
        b'y' => "a lossy line (TXL) or a Xyce device",
        b'z' => "a MESFET or an IGBT",
        b'+' => return Diagnostic::warning("this line continues no card, and is skipped").at(cursor.card().span()),
        _ => {
            let hint = "a card starts with an element's letter or a dot, and a comment with `*`";
            return cursor.error(name, "this line is not a card").hint(hint);
        }
    };
    cursor.error(name, format!("`{name}` is {device}, which is not supported"))
}

impl Expander<'_> {
    pub(super) fn element<'a>(&mut self, name: &'a str, cursor: Cursor<'a>) -> Result<()> {
        let (kind, form) = kind_of(name.as_bytes()[0]).ok_or_else(|| no_such_element(name, &cursor))?;
        let element = Element { kind, nodes: SmallVec::new(), value: None, span: cursor.card().span(), detail: None };
        let mut draft = Draft { name, cursor, element, references: Vec::new(), formula: None };
        self.read_element(&mut draft).map_err(|fault| match fault.hint {
            None if fault.message.contains("expected") => fault.hint(format!("the card's form is: {form}")),
            _ => fault,
        })?;

        let Draft { mut element, references, formula, .. } = draft;
        let scope = &self.scopes[self.scopes.len() - 1];
        if scope.multiplier != 1.0 {
            element.detail_mut().multiplier *= scope.multiplier;
        }
        let (id, is_new) = insert_prefixed(&mut self.element_names, &mut self.scratch, &scope.place.prefix, name);
        if !is_new {
            let (sources, first) = (&self.deck.sources, self.elements[id as usize].span);
            let hint = format!("the first is at {}:{}", sources.path(first.file).display(), sources.locate(first).line);
            return Err(cursor.error(name, format!("there is already an element named `{name}`")).hint(hint));
        }
        if formula.is_some() || !references.is_empty() {
            self.pending.push(Pending::Element { id: ElementId(id), place: scope.place.clone(), references, formula });
        }
        self.elements.push(element);
        Ok(())
    }

    fn read_element(&mut self, draft: &mut Draft) -> Result<()> {
        if draft.element.kind != Kind::Coupling {
            self.terminals(draft, 2)?;
        }
        match draft.element.kind {
            Kind::Resistor | Kind::Capacitor | Kind::Inductor => return self.passive(draft),
            Kind::VoltageSource | Kind::CurrentSource => return self.source(draft),
            Kind::Mosfet => return self.mosfet(draft),
            Kind::Coupling => self.coupling(draft)?,
            Kind::Vcvs | Kind::Vccs | Kind::Cccs | Kind::Ccvs => self.controlled(draft)?,
            Kind::Diode => self.model_and_area(draft)?,
            Kind::Jfet => self.terminals(draft, 1).and_then(|()| self.model_and_area(draft))?,
            Kind::Bjt => self.bipolar(draft)?,
            Kind::VoltageSwitch | Kind::CurrentSwitch => {
                match draft.element.kind {
                    Kind::VoltageSwitch => self.terminals(draft, 2)?,
                    _ => draft.refer("the controlling source")?,
                }
                draft.element.detail_mut().model = Some(self.model(&mut draft.cursor)?);
            }
            Kind::Line => self.terminals(draft, 2)?,
            Kind::FormulaVoltage | Kind::FormulaCurrent | Kind::OpAmp => self.behavioural(draft)?,
        }
        self.parameters(draft)
    }

    pub(super) fn terminals(&mut self, draft: &mut Draft, count: usize) -> Result<()> {
        for _ in 0..count {
            let name = draft.cursor.name("a node")?;
            draft.element.nodes.push(self.node(name));
        }
        Ok(())
    }

    /// The rest of the card.
    pub(super) fn parameters(&mut self, draft: &mut Draft) -> Result<()> {
        while !draft.cursor.skip_brackets().at_end() {
            self.parameter(draft)?;
        }
        Ok(())
    }

    /// `name=value`, `name=value,value...` or a flag.
    pub(super) fn parameter(&mut self, draft: &mut Draft) -> Result<()> {
        let cursor = &mut draft.cursor;
        let Some(name) = cursor.assignment().or_else(|| cursor.keyword(&["tc", "ic", "area"])) else {
            if let Some(flag) = cursor.keyword(&["off", "on", "noiseless", "load"]) {
                let span = cursor.span_of(flag);
                draft.parameter(flag, 1.0, span);
            } else if cursor.skip_spaces().rest().starts_with('*') && !cursor.over(&cursor.rest()[1..]).at_value() {
                let warning = Diagnostic::warning("the rest of this card is taken as a comment");
                self.report.add(warning.at(cursor.span_of(cursor.rest())).hint("after a card, start one with `;`"));
                cursor.skip_rest();
            } else if cursor.keyword(&["g2", "ohm", "ohms", "nojacob"]).is_none() {
                cursor.finish()?;
            }
            return Ok(());
        };
        let span = cursor.span_of(name);
        if TEXT_PARAMETERS.contains(&name) {
            cursor.field();
        } else if matches!(name, "laplace" | "file" | "wavefile" | "scopedata") {
            return Err(draft.unsupported(&format!("a source with `{name}=`")));
        } else if matches!(name, "tc" | "ic") {
            let first = self.environment.value(cursor.skip_brackets(), "a value")?;
            let others = self.environment.values(cursor)?;
            draft.parameter(name, first, span);
            others.into_iter().zip(2..).for_each(|(value, n)| draft.parameter(&format!("{name}{n}"), value, span));
        } else {
            let value = self.environment.lone_value(cursor, "a value")?;
            match name {
                "m" => draft.element.detail_mut().multiplier = check_multiplier(value, span)?,
                _ if value_labels(draft.element.kind).contains(&name) => draft.element.value = Some(value),
                _ => draft.parameter(name, value, span),
            }
        }
        Ok(())
    }

    fn model_and_area(&mut self, draft: &mut Draft) -> Result<()> {
        self.check_node_count(draft)?;
        draft.element.detail_mut().model = Some(self.model(&mut draft.cursor)?);
        if self.environment.at_value(draft.cursor) {
            draft.element.value = Some(self.environment.lone_value(&mut draft.cursor, "an area")?);
        }
        Ok(())
    }

    /// The word after the emitter is the substrate, unless it is the model.
    fn bipolar(&mut self, draft: &mut Draft) -> Result<()> {
        self.terminals(draft, 1)?;
        let mut ahead = draft.cursor;
        if let (Some(fourth), Some(fifth)) = (ahead.positional(), ahead.positional()) {
            let is_area = fifth == "off" || parse_number(fifth).is_some() && parse_number(fourth).is_none();
            if self.has_model(fifth) || !(self.has_model(fourth) || is_area) {
                draft.cursor.positional();
                draft.element.nodes.push(self.node(fourth.trim_start_matches('[').trim_end_matches(']')));
            }
        }
        self.model_and_area(draft)
    }

    fn mosfet(&mut self, draft: &mut Draft) -> Result<()> {
        self.terminals(draft, 1)?;
        let mut ahead = draft.cursor;
        let (fourth, fifth) = (ahead.positional(), ahead.positional());
        if fourth.is_some_and(|word| self.has_model(word)) && !fifth.is_some_and(|word| self.has_model(word)) {
            let model = self.model(&mut draft.cursor)?;
            return Err(match &*self.models[model.0 as usize].kind {
                "vdmos" => draft.unsupported("a VDMOS power transistor"),
                _ => draft.cursor.error(draft.name, "expected four nodes before the MOSFET's model, found three"),
            });
        }
        self.terminals(draft, 1)?;
        if fifth.is_none() {
            return self.short_mosfet(draft);
        }
        self.check_node_count(draft)?;
        let name = draft.cursor.name("a model's name")?;
        let bins = self.bins(name);
        if bins.is_empty() {
            draft.element.detail_mut().model = Some(self.model_named(name, &draft.cursor)?);
        }
        // SPICE2 lets the length and width go without their names.
        for name in ["l", "w"] {
            if draft.cursor.at_value() {
                let value = self.environment.lone_value(&mut draft.cursor, "a length")?;
                draft.parameter(name, value, draft.element.span);
            }
        }
        self.parameters(draft)?;
        if !bins.is_empty() {
            let bin = self.fitting_bin(draft, name, &bins)?;
            draft.element.detail_mut().model = Some(self.model_named(bin, &draft.cursor)?);
        }
        Ok(())
    }

    /// Thermal and body nodes stand where the model's name is expected.
    fn check_node_count(&self, draft: &Draft) -> Result<()> {
        let mut ahead = draft.cursor;
        let found = std::iter::from_fn(|| ahead.positional()).enumerate().find(|(_, word)| self.has_model(word));
        let Some((surplus @ 1.., name)) = found else { return Ok(()) };
        if self.unplaced_model(name, &draft.cursor)?.kind == "vdmos" {
            return Err(draft.unsupported("a VDMOS power transistor"));
        }
        let most = draft.element.nodes.len();
        let message = format!("`{}` has {} nodes before its model, and the most is {most}", draft.name, most + surplus);
        Err(draft.cursor.error(draft.name, message).hint("thermal and body nodes are not supported"))
    }

    /// `MNname d g s b L= W= K= Vt=`: level 1, with a model of its own.
    fn short_mosfet(&mut self, draft: &mut Draft) -> Result<()> {
        let no_model = draft.cursor.expected("a model's name");
        self.parameters(draft)?;
        let detail = draft.element.detail_mut();
        let (own, mut parameters): (Vec<_>, Vec<_>) =
            detail.parameters.drain(..).partition(|parameter| INSTANCE_PARAMETERS.contains(&&*parameter.name));
        detail.parameters = own;
        for (short, full) in [("k", "kp"), ("vt", "vto"), ("vth", "vto")] {
            parameters.iter_mut().filter(|given| *given.name == *short).for_each(|given| given.name = full.into());
        }
        let kind = match draft.name.get(..2) {
            Some("mn") if !parameters.is_empty() => "nmos",
            Some("mp") if !parameters.is_empty() => "pmos",
            _ => return Err(no_model),
        };
        let model = Model { name: draft.name.to_owned(), kind: kind.to_owned(), parameters, span: draft.element.span };
        draft.element.detail_mut().model = Some(self.add_model(model));
        Ok(())
    }
}
