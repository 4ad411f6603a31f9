//! Seeded property tests of the parsers and the evaluator, and a fuzzer of whole scripts.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;
use crate::analysis::{PlotHeader, PlotRow, Sink};
use crate::script::expression::Expression;

/// An expression with only the brackets that it needs, and its values when `x` is [`X`].
#[derive(Clone, Debug)]
struct GeneratedExpression {
    text: String,
    /// How tightly its outermost operator binds.
    precedence: u8,
    values: [f64; 3],
}

const X: [f64; 3] = [-1.5, 0.25, 2.0];

impl GeneratedExpression {
    fn within(&self, precedence: u8) -> String {
        if self.precedence < precedence { format!("({})", self.text) } else { self.text.clone() }
    }
}

type TestOperator = (&'static str, u8, fn(f64, f64) -> f64);

const OPERATORS: [TestOperator; 8] = [
    (" or ", 1, |a, b| f64::from(a != 0.0 || b != 0.0)),
    ("&", 2, |a, b| f64::from(a != 0.0 && b != 0.0)),
    (" lt ", 3, |a, b| f64::from(a < b)),
    (">=", 3, |a, b| f64::from(a >= b)),
    ("<>", 3, |a, b| f64::from(a != b)),
    ("+", 4, |a, b| a + b),
    (" -", 4, |a, b| a - b),
    ("*", 5, |a, b| a * b),
];

fn expressions() -> impl Strategy<Value = GeneratedExpression> {
    let node = |text: String, precedence, values| GeneratedExpression { text, precedence, values };
    let number = (0u8..40).prop_map(move |n| node(format!("{}m", 250 * u32::from(n)), 9, [f64::from(n) / 4.0; 3]));
    prop_oneof![number, Just(node("x".into(), 9, X))].prop_recursive(5, 32, 2, move |inner| {
        let binary =
            (inner.clone(), select(&OPERATORS[..]), inner.clone()).prop_map(move |(a, (sign, level, apply), b)| {
                let text = format!("{}{sign}{}", a.within(level), b.within(level + 1));
                node(text, level, [0, 1, 2].map(|index| apply(a.values[index], b.values[index])))
            });
        let unary = (inner, 0..5).prop_map(move |(a, kind)| match kind {
            0 => node(format!("-{}", a.within(6)), 6, a.values.map(|value| -value)),
            1 => node(format!("{}^2", a.within(8)), 7, a.values.map(|value| value * value)),
            2 => node(format!("abs({})", a.text), 9, a.values.map(f64::abs)),
            3 => node(format!("({} + 0*x)[1]", a.within(4)), 9, [a.values[1]; 3]),
            _ => node(format!("vecmax({})", a.text), 9, [a.values.into_iter().fold(f64::MIN, f64::max); 3]),
        });
        prop_oneof![3 => binary, 1 => unary]
    })
}

/// Statements, and the marks that they print.
fn blocks() -> impl Strategy<Value = (String, String)> {
    let mark = select(&['a', 'b', 'c'][..]).prop_map(|mark| (format!("echo -n {mark}\n"), mark.to_string()));
    mark.prop_recursive(4, 24, 2, |inner| {
        (inner.clone(), inner, 0..6, 0usize..4).prop_map(|((first, a), (second, b), kind, count)| match kind {
            0 => (first + &second, a + &b),
            1 => (format!("repeat {count}\n{first}end\n"), a.repeat(count)),
            2 => (format!("if {count} > 1\n{first}else\n{second}end\n"), if count > 1 { a } else { b }),
            3 => (format!("foreach w {}\n{first}continue\n{second}end\n", "w ".repeat(count)), a.repeat(count)),
            4 => (format!("while 1\n{first}if 1\nbreak\nend\n{second}end\n"), a),
            _ => (format!("dowhile 0\n{first}end\nwhile 0\n{second}end\n"), a),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn an_expression_has_the_values_of_its_tree(expression in expressions()) {
        let largest = expression.values.iter().fold(1.0, |most: f64, value| most.max(value.abs()));
        let script = "compose x values (-1.5) 0.25 2";
        assert_values(DIVIDER, script, &format!("({}) + 0*x", expression.text), &expression.values, 1e-12 * largest);
    }

    #[test]
    fn blocks_run_as_they_nest((script, marks) in blocks()) {
        prop_assert_eq!(printed(&script), marks);
    }

    #[test]
    fn the_derivative_and_the_integral_are_exact_on_any_grid(
        steps in prop::collection::vec(0.1..2.0f64, 3..12), a in -3.0..3.0f64, b in -3.0..3.0f64,
    ) {
        let x: Vec<f64> = steps.iter().scan(0.0, |sum, step| Some(std::mem::replace(sum, *sum + step))).collect();
        let script = format!("setplot new\ncompose x values {}", x.iter().map(|x| format!("{x} ")).collect::<String>());
        let slopes: Vec<f64> = x.iter().map(|x| 2.0 * a * x + b).collect();
        assert_values(DIVIDER, &script, &format!("deriv({a}*x^2 + {b}*x)"), &slopes, 1e-9);
        let areas: Vec<f64> = x.iter().map(|x| a * x * x + b * x).collect();
        assert_values(DIVIDER, &script, &format!("integ(2*{a}*x + {b})"), &areas, 1e-9);
    }

    #[test]
    fn complex_division_undoes_multiplication(parts in prop::array::uniform4(0.1..10.0f64)) {
        let [a, b, c, d] = parts;
        assert_values(DIVIDER, "", &format!("({a},-{b}) * ({c},{d}) / ({c} + i*{d})"), &[a, -b], 1e-12);
    }

    #[test]
    fn the_first_expression_of_a_list_parses_alone_to_the_same_tree(text in "[-+*/^(),?:\\[\\]@'a-cv0-2. µ]{0,24}") {
        if let Ok((first, rest)) = Expression::parse_first(&text) {
            prop_assert_eq!(Expression::parse(&text[..text.len() - rest.len()]), Ok(first));
        }
    }
}

/// Stops a script after a number of rows and events.
struct LimitedSink<'a>(usize, &'a Cancel);

impl Sink for LimitedSink<'_> {
    fn begin(&mut self, _: &Arc<PlotHeader>) {}
    fn end(&mut self, _: Completion) {}

    fn row(&mut self, _: PlotRow<'_>) {
        self.event(RunEvent::Progress(0.0));
    }

    fn event(&mut self, _: RunEvent) {
        self.0 = self.0.saturating_sub(1);
        if self.0 == 0 {
            self.1.raise();
        }
    }
}

/// Takes every file, and keeps none.
struct DiscardedFiles;

impl ScriptFiles for DiscardedFiles {
    fn open(&mut self, _: &str, _: bool) -> std::io::Result<Option<Box<dyn std::io::Write>>> {
        Ok(Some(Box::new(std::io::sink())))
    }
}

/// Lines that work, for the fuzzer to damage. Semicolons separate them.
const SEED_LINES: &str = "op; tran 0.1m 1m; ac dec 2 1 100; dc v1 0 1 0.5 r1 1k 2k 1k; noise v(out) v1 lin 2 1 2; run; \
    let a = v(out) [ 1 , 2 ] * 2; let a [ 0 ] = ( 1 , 2 ); let b = vector ( 6 ); reshape b [ 2 ] [ 3 ]; let b [ 1 ] [ 0 : 1 ] = a; \
    let time = a [[ 0 , 1 ]]; let c = deriv ( a ) ? fft ( a ) : interpolate ( b ); unlet a; compose a values 1 b; \
    compose b start = 1 stop = 3 lin = 4; cross c 1 a b; define f ( x ) x ^ 2; let a = f ( b ); settype voltage a; \
    set l = ( 1 2 ) s = out; echo $l [ 1 ] $&a {$s} $#l > f; shift l; strcmp r $s b; print a all tran1.v(in) @r1[i]; \
    print line ifft ( a ); plot a v(in) vs b xlog ylimit 0 1; asciiplot all.v(out) a; hardcopy f a polar; gnuplot f all; \
    write f a b; wrdata f all; meas tran m when v(out) = 0.5 rise = 1; meas dc m trig a val = 1 targ at = 1; \
    meas ac m max vdb(out) from = 1; fourier 1k v(in); linearize; fft v(in); psd 3 a; spec 0 2k 1k v(in); setplot new; \
    setplot previous; setscale a; setscale a b; destroy; destroy all; display; alter r1 = 2; alter @v1[pulse] = [ 0 1 0 ]; \
    altermod d is = 1p; alterparam p = 2; reset; option temp = 3; save a i(r1); show all; showmod d : is; listing e; \
    if a; else; end; end; end; while b; repeat 2; foreach s a b; dowhile 0; break; continue; label z; goto z; cd f";

const SEED_WORDS: &str = "0 -1 1e308 1e-320 0.5 3 ( ) [ ] [[ , : ? = > >> \" ' $ $& $? { } @ @d[ . \\ é İ a b c time all \
    v( v(0) const. - ^ % / not vs mean norm stddev cph sqrt db j rnd poisson avg integ group_delay unitvec sortorder min";

/// `CIRTUI_SEEDS` asks for a longer search.
#[test]
fn damaged_scripts_never_panic() {
    let circuit = format!("{DIVIDER}\nD1 out 0 d\n.model d d\n.param p=1\n.tran 0.2m 1m");
    let lines: Vec<&str> = SEED_LINES.split("; ").collect();
    let words: Vec<&str> = SEED_WORDS.split(' ').chain(SEED_LINES.split([' ', ';'])).collect();
    let (seeds, mut loaded) = (std::env::var("CIRTUI_SEEDS").map_or(150, |count| count.parse().unwrap()), 0);
    for seed in 0..seeds {
        let (mut random, mut script) =
            (fastrand::Rng::with_seed(seed), String::from("run\nlet a = v(in)\nlet b = vector(6)\n"));
        let mut depth = 0usize;
        for _ in 0..25 {
            let mut line: Vec<&str> = lines[random.usize(..lines.len())].split(' ').collect();
            for _ in 0..random.usize(..4).saturating_sub(1) {
                let word = words[if random.bool() { random.usize(..64) } else { random.usize(..words.len()) }];
                let at = random.usize(1..=line.len());
                line.splice(at..line.len().min(at + random.usize(..2)), random.bool().then_some(word));
            }
            depth += usize::from(["if", "while", "repeat", "foreach", "dowhile"].contains(&line[0]));
            depth = depth.saturating_sub(usize::from(line[0] == "end"));
            // The variable puts off a fault in an analysis until it runs, and `echo` lets the sink end any loop.
            let arguments = line[1..].join(if random.u8(..8) == 0 { "" } else { " " }).replace(" [", "[");
            script += &format!(
                "{} {arguments} {}\necho\n",
                line[0],
                if crate::script::commands::is_analysis(line[0]) { "$none" } else { "" }
            );
        }
        let script = format!("set none=\"\"\n{script}{}", "end\n".repeat(depth));
        let Some(simulation) = load(&circuit, &script) else { continue };
        loaded += 1;
        let cancel = &Cancel::default();
        let host = &mut ScriptHost { sink: &mut LimitedSink(1500, cancel), files: &mut DiscardedFiles, cancel };
        let attempt =
            std::panic::AssertUnwindSafe(|| (check(&simulation), run(&simulation, &ScriptMode::Interactive, host).0));
        assert!(std::panic::catch_unwind(attempt).is_ok(), "seed {seed}:\n{}", script.replace("echo\n", ""));
    }
    assert!(loaded > seeds / 2);
}
