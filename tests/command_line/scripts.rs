//! `.control` scripts: where their text goes, their files, and the flags of ngspice's front ends.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::symlink;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::DIVIDER;
use crate::common::{Folder, Run, assert_near, read_rawfile};

fn with_script(script: &str) -> Folder {
    Folder::with_deck(format!("{DIVIDER}.control\n{script}\n.endc\n"))
}

#[test]
fn text_goes_to_standard_output_unless_that_holds_data() {
    let folder =
        with_script("op\necho Start\nprint v(out)\ndc v1 0 4 2\nmeas dc top max v(out)\nplot v(out)\necho \x1b[2JEnd");
    let wanted = "Start\nv(out) = 3.000000e+00\ntop  =  3.000000e+00\n?[2JEnd\n";
    for call in ["run deck.cir", "-b -n -a -r out.raw deck.cir"] {
        assert_eq!(folder.run(call).expect_code(0).stdout, wanted);
    }
    assert_eq!(read_rawfile(&std::fs::read(folder.path().join("out.raw")).unwrap()).len(), 2);
    folder.run("-b -o log.txt deck.cir").expect_code(0);
    assert_eq!(folder.read("log.txt"), wanted);
    let json = folder.run("run deck.cir --format json").expect_code(0).expect_words(&["Start"]).json();
    assert_eq!((json["plots"].as_array().unwrap().len(), json["measurements"][0]["value"].as_f64()), (2, Some(3.0)));
}

#[test]
fn a_failed_line_is_shown_and_fails_the_run() {
    let folder = with_script("op\nlet a = v(nowhere)\necho after");
    let run = folder.run("run deck.cir").expect_code(1).expect_words(&["deck.cir:7", "nowhere"]);
    assert!(run.stdout.ends_with("after\n"));
    with_script("op\nlet a = (1 +").run("check deck.cir").expect_code(2).expect_words(&["deck.cir:7", "incomplete"]);
}

#[test]
fn an_endless_loop_ends_at_an_interrupt() {
    let folder = with_script("echo ready\nwhile 1\nend");
    let mut child = folder.command("run deck.cir").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    Run::from(child.wait_with_output().unwrap()).expect_code(1).expect_words(&["interrupted"]);
}

#[test]
fn files_are_written_only_with_the_flag() {
    let folder = with_script(
        "dc v1 0 4 4\nlet twice = 2*v(out)\nwrite a.raw twice\nwrdata data/B.txt v(out)\nhardcopy c.png v(out) title Divided\n\
         echo one > d.txt\necho two >> d.txt\nshell touch e.txt",
    );
    let run =
        folder.run("run deck.cir").expect_code(0).expect_words(&["a.raw, data/B.txt, c.svg, d.txt", "--allow-write"]);
    assert_eq!((run.stderr.matches("note:").count(), folder.path().read_dir().unwrap().count()), (1, 1));

    folder.run("run deck.cir --allow-write").expect_code(0);
    let plots = read_rawfile(&std::fs::read(folder.path().join("a.raw")).unwrap());
    assert_near(plots[0].at("twice", 4.0).re, 6.0, 1e-12);
    assert_eq!(folder.read("data/B.txt"), " 0.00000000e+00  0.00000000e+00 \n 4.00000000e+00  3.00000000e+00 \n");
    assert!(folder.read("c.svg").contains("Divided"));
    assert_eq!(folder.read("d.txt"), "one\ntwo\n");
    assert!(!folder.path().join("e.txt").exists());
}

#[test]
fn files_stay_inside_the_working_folder_and_off_the_inputs() {
    let (folder, outside) = (with_script(""), Folder::with_deck("outside"));
    let inside = |name| folder.path().join(name);
    symlink(outside.path(), inside("away")).unwrap();
    symlink(outside.path().join("deck.cir"), inside("link")).unwrap();
    symlink(outside.path().join("new"), inside("dangling")).unwrap();
    symlink(".secret", inside("plain")).unwrap();
    std::fs::hard_link(outside.path().join("deck.cir"), inside("hard")).unwrap();
    folder.write(".secret", "kept");
    folder.write("parts.inc", "* kept");
    let absolute = outside.path().join("new").display().to_string();
    let names = ["sub/../x", "away/new", "away/sub/new", "link", "dangling", "hard", ".secret", ".git/config", "plain"];
    for name in names.into_iter().chain(["deck.cir", "./parts.inc", "out.raw", &absolute]) {
        let deck = format!("{DIVIDER}.include parts.inc\n.control\necho x > {name}\n.endc\n");
        folder.write("deck.cir", &deck);
        folder
            .run("run deck.cir -r out.raw --allow-write")
            .expect_code(1)
            .expect_words(&["cannot write", "deck.cir:7"]);
        assert_eq!(folder.read("deck.cir"), deck);
    }
    assert_eq!(
        [folder.read(".secret"), folder.read("parts.inc"), outside.read("deck.cir")],
        ["kept", "* kept", "outside"]
    );
    assert_eq!(outside.path().read_dir().unwrap().count(), 1);
    assert!(!inside(".git").exists() && !inside("sub").exists());
}

#[test]
fn variables_and_the_file_type_come_from_flags_or_the_deck() {
    let folder = with_script("alter r2 $load\nop\necho $&v(out) $?fast");
    let run = folder.run("-b -D load=1k -D fast -D filetype=ascii -r out.raw deck.cir").expect_code(0);
    assert_eq!(run.stdout, "2 1\n");
    assert!(folder.read("out.raw").contains("\nValues:\n"));
    for deck in [".options filetype=ascii", ".control\nset filetype = ascii\n.endc"] {
        folder.write("deck.cir", format!("{DIVIDER}{deck}\n"));
        folder.run("-b -r out.raw deck.cir").expect_code(0);
        assert!(folder.read("out.raw").contains("\nValues:\n"));
    }
}

#[test]
fn the_scripts_charts_replace_the_default_ones() {
    let run =
        with_script("dc v1 0 4 1\ngnuplot g v(in) vs v(out) title Turned").run("run deck.cir --plot").expect_code(0);
    assert!(run.stdout.contains("Turned") && !run.stdout.contains("DC transfer"), "{}", run.stdout);
}

#[test]
fn the_library_runs_a_script_and_writes_nothing() {
    let deck = format!(
        "{DIVIDER}.control\nforeach r 1k 3k\nalter r2 $r\nop\necho $&v(out)\nend\nwrite x.raw\nplot v(out)\n.endc"
    );
    let results = cirtui::Simulator::from_text(&deck).unwrap().run().unwrap();
    assert_eq!((&*results.printed, results.plots.len()), ("2\n3\n", 2));
    assert_near(results.plots[0].real("v(out)").unwrap()[0], 2.0, 1e-12);
    assert!(results.warnings[0].text.contains("x.raw"));
}
