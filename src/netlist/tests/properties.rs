//! Property tests of the reader, on generated expressions, decks and bytes.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;

/// An expression with only the brackets that it needs.
#[derive(Clone, Debug)]
struct GeneratedExpression {
    text: String,
    /// How tightly its outermost operator binds.
    precedence: u8,
    /// Its value when `x` is [`X`].
    value: f64,
}

const X: f64 = 0.625;

impl GeneratedExpression {
    /// Its text as an operand of an operator with this precedence, in brackets if it needs them.
    fn within(&self, precedence: u8) -> String {
        if self.precedence < precedence { format!("({})", self.text) } else { self.text.clone() }
    }
}

type TestOperator = (&'static str, u8, fn(f64, f64) -> f64);

const OPERATORS: [TestOperator; 7] = [
    ("||", 1, |a, b| f64::from(a != 0.0 || b != 0.0)),
    ("&&", 2, |a, b| f64::from(a != 0.0 && b != 0.0)),
    ("==", 3, |a, b| f64::from(a == b)),
    (" < ", 4, |a, b| f64::from(a < b)),
    (" + ", 5, |a, b| a + b),
    ("-", 5, |a, b| a - b),
    ("*", 6, |a, b| a * b),
];

fn expressions() -> impl Strategy<Value = GeneratedExpression> {
    let atom = |text: String, value: f64| GeneratedExpression { text, precedence: 9, value };
    let number = (0..400).prop_map(move |n| atom((f64::from(n) / 8.0).to_string(), n as f64 / 8.0));
    prop_oneof![number, Just(atom("x".into(), X))].prop_recursive(5, 40, 3, move |inner| {
        prop_oneof![
            4 => (inner.clone(), select(&OPERATORS[..]), inner.clone()).prop_map(|(a, (symbol, precedence, apply), b)| {
                let text = format!("{}{symbol}{}", a.within(precedence), b.within(precedence + 1));
                GeneratedExpression { text, precedence, value: apply(a.value, b.value) }
            }),
            1 => inner.clone().prop_map(|a| GeneratedExpression { text: format!("-{}", a.within(7)), precedence: 7, value: -a.value }),
            1 => [inner.clone(), inner.clone()]
                .prop_map(move |[a, b]| atom(format!("MAX({}, {})", a.text, b.text), a.value.max(b.value))),
            1 => [inner.clone(), inner.clone(), inner].prop_map(|[test, yes, no]| {
                let text = format!("{} ? {} : {}", test.within(1), yes.text, no.text);
                GeneratedExpression { text, precedence: 0, value: if test.value != 0.0 { yes.value } else { no.value } }
            }),
        ]
    })
}

const CARDS: [&str; 9] = [
    ".param g = 2 h = {g*g}",
    ".subckt leg p n params: r = 1k",
    "R1 p n {r}",
    ".ends",
    "X1 in out leg r = 4k7",
    "V1 in 0 dc 1 pulse ( 0 5 1n )",
    "D1 out 0 dm",
    ".model dm d ( is = 1f n = {h} )",
    "B1 b 0 v = g * v(out)",
];

const GAPS: [&str; 7] = [" ", "   ", "\t", "\u{a0}", "\n+ ", " ; note\n* comment\n\n  +", " \\\n"];

const FRAGMENTS: &str = "R1 C1 L1 K1 V1 E1 F1 B1 D1 Q1 M1 X1 .param .func .subckt .ends .if .else .endif .model .dc .ac \
    .tran .step .print .meas .four .ic .options .control .endc .lib .endl a 0 1 -1 1e99 4,7k s d v( i( ( ) { } ' \" = , + \
    * ? : ; $ @ [ ] µ − İ poly table pwl sin repeat endrepeat list dec param when temp m=";

/// Everything about the elements but where they were written.
fn describe_elements(netlist: &Netlist) -> String {
    let each = netlist.element_ids().map(|id| {
        let (name, element) = (netlist.element_name(id), netlist.element(id));
        let ElementDetail { signal, formula, model, .. } = element.detail();
        let model = model.map(|id| pairs(&netlist.model(id).parameters));
        format!("{name} {:?} {:?} {signal:?} {formula:?} {model:?}\n", nodes(netlist, name), element.value)
    });
    each.collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

    #[test]
    fn an_expression_has_its_value_as_a_parameter_and_as_a_formula(written in expressions()) {
        let constant = load(&format!(".param x={X} y = {}\nV1 a 0 y", written.text));
        prop_assert_eq!(value(&constant, "v1"), written.value);
        let varying = load(&format!(".func f(x) {{{}}}\nB1 a 0 V=f(v(a))", written.text));
        prop_assert_eq!(formula(&varying, "b1").evaluate(&[X], 0.0, 27.0), written.value);
    }

    #[test]
    fn a_written_number_reads_back(mantissa in -1e3..1e3f64, power in -20..20) {
        let number = mantissa * 10f64.powi(power);
        prop_assert_eq!(parse_number(&format!("{number:E}Volt")), Some(number));
        prop_assert!((parse_number(&spice_number(number, 12)).unwrap() - number).abs() <= 1e-11 * number.abs());
    }

    #[test]
    fn spacing_case_and_comments_change_nothing(choices in prop::collection::vec((select(&GAPS[..]), any::<bool>()), 60)) {
        let mut choices = choices.into_iter().cycle();
        let mut restyle = |card: &str| {
            let words = card.split(' ').zip(&mut choices).enumerate().map(|(index, (word, (gap, upper)))| {
                format!("{}{}", if index > 0 { gap } else { "" }, if upper { word.to_uppercase() } else { word.into() })
            });
            words.collect::<String>()
        };
        prop_assert_eq!(describe_elements(&load(&CARDS.map(&mut restyle).join("\r\n"))), describe_elements(&load(&CARDS.join("\n"))));
    }

    #[test]
    fn any_text_gives_a_netlist_or_an_error_that_points_into_it(
        lines in prop::collection::vec(
            prop::collection::vec((select(FRAGMENTS.split(' ').collect::<Vec<_>>()), select(&[" ", " ", ""][..])), 1..9),
            1..8,
        ),
    ) {
        let lines = lines.iter().map(|line| line.iter().flat_map(|&(word, gap)| [word, gap]).collect::<String>());
        let deck = deck_with(&lines.collect::<Vec<_>>().join("\n"), &[]);
        let (netlist, said) = outcome(&deck, &Overrides::default());
        prop_assert_eq!(netlist.is_none(), said.lines().any(|line| line.starts_with("Error")));
    }

    #[test]
    fn bytes_in_any_code_page_are_saved_unchanged(bytes in prop::collection::vec(0x20..0xfeu8, 0..60)) {
        let (text, format) = decode(&bytes);
        prop_assert_eq!(format.encode(&text), Ok(bytes));
    }
}
