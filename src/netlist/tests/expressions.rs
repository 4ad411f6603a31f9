//! The syntax, values and derivatives of expressions.

use std::f64::consts::PI;

use super::*;
use crate::linalg::real::{Gradient, Taylor};

fn constant(text: &str) -> f64 {
    let (netlist, said) = outcome(&deck_with(&format!("V1 a 0 {{{text}}}"), &[]), &Overrides::default());
    value(&netlist.unwrap_or_else(|| panic!("{said}")), "v1")
}

/// A function of `v(x)`.
fn behavioural(text: &str) -> Formula {
    let deck = deck_with(&format!("V1 x 0 0\n.func x() {{v(x)}}\n.param x={{x()}}\nB1 a 0 V={text}"), &[]);
    let (netlist, said) = outcome(&deck, &Overrides::default());
    formula(&netlist.unwrap_or_else(|| panic!("{said}")), "b1").clone()
}

#[test]
fn operators_bind_as_in_ngspice() {
    let table = [
        ("1+2*3-4/2", 5.0),
        ("-2**2", -4.0),
        ("2**3**2", 64.0),
        ("2^-1*4", 2.0),
        ("8/2/2", 2.0),
        ("7%4", 3.0),
        ("1<2 && 2<=2 || 0", 1.0),
        ("!(1==1) + (1!=2) + (1<>1)", 1.0),
        ("0 ? 1 : 0 ? 2 : 3", 3.0),
        ("1 ? 5 : 1/0", 5.0),
        ("'2*{3}'", 6.0),
        ("2*pi", 2.0 * PI),
        ("temper", 27.0),
    ];
    for (text, want) in table {
        assert_eq!(constant(text), want, "{text}");
    }
}

#[test]
fn functions_of_every_dialect() {
    let table = [
        ("log(100)", 4.605170),
        ("log10(100)+log2(8)", 5.0),
        ("(-2)**3", 8.0),
        ("pow(-2,3)", -8.0),
        ("pwr(-2,3)", 8.0),
        ("pwrs(-2,2)", -4.0),
        ("int(-2.7)+nint(2.5)+round(2.5)", 3.0),
        ("limit(5,3,-1)+min(4,2,3)+max(1,0)", 6.0),
        ("if (2>1, 10, 20)", 10.0),
        ("u(0)+u2(0.25)+uramp(-1)+stp(2)", 1.75),
        ("sign(3,-1)+sgn(4)", -2.0),
        ("hypot(3,4)*atan2(1,-1)", 3.75 * PI),
        ("table(1.5, 1,10, 2,20)+table(9, 1,10, 2,20)", 35.0),
        ("pwl(-2, 0,0, 1,2)", -4.0),
        ("agauss(1k, 50, 3)", 1e3),
    ];
    for (text, want) in table {
        assert_close(constant(text), want);
    }
    for (text, want) in [("x**3", 8.0), ("pow(x,3)", 8.0), ("pwr(x,3)", -8.0), ("x^1.5", 2.828427)] {
        assert_close(behavioural(text).evaluate(&[-2.0], 0.0, 27.0), want);
    }
}

#[test]
fn faults_in_expressions_are_pointed_at() {
    refused(".param gain=2\nR1 a 0 {gian}", &["<gian>", "did you mean `gain`"]);
    refused("R1 a 0 {sqr t(2)}", &["<t(2)}>", "expected an operator"]);
    refused("R1 a 0 {sqtr(2)}", &["<sqtr>", "`sqrt`"]);
    refused("R1 a 0 {hypot(2)}", &["does not take 1"]);
    refused("R1 a 0 {(1+2}", &["`)`"]);
    refused("R1 a 0 {1+2", &["<{>", "never closed"]);
    refused("R1 a 0 {1/0}", &["no finite value"]);
    refused("R1 a 0 {sqrt(-1)>0}", &["no finite value"]);
    refused("V1 x 0 1\nB1 a 0 V=v(x)*ln(0)", &["no finite value"]);
    refused("V1 a 0 {sin(time)}", &["must be constant", "B source"]);
    refused(".param a={b} b={a}\nR1 x 0 {a}", &["in terms of itself"]);
    refused(".func f(x) {f(x)}\nR1 x 0 {f(1)}", &["calls itself"]);
    refused("R1 out 0 1\nB1 a 0 V=v(uot)", &["<v(uot)>", "did you mean `out`"]);
    warned("B1 a 0 I=v(a)**3", &["drops the sign", "pwrs"]);
}

