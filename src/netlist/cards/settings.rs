//! `.options`, `.temp` and `.method`.

use crate::linalg::{Preconditioner, SolverKind};
use crate::netlist::expression::{ABSOLUTE_ZERO, Environment};
use crate::netlist::read::{Directive, OutlineItem};
use crate::netlist::text::{Card, Cursor};
use crate::netlist::{Continuation, Damping, Deck, Diagnostic, Formulation, Integration, Options, Result, SweepMethod};

const INTEGRATIONS: &[(&str, Integration)] = &[
    ("trap", Integration::Trapezoidal),
    ("tr", Integration::Trapezoidal),
    ("trapezoidal", Integration::Trapezoidal),
    ("trapezoid", Integration::Trapezoidal),
    ("modtrap", Integration::Trapezoidal),
    ("be", Integration::BackwardEuler),
    ("euler", Integration::BackwardEuler),
    ("gear", Integration::Gear2),
    ("gear2", Integration::Gear2),
    ("bdf", Integration::Gear2),
    ("fe", Integration::ForwardEuler),
];

const FORMULATIONS: &[(&str, Formulation)] = &[("mna", Formulation::Mna), ("two-graph", Formulation::TwoGraph)];

const SWEEPS: &[(&str, SweepMethod)] = &[("natural", SweepMethod::Natural), ("arclength", SweepMethod::ArcLength)];

/// Options of other simulators that change their results, and have no counterpart here. Each has what to use instead.
const UNSUPPORTED_OPTIONS: &[(&str, &str)] = &[
    ("savecurrents", "name the currents on a `.probe` card"),
    ("noopiter", "`continuation=gmin` skips plain Newton"),
    ("accurate", "lower `reltol` for more accuracy"),
    ("runlvl", "lower `reltol` for more accuracy"),
];

/// Options that tune another simulator's solver. Those on one card share a warning.
const TUNING_OPTIONS: &str =
    "pivtol pivrel gminsteps srcsteps srcstep stepgmin itl3 itl6 lvltim advconv noopac trytocompact";

/// Options that control another simulator's listing, memory or limits. They are accepted without a warning.
const IGNORED_OPTIONS: &str = "acct noacct list node nopage nomod noecho nobias noinit norefvalue opts expand library width \
    limpts limtim cptime numdgt measdgt ingold post probe brief co nowarn warn plotwinsize plotreltol plotvntol \
    plotabstol filetype keepopinfo lvlcod itl5 klu sparse spd iter custom seed seedinfo maxwarns \
    captab fastaccess meascplxfmt measout measform lis_new parser";

/// The package names that start Xyce's `.options` cards. As in ngspice, the name is skipped and the options after it
/// apply.
const XYCE_PACKAGES: &str = "device nonlin nonlin-tran timeint loca linsol output restart parser measure sensitivity";

/// The values that a numeric option accepts.
#[derive(Clone, Copy)]
enum ValidRange {
    Positive,
    NotNegative,
    NotZero,
    Celsius,
    /// Above zero and below this.
    Below(f64),
}

type OptionSetter = fn(&mut Options, f64);

const NUMERIC_OPTIONS: &[(&str, ValidRange, OptionSetter)] = &[
    ("reltol", ValidRange::Below(1.0), |options, value| options.reltol = value),
    ("abstol", ValidRange::Positive, |options, value| options.abstol = value),
    ("vntol", ValidRange::Positive, |options, value| options.vntol = value),
    ("chgtol", ValidRange::Positive, |options, value| options.chgtol = value),
    ("trtol", ValidRange::Positive, |options, value| options.trtol = value),
    ("gmin", ValidRange::NotNegative, |options, value| options.gmin = value),
    ("gshunt", ValidRange::NotNegative, |options, value| options.gshunt = value),
    ("rshunt", ValidRange::Positive, |options, value| options.gshunt = 1.0 / value),
    ("cshunt", ValidRange::NotNegative, |options, value| options.cshunt = value),
    ("temp", ValidRange::Celsius, |options, value| options.temp = value),
    ("tnom", ValidRange::Celsius, |options, value| options.tnom = value),
    ("itl1", ValidRange::Positive, |options, value| options.itl1 = value.ceil() as usize),
    ("itl2", ValidRange::Positive, |options, value| options.itl2 = value.ceil() as usize),
    ("itl4", ValidRange::Positive, |options, value| options.itl4 = value.ceil() as usize),
    ("defl", ValidRange::Positive, |options, value| options.defl = Some(value)),
    ("defw", ValidRange::Positive, |options, value| options.defw = Some(value)),
    ("defad", ValidRange::NotNegative, |options, value| options.defad = value),
    ("defas", ValidRange::NotNegative, |options, value| options.defas = value),
    ("scale", ValidRange::Positive, |options, value| options.scale = value),
    ("gamma", ValidRange::Positive, |options, value| options.gamma = value),
    ("kappa", ValidRange::Positive, |options, value| options.kappa = value),
    ("kick", ValidRange::NotZero, |options, value| options.kick = Some(value)),
    ("itol", ValidRange::Below(1.0), |options, value| options.solver.tolerance = Some(value)),
    ("omega", ValidRange::Below(2.0), |options, value| options.solver.omega = Some(value)),
    ("restart", ValidRange::Positive, |options, value| options.solver.restart = Some(value.ceil() as usize)),
    ("maxiter", ValidRange::Positive, |options, value| options.solver.max_iterations = Some(value.ceil() as usize)),
];

