//! Arguments, exit codes, diagnostics and the care taken of files.

use std::fs::File;

use crate::DIVIDER;
use crate::common::{Folder, Run, assert_near, read_rawfile};

fn printed_value(run: Run) -> f64 {
    run.expect_code(0).json()["plots"][0]["rows"][0][0].as_f64().unwrap()
}

#[test]
fn set_changes_elements_and_parameters() {
    let folder = Folder::with_deck("t\n.param top=1k\nv1 in 0 4\nr1 in out {top}\nr2 out 0 3k\n.print op v(out)\n");
    assert_near(printed_value(folder.run("run deck.cir --format json")), 3.0, 1e-9);
    assert_near(printed_value(folder.run("run deck.cir --format json --set R2=1k")), 2.0, 1e-9);
    assert_near(printed_value(folder.run("-b deck.cir --format json --set top=9k --set v1=8")), 2.0, 1e-9);
    folder.run("run deck.cir --set r7=1").expect_code(2).expect_words(&["error", "r7"]);
    folder.run("run deck.cir --set r1=big").expect_code(2).expect_words(&["error", "number"]);
}

#[test]
fn option_reaches_the_engine() {
    let folder = Folder::with_deck("t\ni1 0 a 1m\nr1 a 0 1k\n.print op v(a)\n");
    assert_near(printed_value(folder.run("--threads 2 run deck.cir --format json --option gshunt=1m")), 0.5, 1e-9);
}

#[test]
fn a_deck_can_come_from_standard_input() {
    let folder = Folder::with_deck(format!("{DIVIDER}.print op v(out)\n"));
    for call in ["run - --format json", "-b --format json"] {
        let input = File::open(folder.path().join("deck.cir")).unwrap();
        assert_near(printed_value(folder.command(call).stdin(input).output().unwrap().into()), 3.0, 1e-9);
    }
}

#[test]
fn check_sums_up_a_good_deck() {
    let run = Folder::with_deck(format!("{DIVIDER}.op\n.dc v1 0 1 1\n")).run("check deck.cir").expect_code(0);
    for fact in ["3: 2 resistors, 1 voltage source", "2 and ground", ".op .dc"] {
        assert!(run.stdout.contains(fact), "{}", run.stdout);
    }
    assert_eq!(run.stderr, "");
}

#[test]
fn a_bad_deck_gets_every_error_with_its_place() {
    let folder = Folder::with_deck("t\nv1 a 0 1\nr1 a 0 4,7k\n.include part.inc\n");
    folder.write("part.inc", "* part\nd1 a 0 nowhere\n");
    for command in ["check", "run", "-b", "newton"] {
        let run = folder.run(&format!("{command} deck.cir")).expect_code(2);
        let run = run.expect_words(&["deck.cir:3:", "r1 a 0 4,7k", "^", "hint", "part.inc:2:", "nowhere"]);
        assert!(run.stderr.starts_with("error") && run.stdout.is_empty(), "{run:?}");
    }
}

#[test]
fn floods_and_huge_lines_are_cut() {
    let cards: String = (0..2000).map(|n| format!("r{n} a 0 {{missing{n}}}\n")).collect();
    let deck = format!("t\nv1 a 0 1\nrx a 0 {{{}}}\n{cards}", "z".repeat(100_000));
    let run = Folder::with_deck(deck).run("check deck.cir").expect_code(2).expect_words(&["only the first 50"]);
    assert!(run.stderr.len() < 30_000, "{} bytes", run.stderr.len());
}

#[test]
fn no_escape_sequence_from_a_deck_is_printed() {
    let good = "\x1b]0;title\x07\nv1 a\x1b\u{9b}b 0 1\nr1 a\x1b\u{9b}b 0 1\n.dc v1 0 1 1\n.op\n";
    for deck in [good.to_string(), format!("{good}d1 a 0 \x1b[2J\n")] {
        let folder = Folder::with_deck(deck);
        for call in
            ["check", "run", "run --format csv", "run --format json", "run -r - --ascii", "run --plot", "newton"]
        {
            let run = folder.run(&format!("{call} deck.cir"));
            let text = run.stdout + &run.stderr;
            assert!(!text.is_empty() && !text.contains(['\x1b', '\x07', '\u{9b}']), "{call}: {text:?}");
        }
    }
}

#[test]
fn bad_calls_are_refused() {
    let folder = Folder::with_deck(DIVIDER);
    let calls = [
        ("run absent.cir", "cannot read absent.cir"),
        ("run .", "cannot read ."),
        ("deck.cir", "cirtui run deck.cir"),
        ("-r out.raw deck.cir", "--batch"),
        ("--set r1=1 run deck.cir", "cannot come before"),
        ("run deck.cir --ascii", "--rawfile"),
        ("run deck.cir --threads 0", "--threads"),
        ("run deck.cir -r absent/out.raw", "cannot write to absent/out.raw"),
        ("run deck.cir -r same -o ./same", "two outputs"),
        ("run deck.cir -r - --format csv", "two outputs"),
    ];
    for (call, words) in calls {
        let run = folder.run(call).expect_code(2).expect_words(&[words]);
        assert!(run.stderr.starts_with("error") && run.stdout.is_empty(), "{call}: {run:?}");
    }
}

#[test]
fn an_output_never_replaces_an_input() {
    let (deck, part) = ("t\nv1 a 0 1\n.include part.inc\n.dc v1 0 1 1\n", "r1 a 0 1k\n");
    let folder = Folder::with_deck(deck);
    folder.write("part.inc", part);
    std::os::unix::fs::symlink("deck.cir", folder.path().join("link")).unwrap();
    for flags in ["run -r deck.cir", "run -o ./part.inc", "run --svg link", "-b -o deck.cir", "-b -r part.inc"] {
        folder.run(&format!("{flags} deck.cir")).expect_code(2).expect_words(&["overwritten"]);
        assert_eq!([folder.read("deck.cir"), folder.read("part.inc")], [deck, part]);
    }
}

#[test]
fn a_refused_call_keeps_the_old_results() {
    let folder = Folder::with_deck(DIVIDER);
    let old = "old ".repeat(1000);
    folder.write("out.raw", &old);
    folder.run("run deck.cir -r out.raw --set r9=1").expect_code(2);
    folder.run("run deck.cir -r out.raw -o absent/out.txt").expect_code(2);
    assert_eq!(folder.read("out.raw"), old);
    folder.run("run deck.cir -r out.raw --ascii").expect_code(0);
    assert_near(read_rawfile(folder.read("out.raw").as_bytes())[0].value("v(out)"), 3.0, 1e-9);
}

#[test]
fn the_batch_log_holds_results_and_messages() {
    let folder = Folder::with_deck(format!("{DIVIDER}.options unheard=1\n"));
    let run = folder.run("-b -o run.log deck.cir").expect_code(0).expect_words(&["warning", "unheard"]);
    let log = folder.read("run.log");
    assert!(run.stdout.is_empty() && log.starts_with(&run.stderr) && log.contains("v(out)"), "{log}");
}

#[test]
fn completions_and_the_manual_know_the_subcommands_flags() {
    let folder = Folder::with_deck("");
    for call in ["completions bash", "completions zsh", "completions fish", "man"] {
        let text = folder.run(call).expect_code(0).stdout.replace('\\', "");
        assert!(["rawfile", "max-iterations", "pseudo-transient"].iter().all(|word| text.contains(word)), "{call}");
    }
}
