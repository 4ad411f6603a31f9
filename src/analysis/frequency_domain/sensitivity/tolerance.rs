//! How far a response can stray when its parts do, to first order.
//!
//! With a tolerance `t` on each variable, the worst case is the sum of `|t p dphi/dp|`, and the root sum square is
//! the root of the sum of their squares.

use num_complex::Complex64;

use super::{Origin, Point, Variable};
use crate::netlist::{Kind, Netlist};

/// Shares, by the names that they apply to. Of two that fit, the later counts.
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

/// `r`, `c` and `l` stand for the values of a kind, and one `*` for any text.
fn fits(pattern: &str, variable: &Variable, netlist: &Netlist) -> bool {
    let kind = if let Origin::Value(id) = variable.origin { Some(netlist.element(id).kind) } else { None };
    match (pattern, pattern.split_once('*')) {
        (_, Some((start, end))) => variable.name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        ("r", _) => kind == Some(Kind::Resistor),
        ("c", _) => kind == Some(Kind::Capacitor),
        ("l", _) => kind == Some(Kind::Inductor),
        _ => variable.name == pattern,
    }
}

impl Tolerances {
    /// `r=1% c=5% r3=0.1% *:bf=30%`
    pub fn parse(text: &str, variables: &[Variable], netlist: &Netlist) -> Result<Self, String> {
        let rule = |word: &str| {
            let (name, percent) = word.split_once('=').ok_or_else(|| format!("`{word}` is not NAME=PERCENT"))?;
            let percent = percent.trim_end_matches('%').parse::<f64>().ok().filter(|it| (0.0..=100.0).contains(it));
            if !["r", "c", "l"].contains(&name) && !variables.iter().any(|it| fits(name, it, netlist)) {
                return Err(format!("nothing is named `{name}`"));
            }
            Ok((name.to_owned(), percent.ok_or_else(|| format!("`{word}` needs a percentage up to 100"))? / 100.0))
        };
        text.to_lowercase().split_whitespace().map(rule).collect::<Result<_, _>>().map(Self)
    }

    pub fn of(&self, variable: &Variable, netlist: &Netlist) -> f64 {
        self.0.iter().rfind(|(pattern, _)| fits(pattern, variable, netlist)).map_or(0.0, |&(_, share)| share)
    }
}

/// Of the magnitude as a share in the real parts, and of the phase in radians in the imaginary parts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spread {
    pub worst: Complex64,
    pub rss: Complex64,
}

impl Point {
    /// `deviations` holds each variable's value times its tolerance.
    pub fn spread(&self, deviations: &[f64]) -> Spread {
        let (mut worst, mut squares, per_response) = (Complex64::ZERO, Complex64::ZERO, self.relative(Complex64::ONE));
        for (slope, deviation) in self.slopes.iter().zip(deviations) {
            let Complex64 { re, im } = slope * deviation * per_response;
            worst += Complex64::new(re.abs(), im.abs());
            squares += Complex64::new(re * re, im * im);
        }
        Spread { worst, rss: Complex64::new(squares.re.sqrt(), squares.im.sqrt()) }
    }
}