/// The options that [`OptionsReader::option`] matches by name. The list serves only spelling suggestions.
const OTHER_OPTIONS: &str = "method solver precond damping continuation sweep formulation fixedstep bypass maxord";

pub fn check_temperature(celsius: f64) -> Result<()> {
    if celsius > ABSOLUTE_ZERO {
        Ok(())
    } else {
        Err(Diagnostic::error(format!("{celsius} °C is not above absolute zero")))
    }
}

/// Applies the deck's option cards in their order, then `overrides`, to the defaults.
pub fn read_options(
    deck: &Deck,
    items: &[&OutlineItem],
    environment: &Environment,
    overrides: &[(String, String)],
) -> Options {
    let mut settings = OptionsReader { environment, options: Options::default(), first_order: false };
    let mut temperature = None;
    for &item in items {
        let OutlineItem::Command(directive @ (Directive::Options | Directive::Method | Directive::Temperature), span) =
            *item
        else {
            continue;
        };
        let card = deck.card(span);
        let mut cursor = card.cursor();
        cursor.word();
        match directive {
            Directive::Options => settings.card(cursor, |fault| fault),
            Directive::Method => _ = environment.report.warn_and_skip(settings.method(cursor), "the card"),
            _ => temperature = environment.report.check(settings.temperature(cursor)),
        }
    }
    // As in ngspice, `.temp` outranks `.options temp`.
    settings.options.temp = temperature.unwrap_or(settings.options.temp);
    if settings.first_order && settings.options.integration != Integration::ForwardEuler {
        settings.options.integration = Integration::BackwardEuler;
    }
    for (name, value) in overrides {
        let card = Card::detached(&if value.is_empty() { name.clone() } else { format!("{name}={value}") });
        settings.card(card.cursor(), |fault| fault.at(None));
    }
    settings.options
}

struct OptionsReader<'a> {
    environment: &'a Environment<'a>,
    options: Options,
    /// `maxord=1` was given, which turns any implicit method into backward Euler.
    first_order: bool,
}

/// Reads the value of the option `name`, which must be one of the words in `table`.
fn choice<T: Copy>(cursor: &mut Cursor, name: &str, table: &[(&str, T)]) -> Result<T> {
    let word = cursor.field();
    table.iter().find(|(known, _)| Some(*known) == word).map(|(_, value)| *value).ok_or_else(|| {
        let names: Vec<&str> = table.iter().map(|(known, _)| *known).collect();
        let message = format!("`{}` is not a choice for `{name}`", word.unwrap_or_default());
        cursor.error(word.unwrap_or(cursor.rest()), message).hint(format!("the choices: {}", names.join(", ")))
    })
}