#[test]
fn a_syntax_error_names_what_was_expected() {
    for (text, words) in [
        ("{1?2 3}", ["<3}>", "expected the `:` of `?:`"]),
        ("{1?2,3}", ["<,>", "expected the `:` of `?:`, found `,`"]),
        ("{max(1,,2)}", ["<,>", "expected a value, found `,`"]),
        ("{max(1,)}", ["<)>", "expected a value"]),
        ("{2*(1,5)}", ["<,>", "decimal comma"]),
        ("{v(,a)}", ["<,>", "expected a node or element name"]),
        ("{v(a b c)}", ["<c>", "`)`"]),
        ("max(1, 2", ["<(>", "never closed"]),
        ("1+", ["expected a value", "the card ends"]),
    ] {
        refused(&format!(".param x={text}\nR1 a 0 {{x}}"), &words);
    }
}

#[test]
fn runaway_expressions_are_refused() {
    for (open, close) in [("(", ")"), ("-", ""), ("abs(", ")"), ("1?1:", "")] {
        refused(&format!("R1 a 0 {{{}1{}}}", open.repeat(5000), close.repeat(5000)), &["nested more than 200"]);
    }
    assert_eq!(constant(&format!("{}1{}", "abs(".repeat(199), ")".repeat(199))), 1.0);
    let doubling: String = (0..60).map(|n| format!(".func f{}(x) {{f{n}(x)+f{n}(x)}}\n", n + 1)).collect();
    refused(&format!(".func f0(x) {{x}}\n{doubling}R1 a 0 {{f60(1)}}"), &["operations"]);
    let chain = |n: usize| format!(".param p{}={{p{n}+1}}\n", n + 1);
    refused(&format!("{}.param p0=0\nR1 a 0 {{p999}}", (0..999).rev().map(chain).collect::<String>()), &["200 deep"]);
    let forward: String = (0..999).map(chain).collect();
    assert_eq!(value(&load(&format!(".param p0=0\n{forward}R1 a 0 {{p999}}")), "r1"), 999.0);
    assert_eq!(constant(&vec!["1"; 20_000].join("+")), 20_000.0);
}

const SMOOTH: [&str; 20] = [
    "sqrt(x)",
    "ln(x)",
    "log10(x)",
    "1/x",
    "x**1.7",
    "2**x",
    "x**x",
    "pwrs(-x,2.5)",
    "exp(x)",
    "sin(x)*cos(x)",
    "tan(x)",
    "tanh(x)",
    "sinh(x)+sinh(4*x)*cosh(x)",
    "asin(x)",
    "acos(x)",
    "atan(x)",
    "asinh(x)",
    "acosh(1+x)",
    "atanh(x)",
    "atan2(x,-0.3)+atan2(0.1,-x)",
];

#[test]
fn three_derivatives_match_differences() {
    for text in SMOOTH {
        let function = behavioural(text);
        let at = |x: f64| {
            let Taylor { re, v1, v2, v3, .. } = function.evaluate(&[Taylor::from_re(x).derivative()], 0.0, 27.0);
            [re, v1, v2, v3]
        };
        let (below, here, above) = (at(0.6 - 1e-5), at(0.6), at(0.6 + 1e-5));
        assert_close(here[0], constant(&text.replace("exp", "EXP").replace('x', "0.6")));
        for order in 0..3 {
            let difference = (above[order] - below[order]) / 2e-5;
            assert!((here[order + 1] - difference).abs() < 1e-6 * (1.0 + difference.abs()), "{text}, order {order}");
        }
    }
}

