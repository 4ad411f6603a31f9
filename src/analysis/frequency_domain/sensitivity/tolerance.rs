//! First-order tolerance analysis: how far a response can deviate, given the tolerances of the components.
//!
//! With a relative tolerance `t` on each variable `p`, the worst case is the sum of `|t p dphi/dp|`, and the root sum
//! square is the root of the sum of their squares.

use num_complex::Complex64;

use super::{SensitivityPoint, SensitivityVariable, VariableOrigin};
use crate::netlist::{ElementKind, Netlist};

/// Relative tolerances, each with the pattern of names that it applies to. Of two that match, the later counts.
#[derive(Clone, Debug, PartialEq)]
pub struct Tolerances(Vec<(String, f64)>);

impl Default for Tolerances {
    fn default() -> Self {
        Self(vec![("r".into(), 0.01), ("c".into(), 0.05), ("l".into(), 0.05)])
    }
}

impl std::fmt::Display for Tolerances {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let words: Vec<_> =
            self.0.iter().map(|(name, share)| format!("{name}={}%", (share * 1e8).round() / 1e6)).collect();
        out.write_str(&words.join(" "))
    }
}

/// Whether a pattern matches a variable. `r`, `c` and `l` match the values of all resistors, capacitors and inductors,
/// and one `*` matches any text.
fn matches_pattern(pattern: &str, variable: &SensitivityVariable, netlist: &Netlist) -> bool {
    let kind = if let VariableOrigin::Value(id) = variable.origin { Some(netlist.element(id).kind) } else { None };
    match (pattern, pattern.split_once('*')) {
        (_, Some((start, end))) => variable.name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        ("r", _) => kind == Some(ElementKind::Resistor),
        ("c", _) => kind == Some(ElementKind::Capacitor),
        ("l", _) => kind == Some(ElementKind::Inductor),
        _ => variable.name == pattern,
    }
}

impl Tolerances {
    /// Reads a list such as `r=1% c=5% r3=0.1% *:bf=30%`.
    pub fn parse(text: &str, variables: &[SensitivityVariable], netlist: &Netlist) -> Result<Self, String> {
        let rule = |word: &str| {
            let (name, percent) = word.split_once('=').ok_or_else(|| format!("`{word}` is not NAME=PERCENT"))?;
            let percent = percent.trim_end_matches('%').parse::<f64>().ok().filter(|it| (0.0..=100.0).contains(it));
            if !["r", "c", "l"].contains(&name) && !variables.iter().any(|it| matches_pattern(name, it, netlist)) {
                return Err(format!("nothing is named `{name}`"));
            }
            Ok((name.to_owned(), percent.ok_or_else(|| format!("`{word}` needs a percentage up to 100"))? / 100.0))
        };
        text.to_lowercase().split_whitespace().map(rule).collect::<Result<_, _>>().map(Self)
    }

    /// The relative tolerance of a variable. Zero if no pattern matches it.
    pub fn of(&self, variable: &SensitivityVariable, netlist: &Netlist) -> f64 {
        self.0.iter().rfind(|(pattern, _)| matches_pattern(pattern, variable, netlist)).map_or(0.0, |&(_, share)| share)
    }
}

/// The deviation of a response. The real parts are relative changes of magnitude, and the imaginary parts changes of
/// phase in radians.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ToleranceSpread {
    /// With every variable at the end of its tolerance, in the worst direction.
    pub worst: Complex64,
    /// The root sum square.
    pub rss: Complex64,
}

impl SensitivityPoint {
    /// `deviations` holds each variable's value times its tolerance.
    pub fn spread(&self, deviations: &[f64]) -> ToleranceSpread {
        let (mut worst, mut squares, per_response) = (Complex64::ZERO, Complex64::ZERO, self.relative(Complex64::ONE));
        for (slope, deviation) in self.derivatives.iter().zip(deviations) {
            let Complex64 { re, im } = slope * deviation * per_response;
            worst += Complex64::new(re.abs(), im.abs());
            squares += Complex64::new(re * re, im * im);
        }
        ToleranceSpread { worst, rss: Complex64::new(squares.re.sqrt(), squares.im.sqrt()) }
    }
}
