//! One Ctrl-C stops a run wherever it is. Each test waits until the run is there, so none is timed.
#![cfg(unix)]

use std::io::Write;
use std::process::{Child, Command, Stdio};

use crate::support::*;

fn start(folder: &Folder, plan: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_samplan"));
    command.args(["run", "-e", plan]).current_dir(folder.path("")).stdin(Stdio::piped()).stderr(Stdio::null());
    command.spawn().unwrap()
}

fn interrupt(child: &Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
}

#[test]
fn while_standard_input_stays_open() {
    let folder = Folder::new();
    let mut child = start(&folder, "frame \"-\"; save frame \"s.csv\"");
    let mut input = child.stdin.take().unwrap();
    // More than a pipe holds, so the run is reading by the time this returns.
    input.write_all(&b"x\n".repeat(1 << 20)).unwrap();
    interrupt(&child);
    assert_eq!((child.wait().unwrap().code(), files(&folder.path(""))), (Some(130), vec![]));
}

#[test]
fn while_saving() {
    let folder = Folder::new();
    folder.write("a.csv", "old").write("b.xlsx", "old");
    let plan = "frame units(N=1000000); save frame \"a.csv\"; save frame \"new/c.csv\"; save frame \"b.xlsx\"";
    let mut child = start(&folder, plan);
    while !folder.path("new").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    interrupt(&child);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
    assert_eq!([folder.read("a.csv"), folder.read("b.xlsx")], ["old", "old"]);
}

#[test]
fn at_the_prompt_which_stays() {
    let folder = Folder::new();
    let mut command = Command::new(env!("CARGO_BIN_EXE_samplan"));
    command.current_dir(folder.path("")).env("SAMPLAN_HISTORY", folder.path("history")).env("TERM", "xterm");
    let mut session = rexpect::session::spawn_command(command, Some(120_000)).unwrap();
    let enter = |session: &mut rexpect::session::PtySession, keys: &str| {
        session.exp_string("\u{1B}[?2004h").unwrap();
        session.send(keys).and_then(|_| session.flush()).unwrap();
    };
    enter(&mut session, "frame units(N=1000000); save frame \"new/a.csv\"; save frame \"b.xlsx\"\r");
    while !folder.path("new").exists() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    session.send_control('c').unwrap();
    session.exp_string("stopped").unwrap();
    enter(&mut session, "frame units(N=7); select srs n=3\r");
    session.exp_string("n = 3, by srs").unwrap();
    enter(&mut session, "\u{4}");
    session.exp_eof().unwrap();
    assert!(!folder.path("new").exists() && !folder.path("b.xlsx").exists());
}
