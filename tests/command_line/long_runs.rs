//! Runs that end early: by a signal, a closed pipe or a full disk.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use portable_pty::{CommandBuilder, PtySize, native_pty_system};
use rustix::process::{Pid, Signal, kill_process};

use crate::common::{Folder, Run, assert_near, read_rawfile};

/// Ten million points.
const ENDLESS: &str = "t\nv1 a 0 sin(0 1 1k)\nr1 a b 1k\nd1 b 0 d\n.model d d\n.tran 1u 10\n.meas tran top max v(a)\n";

fn signalled(signal: Signal) -> (Run, Vec<u8>) {
    let folder = Folder::with_deck(ENDLESS);
    let mut command = folder.command("-b -r out.raw deck.cir");
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (raw, start) = (folder.path().join("out.raw"), Instant::now());
    while raw.metadata().map_or(0, |file| file.len()) < 10_000 && start.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(5));
    }
    kill_process(Pid::from_child(&child), signal).unwrap();
    (child.wait_with_output().unwrap().into(), std::fs::read(raw).unwrap())
}

#[test]
fn an_interrupted_run_leaves_a_valid_partial_rawfile() {
    for signal in [Signal::INT, Signal::TERM] {
        let (run, raw) = signalled(signal);
        assert!(run.expect_code(1).expect_words(&["error: interrupted"]).stdout.contains("top  failed"));
        let plot = &read_rawfile(&raw)[0];
        assert_eq!(plot.name, "Transient Analysis (partial)");
        let end = *plot.axis().last().unwrap();
        assert_near(plot.at("v(a)", end).re, (std::f64::consts::TAU * 1e3 * end).sin(), 1e-6);
    }
}

#[test]
fn a_killed_run_does_not_pass_as_whole() {
    assert!(String::from_utf8_lossy(&signalled(Signal::KILL).1).contains("Plotname: Transient Analysis (partial)\n"));
}

fn with_reader_gone(folder: &Folder, call: &str) -> Run {
    let mut child = folder.command(call).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    Run::from(child.wait_with_output().unwrap()).expect_code(0)
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with_deck(ENDLESS);
    for format in ["table", "csv", "json"] {
        assert_eq!(with_reader_gone(&folder, &format!("run deck.cir --format {format}")).stderr, "");
    }
}

#[test]
fn a_closed_pipe_does_not_cut_the_rawfile_short() {
    let folder = Folder::with_deck(ENDLESS.replace("1u 10", "1u 10m"));
    with_reader_gone(&folder, "run deck.cir --format table -r out.raw");
    let plot = &read_rawfile(&std::fs::read(folder.path().join("out.raw")).unwrap())[0];
    assert_eq!(plot.name, "Transient Analysis");
    assert_near(*plot.axis().last().unwrap(), 0.01, 1e-12);
}

#[test]
fn running_out_of_room_is_an_error_that_stops_the_run() {
    let folder = Folder::with_deck(ENDLESS);
    for flag in ["-r", "-o"] {
        let script = format!("trap '' XFSZ; ulimit -f 8; exec \"$0\" run deck.cir {flag} out");
        let mut shell = Command::new("sh");
        shell.current_dir(folder.path()).args(["-c", &script, env!("CARGO_BIN_EXE_cirtui")]);
        Run::from(shell.output().unwrap()).expect_code(1).expect_words(&["error: cannot write to out"]);
    }
}

#[test]
fn a_terminal_gets_a_progress_bar_and_ctrl_c_stops_the_run() {
    let folder = Folder::with_deck(ENDLESS);
    let terminal = native_pty_system().openpty(PtySize::default()).unwrap();
    let mut command = CommandBuilder::new(env!("CARGO_BIN_EXE_cirtui"));
    command.args(["-b", "-r", "out.raw", "deck.cir"]);
    command.cwd(folder.path());
    command.env("TERM", "xterm");
    let mut child = terminal.slave.spawn_command(command).unwrap();
    drop(terminal.slave);
    let (mut reader, mut keys) = (terminal.master.try_clone_reader().unwrap(), terminal.master.take_writer().unwrap());
    let (mut screen, mut bytes, mut pressed) = (vt100::Parser::default(), [0; 4096], false);
    while let Ok(count @ 1..) = reader.read(&mut bytes) {
        screen.process(&bytes[..count]);
        if !pressed && screen.screen().contents().contains("Transient Analysis [") {
            keys.write_all(b"\x03").unwrap();
            pressed = true;
        }
    }
    let shown = screen.screen().contents();
    assert!(pressed && shown.contains("error: interrupted"), "{shown}");
    assert_eq!(child.wait().unwrap().exit_code(), 1);
}
