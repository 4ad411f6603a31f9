//! Runs the decks under `tests/cases`, which state their own right answers in comments:
//!
//! ```text
//! *expect op v(2) = 0.5 +- 1e-6                  one value (also tf, and sens at DC)
//! *expect ac v(2) at 1e3 = 0.5-0.5j +- 1e-6      a value on the plot's axis
//! *expect ac abs v(2) at 1e3 = 0.707 +- 1e-3     its magnitude
//! *expect tran max v(2) in 0 1e-3 = 1 +- 0.01    the extreme (max or min) over a span
//! *expect pz pole = -1+2j +- 1e-6                some root lies there
//! *expect pz count pole = 2 +- 0                 how many there are
//! *expect printed rise = 2.2e-3 +- 1e-5          the last `rise = ...` on standard output
//! *expect error WORD...                          exit 1 or 2, with each word on standard error
//! *expect warning WORD...                        exit 0, with each word on standard error
//! *expect quiet                                  no warning at all
//! ```

pub mod common;

use std::path::Path;

use common::{Plot, Run, canonical, simulate_file};
use num_complex::Complex64;

fn number(word: &str) -> f64 {
    word.parse().unwrap_or_else(|_| panic!("{word} is not a number"))
}

/// The value that the words before `=` describe.
fn observe(plot: &Plot, words: &[&str], want: Complex64) -> Option<Complex64> {
    let roots = |name: &str| {
        let roots = plot.vectors.iter().filter(|(known, _)| canonical(known).starts_with(name));
        roots.map(|(_, values)| values[0]).collect::<Vec<_>>()
    };
    match *words {
        ["count", name] => Some((roots(name).len() as f64).into()),
        [name] if plot.kind() == "pz" => {
            roots(name).into_iter().min_by(|a, b| (a - want).norm().total_cmp(&(b - want).norm()))
        }
        ["abs", ref rest @ ..] => observe(plot, rest, want).map(|value| value.norm().into()),
        [extreme @ ("max" | "min"), name, "in", low, high] => {
            let points = plot.axis().into_iter().zip(plot.find(name)?);
            let span = points.filter(|(x, _)| (number(low)..=number(high)).contains(x)).map(|(_, value)| value.re);
            span.reduce(if extreme == "max" { f64::max } else { f64::min }).map(Complex64::from)
        }
        [name, "at", x] => plot.find(name).map(|_| plot.at(name, number(x))),
        [name] => plot.find(name)?.first().copied(),
        _ => panic!("cannot read the claim {words:?}"),
    }
}

fn check(claim: &str, run: &Run, deck: &Path) -> Result<(), String> {
    let words: Vec<&str> = claim.split_whitespace().collect();
    let codes: &[i32] = if words[0] == "error" { &[1, 2] } else { &[0] };
    if !run.code.is_some_and(|code| codes.contains(&code)) {
        return Err(format!("exit {:?}\n{}", run.code, run.stderr));
    }
    // Neither the file's name nor a quoted claim counts as the message.
    let said = run.stderr.replace(deck.to_str().unwrap(), "").replace(deck.file_name().unwrap().to_str().unwrap(), "");
    let said = said.lines().filter(|line| !line.contains("*expect")).collect::<Vec<_>>().join("\n").to_lowercase();
    match words[..] {
        ["quiet"] if said.contains("warning") => Err(said),
        ["quiet"] => Ok(()),
        ["error" | "warning", ..] => match words.iter().find(|word| !said.contains(&word.to_lowercase())) {
            Some(word) => Err(format!("no {word:?} in\n{said}")),
            None => Ok(()),
        },
        ["printed", name, "=", want, "+-", tolerance] => {
            let value = |line: &str| {
                let (label, rest) = line.split_once('=')?;
                label.trim().eq_ignore_ascii_case(name).then(|| rest.split_whitespace().next().map(number))?
            };
            let got = run.stdout.lines().rev().find_map(value).ok_or("it was not printed")?;
            if (got - number(want)).abs() <= number(tolerance) { Ok(()) } else { Err(format!("got {got}")) }
        }
        [kind, ref subject @ .., "=", want, "+-", tolerance] => {
            let want: Complex64 = want.parse().unwrap();
            let plot = run.plots.iter().find(|plot| plot.kind() == kind).ok_or("no such plot")?;
            let got = observe(plot, subject, want).ok_or("no such value")?;
            if (got - want).norm() <= number(tolerance) { Ok(()) } else { Err(format!("got {got}")) }
        }
        _ => panic!("cannot read the claim {claim:?}"),
    }
}

fn all_hold(group: &str) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(group);
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let decks: Vec<_> = paths.filter(|path| path.extension().is_some_and(|extension| extension == "cir")).collect();
    assert!(!decks.is_empty());
    let mut faults = Vec::new();
    for deck in &decks {
        // Claims are ASCII, so dropping the zero bytes reads them in any of the decks' encodings.
        let text: String = std::fs::read(deck).unwrap().into_iter().filter(|&byte| byte != 0).map(char::from).collect();
        let claims: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("*expect ")).collect();
        assert!(!claims.is_empty(), "{} expects nothing", deck.display());
        let run = simulate_file(deck);
        for claim in claims {
            faults.extend(check(claim, &run, deck).err().map(|fault| format!("{}: {claim}: {fault}", deck.display())));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn core() {
    all_hold("core");
}

#[test]
fn dialect() {
    all_hold("dialect");
}

#[test]
fn transient() {
    all_hold("transient");
}

#[test]
fn convergence() {
    all_hold("convergence");
}

#[test]
fn smallsignal() {
    all_hold("smallsignal");
}

#[test]
fn script() {
    all_hold("script");
}

#[test]
fn forms() {
    all_hold("forms");
}

#[test]
fn board() {
    all_hold("board");
}

#[test]
fn start() {
    all_hold("start");
}

#[test]
fn measure() {
    all_hold("measure");
}