#[test]
fn values_and_slopes_stay_finite_outside_the_domain() {
    for text in SMOOTH.into_iter().filter(|text| !text.contains("**x")).chain(["x**-1", "x%x", "atan2(x,x)"]) {
        for x in [0.0, -1.0, 1.0, -2.0, 1e-300, 1e3] {
            let Gradient { value, slopes } = behavioural(text).evaluate(&Gradient::inputs([x]), 0.0, 27.0);
            assert!(value.is_finite() && slopes[0].is_finite(), "{text} at {x}");
        }
    }
}

#[test]
fn a_formula_lists_each_input_once() {
    let netlist = load("B1 o 0 V=v(a)*v(a,gnd)+i(r1)+ddt(v(o)*time)+idt(v(a),2)+(0?v(nowhere):1)\nR1 a 0 1");
    let (function, a) = (formula(&netlist, "b1"), netlist.find_node("a").unwrap());
    let [
        FormulaInput::Voltage(node, NodeId::GROUND),
        FormulaInput::Current(ElementId(1)),
        FormulaInput::Derivative(inner),
        FormulaInput::Integral(_, IntegralKind::Sum(2.0)),
    ] = function.inputs()
    else {
        panic!("{function:?}")
    };
    assert_eq!((*node, inner.evaluate(&[3.0], 2.0, 27.0)), (a, 6.0));
    assert_eq!(function.evaluate(&[3.0, 10.0, 100.0, 1000.0], 0.0, 27.0), 1120.0);
    assert!(function.depends_on_time());
    for (text, affine) in
        [("2*(x-1)/temp+x", true), ("x*x", false), ("1/x", false), ("abs(x)", false), ("x+time", false)]
    {
        assert_eq!(behavioural(text).is_affine(), affine, "{text}");
    }
}

#[test]
fn a_table_source_rounds_its_corners_as_ngspice_does() {
    let netlist = load("V1 x 0 0\nE1 a 0 TABLE {v(x)} = (0,0) (1,1) (3,0)");
    let ngspice =
        [(-0.15, 0.0), (-0.05, 0.00625), (0.0, 0.025), (0.5, 0.5), (0.95, 0.940625), (1.05, 0.965625), (1.15, 0.925)];
    for (x, want) in ngspice {
        let at = |x: f64| formula(&netlist, "e1").evaluate(&Gradient::inputs([x]), 0.0, 27.0);
        assert_close(at(x).value, want);
        assert!((at(x).slopes[0] - (at(x + 1e-6).value - at(x - 1e-6).value) / 2e-6).abs() < 1e-5);
    }
    refused("E1 a 0 TABLE {v(a)} = (0,0) (2,1) (1,0)", &["in order"]);
    refused("E1 a 0 TABLE {v(a)} = (0,0) (2)", &["pairs"]);
}

#[test]
fn polynomial_terms_come_in_spice2_order() {
    let terms = [1.0, 2.0, 3.0, 4.0, 6.0, 9.0, 8.0, 12.0, 18.0, 27.0, 16.0];
    for (index, want) in terms.into_iter().enumerate() {
        let netlist = load(&format!("G1 o 0 POLY(2) (a,0) (b,0) {} 1 0", "0 ".repeat(index)));
        let function = formula(&netlist, "g1");
        let volts =
            |input: &FormulaInput| if *input == FormulaInput::Voltage(NodeId(2), NodeId::GROUND) { 2.0 } else { 3.0 };
        assert_eq!(function.evaluate(&function.inputs().iter().map(volts).collect::<Vec<_>>(), 0.0, 27.0), want);
    }
}

#[test]
fn soft_limits_and_cube_roots() {
    let tail = 0.5 * (-1.0f64).exp();
    for (text, want) in [
        ("uplim(1, 2, 0.5)", 1.0),
        ("uplim(2, 2, 0.5)", 2.0 - tail),
        ("uplim(1k, 2, 0.5)", 2.0),
        ("dnlim(1k, 2, 0.5)", 1e3),
        ("dnlim(2, 2, 0.5)", 2.0 + tail),
        ("cbrt(-8)", -2.0),
        ("max(3)", 3.0),
    ] {
        assert_close(constant(text), want);
    }
}

#[test]
fn an_undefined_vt_is_the_thermal_voltage() {
    assert_close(value(&warned("V1 a 0 {vt}\n.temp 26.85", &["kT/q"]), "v1"), 0.025_852);
}
