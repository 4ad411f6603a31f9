use super::common::{Folder, assert_near, simulate};

const LADDER: &str = include_str!("../cases/smallsignal/elliptic_ladder.cir");
const LOW_PASS: &str = "low-pass\r\nV1 in 0 AC 1\r\nR1 in out 1k ; keep\r\nC1 out 0 100n\r\n.end\r\n";

/// `(hertz, decibels)` of the ladder's output, up to its pass band's edge at 1 rad/s.
fn pass_band(deck: &str, points: usize) -> Vec<(f64, f64)> {
    let run = simulate(deck.replace(".ac lin 5 0.05 0.25", &format!(".ac lin {points} 0.001 0.159")));
    let plot = run.plot("ac");
    plot.axis().into_iter().zip(plot.vector("v(6)").iter().map(|v| 20.0 * v.norm().log10())).collect()
}

#[test]
fn the_elliptic_ladder_comes_back_from_ten_percent_off() {
    let mut rng = fastrand::Rng::with_seed(5);
    let detune = |line: &str| match line.rsplit_once(' ') {
        Some((card, value)) if line.starts_with(['L', 'C']) => {
            format!("{card} {}\n", value.parse::<f64>().unwrap() * (0.9 + 0.2 * rng.f64()))
        }
        _ => format!("{line}\n"),
    };
    let detuned: String = LADDER.lines().map(detune).collect();
    let folder = Folder::with_deck(&detuned);
    folder
        .write("goal.csv", pass_band(LADDER, 60).iter().map(|(f, level)| format!("{f},{level}\n")).collect::<String>());
    folder.run("tune deck.cir --vary l*,c* --target goal.csv --tolerance 0.02 -o fitted.cir").expect_code(0);

    let want = pass_band(LADDER, 500);
    let worst = |deck: &str| pass_band(deck, 500).iter().zip(&want).map(|(a, b)| (a.1 - b.1).abs()).fold(0.0, f64::max);
    assert!(worst(&detuned) > 0.5);
    assert_near(worst(&folder.read("fitted.cir")), 0.0, 0.02);
}

#[test]
fn a_mask_is_met_and_the_copy_differs_in_the_value_alone() {
    let folder = Folder::with_deck(LOW_PASS);
    let call = "tune deck.cir --vary r1 --pass 0:100:-1:0 --stop 2k:1Meg:-20 -o out.cir --format json";
    let ohms = folder.run(call).expect_code(0).json()["values"][0]["after"].as_f64().unwrap();
    // (w R C)² is at least 99 at 2 kHz, and at most 0.259 at 100 Hz.
    assert!((7917.8..8098.6).contains(&ohms), "{ohms}");
    assert_eq!(folder.read("out.cir"), LOW_PASS.replace("1k", &format!("{}k", (ohms * 100.0).round() / 1e5)));
}

#[test]
fn a_mask_out_of_reach_fails_at_the_bound() {
    let run = Folder::with_deck(LOW_PASS).run("tune deck.cir --vary r1=50% --stop 2k:3k:-20 --format json");
    let report = run.expect_code(1).expect_words(&["misses", "2.000 kHz"]).json();
    assert_eq!(report["values"][0], serde_json::json!({"name": "r1", "before": 1e3, "after": 1.5e3, "at_bound": true}));
}

#[test]
fn the_penalty_picks_the_least_sensitive_of_equal_fits() {
    // Any R1 + R2 = 4k gives the level, and the sum of their squares is least when they are equal.
    let folder = Folder::with_deck("t\nI1 0 out AC 1m\nR1 out a 3k\nR2 a 0 1k\n");
    folder.write("goal.csv", "1,12.0412\n");
    let report =
        folder.run("tune deck.cir --vary r* --target goal.csv --penalty 1 --format json").expect_code(0).json();
    assert_near(report["values"][0]["after"].as_f64().unwrap(), 2e3, 10.0);
}

#[test]
fn bad_calls_are_refused_and_lose_nothing() {
    let folder = Folder::with_deck(LOW_PASS);
    folder.write("goal.csv", "f,dB\n1,0\n2,x\n");
    folder.write("good.csv", "1,0\n");
    for (arguments, words) in [
        ("--vary r2 --stop 1:2:0", "no element named `r2`"),
        ("--vary r1=-1:5 --stop 1:2:0", "sign"),
        ("--vary v1 --stop 1:2:0", "zero"),
        ("--vary r1 --target goal.csv", "goal.csv: line 3"),
        ("--vary r1 --stop 1:2:0 -o deck.cir", "overwritten"),
        ("--vary r1 --target good.csv -o good.csv", "overwritten"),
    ] {
        folder.run(&format!("tune deck.cir {arguments}")).expect_code(2).expect_words(&[words]);
    }
    assert_eq!((folder.read("deck.cir"), folder.read("good.csv")), (LOW_PASS.into(), "1,0\n".into()));
}