impl OptionsReader<'_> {
    /// Reads a list of options. `locate` is applied to each diagnostic, so that those of an override can drop their
    /// span.
    fn card(&mut self, mut cursor: Cursor, locate: fn(Diagnostic) -> Diagnostic) {
        let (report, mut unknown, mut tuning) = (self.environment.report, Vec::new(), Vec::new());
        let mut ahead = cursor;
        let is_package = |word| XYCE_PACKAGES.split(' ').any(|package| package == word);
        let is_xyce = ahead.positional().is_some_and(is_package) && !ahead.at_value();
        if is_xyce {
            cursor = ahead;
        }
        while !cursor.skip_brackets().at_end() {
            let Some(name) = cursor.word() else {
                return report.add(locate(cursor.expected("an option's name")));
            };
            let has_value = cursor.eat('=') || cursor.at_value();
            let mut value = cursor;
            if has_value {
                cursor.field();
            }
            match self.option(name, has_value, &mut value) {
                Ok(true) => {}
                Ok(false) if TUNING_OPTIONS.split(' ').any(|known| known == name) => tuning.push(name),
                Ok(false) => match UNSUPPORTED_OPTIONS.iter().find(|(known, _)| *known == name) {
                    Some((_, instead)) => {
                        let warning = Diagnostic::warning(format!("the option `{name}` has no effect here"));
                        report.add(locate(warning.at(cursor.span_of(name)).hint(*instead)));
                    }
                    None => unknown.push(name),
                },
                // The same names take other values in Xyce.
                Err(fault) if is_xyce => _ = report.warn_and_skip::<()>(Err(locate(fault)), "the option"),
                Err(fault) => report.add(locate(fault)),
            }
            if value.rest().len() < cursor.rest().len() {
                cursor = value;
            }
        }
        if let Some(&first) = tuning.first() {
            let warning = Diagnostic::warning(format!("this solver tuning has no effect here: {}", tuning.join(", ")));
            let hint = "the solver chooses its own pivots and steps; `continuation` and `damping` steer it";
            report.add(locate(warning.at(cursor.span_of(first)).hint(hint)));
        }
        if let [first, ref others @ ..] = unknown[..] {
            let what = if others.is_empty() { "this option is" } else { "these options are" };
            let warning = Diagnostic::warning(format!("{what} unknown and ignored: {}", unknown.join(", ")));
            let known = NUMERIC_OPTIONS.iter().map(|(known, ..)| *known).chain(OTHER_OPTIONS.split(' '));
            report.add(locate(warning.at(cursor.span_of(first)).suggest(first, known)));
        }
    }

    /// Sets one option from the value at the cursor. Returns false if the name is unknown.
    fn option(&mut self, name: &str, has_value: bool, cursor: &mut Cursor) -> Result<bool> {
        let options = &mut self.options;
        if let Some(&(_, range, set)) = NUMERIC_OPTIONS.iter().find(|(known, ..)| *known == name) {
            let start = *cursor;
            if !has_value {
                return Err(cursor.error(name, format!("`{name}` needs a value")));
            }
            let value = self.environment.single_value(cursor, "a value")?;
            let (holds, wanted) = match range {
                ValidRange::Positive => (value > 0.0, "above zero".to_owned()),
                ValidRange::NotNegative => (value >= 0.0, "of zero or more".to_owned()),
                ValidRange::NotZero => (value != 0.0, "other than zero".to_owned()),
                ValidRange::Celsius => (value > ABSOLUTE_ZERO, "above absolute zero".to_owned()),
                ValidRange::Below(limit) => (value > 0.0 && value < limit, format!("between 0 and {limit}")),
            };
            if !holds {
                return Err(start.expected(&format!("a value for `{name}` {wanted}")));
            }
            set(options, value);
            return Ok(true);
        }
        let mut switch = || match cursor.keyword(&["true", "yes", "on", "false", "no", "off"]) {
            Some(word) => Ok(matches!(word, "true" | "yes" | "on")),
            None if has_value => self.environment.value(cursor, "0 or 1").map(|value| value != 0.0),
            None => Ok(true),
        };
        match name {
            "fixedstep" => options.fixed_step = switch()?,
            "wnflag" => options.bins_by_finger = switch()?,
            "bypass" => options.bypass = switch()?,
            "maxord" => self.first_order = self.environment.value(cursor, "an order")? < 2.0,
            // Xyce numbers its methods.
            "method" if cursor.keyword(&["7"]).is_some() => options.integration = Integration::Trapezoidal,
            "method" if cursor.keyword(&["8"]).is_some() => options.integration = Integration::Gear2,
            "method" => options.integration = choice(cursor, name, INTEGRATIONS)?,
            "solver" if cursor.keyword(&["norm", "alt", "klu", "sparse"]).is_some() => {}
            "solver" => options.solver.kind = choice(cursor, name, SolverKind::NAMES)?,
            "precond" => options.solver.preconditioner = Some(choice(cursor, name, Preconditioner::NAMES)?),
            "damping" => options.damping = choice(cursor, name, Damping::NAMES)?,
            // `auto` covers the kinds of continuation that Xyce numbers.
            "continuation" if cursor.at_value() => {}
            "continuation" => options.continuation = choice(cursor, name, Continuation::NAMES)?,
            "sweep" => options.sweep = choice(cursor, name, SWEEPS)?,
            "formulation" => options.formulation = choice(cursor, name, FORMULATIONS)?,
            _ => return Ok(IGNORED_OPTIONS.split(' ').any(|known| known == name)),
        }
        Ok(true)
    }

    /// Reads a `.method` card, which names either an integration method or a linear solver.
    fn method(&mut self, mut cursor: Cursor) -> Result<()> {
        match choice(&mut { cursor }, ".method", INTEGRATIONS) {
            Ok(integration) => self.options.integration = integration,
            Err(_) => self.options.solver.kind = choice(&mut cursor, ".method", SolverKind::NAMES)?,
        }
        Ok(())
    }

    /// Checks a `.temp` card and returns its first value. Several values are also read as a `.step`, with the commands.
    fn temperature(&self, mut cursor: Cursor) -> Result<f64> {
        cursor.eat('=');
        let first = self.environment.value(&mut cursor, "a temperature")?;
        let others = self.environment.values(&mut cursor)?;
        cursor.finish()?;
        others
            .into_iter()
            .chain([first])
            .try_for_each(check_temperature)
            .map_err(|fault| fault.at(cursor.card().span()))?;
        Ok(first)
    }
}
