use crate::common::{Folder, assert_near, simulate};
use crate::grid;

fn value(text: &str) -> f64 {
    let prefixes = [("f", 1e-15), ("p", 1e-12), ("n", 1e-9), ("u", 1e-6), ("m", 1e-3), ("k", 1e3), ("", 1.0)];
    let read = |(prefix, scale): (&str, f64)| Some(text.strip_suffix(prefix)?.parse::<f64>().ok()? * scale);
    prefixes.into_iter().find_map(read).unwrap_or_else(|| panic!("{text} is not a number"))
}

/// The words that follow `start` on its line.
fn card<'a>(deck: &'a str, start: &str) -> Vec<&'a str> {
    let rest = deck.lines().find_map(|line| line.strip_prefix(start)?.strip_prefix(' '));
    rest.unwrap_or_else(|| panic!("no {start}")).split(' ').collect()
}

#[track_caller]
fn assert_card(deck: &str, name: &str, nodes: [&str; 2], want: f64) {
    let words = card(deck, name);
    assert_eq!(words[..2], nodes);
    assert_near(value(words[2]), want, 2e-6 * want);
}

#[test]
fn segments_follow_the_formulas() {
    let deck = grid("3x6 --seed 7");
    // In micrometres, as the formulas have them.
    let width = |rail: &str| 1e6 * value(card(&deck, &format!("* {rail},"))[0]);
    let (row, column, along_row, along_column) = (width("Row 1"), width("Column 5"), 350.0 / 5.0, 350.0 / 2.0);
    assert!((1.0..=9.0).contains(&row) && (1.0..=9.0).contains(&column) && row != column);
    assert_card(&deck, "Rh_4_1", ["n1_4_1", "h_4_1"], 0.1 * along_row / row);
    assert_card(&deck, "Lh_4_1", ["h_4_1", "n1_5_1"], 0.2e-12 * along_row * (150.0 / row).ln());
    assert_card(&deck, "Rv_5_0", ["n1_5_0", "v_5_0"], 0.1 * along_column / column);
    assert_card(&deck, "Lv_5_0", ["v_5_0", "n1_5_1"], 0.2e-12 * along_column * (150.0 / column).ln());
    let farads = |p: f64, w: f64| 1e-16 * p * w + 1e-16 * p;
    assert_card(&deck, "C5_1", ["n1_5_1", "0"], 0.5 * farads(along_row, row) + farads(along_column, column));
    assert_eq!([card(&deck, "Rpin2")[2], card(&deck, "Lpin2")[2], card(&deck, "Cpin2")[2]], ["50", "100p", "10f"]);
    assert_eq!(deck.lines().filter(|line| line.starts_with(['R', 'L'])).count(), 2 * (3 * 5 + 6 * 2 + 2));
}

#[test]
fn flags_set_the_physics() {
    let deck = grid("2x2 --chip 100u --min-width 4u --max-width 4u --sheet-resistance 2 --inductance 0 --steps 0");
    assert_card(&deck, "Rh_0_0", ["n1_0_0", "n1_1_0"], 50.0);
    assert!(!deck.contains("Lh") && !deck.contains(".tran"));
}

#[test]
fn the_seed_alone_decides_the_deck() {
    let body = |arguments| grid(arguments).split_once('\n').unwrap().1.to_owned();
    assert_eq!(body("5x4 --seed 3"), body("5x4 --seed 3"));
    assert_ne!(body("5x4 --seed 3"), body("5x4 --seed 4"));
}

#[test]
fn loads_add_up_and_turn_on_whole_steps() {
    let deck = grid("9x9 --loads 30 --current 12m --step 3p");
    assert_eq!(card(&deck, ".tran"), ["3p", "300p"]);
    let pulses = deck.lines().filter_map(|line| line.split_once("PULSE(")?.1.strip_suffix(')'));
    let pulses: Vec<Vec<f64>> = pulses.map(|pulse| pulse.split(' ').map(value).collect()).collect();
    assert_eq!(pulses.len(), 30);
    assert_near(pulses.iter().map(|pulse| pulse[1]).sum(), 12e-3, 1e-8);
    pulses
        .iter()
        .flat_map(|pulse| &pulse[2..])
        .for_each(|time| assert_near(time / 3e-12, (time / 3e-12).round(), 1e-9));

    let run = simulate(deck);
    assert_eq!(run.stderr, "");
    assert_near(run.plot("op").value("i(vdd)"), -3e-3, 1e-8);
    assert!(run.plot("tran").vectors.len() < 10);
}

#[test]
fn impossible_grids_are_refused() {
    let cases = [
        ("200", "rows and columns"),
        ("1x1", "at least two"),
        ("0x9", "at least two"),
        ("70000x70000", "at most"),
        ("2x2 --pins 5", "4 crossings"),
        ("2x2 --loads 5", "4 crossings"),
        ("2x2 --min-width 10u", "above --max-width"),
        ("2x2 --max-width 9", "metres"),
        ("2x2 --step 1e308", "between"),
        ("2x2 --inductance=-1n", "negative"),
    ];
    for (arguments, words) in cases {
        let run = Folder::with_deck("").run(&format!("grid {arguments}")).expect_code(2).expect_words(&[words]);
        assert_eq!(run.stdout, "");
    }
}
