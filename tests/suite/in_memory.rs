//! Plans on files in memory, and the starter plan for a file.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use samplan::files::MemoryFiles;
use samplan::workbench::Starter;
use samplan::{Code, Options, Plan, Session};

use crate::support::*;

fn copy_of(folder: &Path) -> MemoryFiles {
    let copy = MemoryFiles::new();
    for path in files(folder) {
        copy.insert(path.strip_prefix(folder).unwrap(), std::fs::read(&path).unwrap());
    }
    copy
}

#[test]
fn a_job_saves_the_same_bytes_in_memory_as_on_the_disk() {
    for name in ["jobs/business.plan", "jobs/labour.plan", "jobs/panel_2027.plan"] {
        let (disk, memory) = (Folder::gallery(), copy_of(&root().join("plans")));
        let expected = succeed(Session::new(Options::new()).run(&Plan::read(disk.path(name)).unwrap()));
        let mut session = Session::new(Options::new().files(&memory));
        let outcome = succeed(session.run(&session.read_plan(name).unwrap()));
        assert_eq!(outcome.snapshot(), expected.snapshot());
        assert!(!expected.saved.is_empty() && memory.saved().len() == expected.saved.len(), "{name}");
        // A report names the files that its plan includes, by their whole paths.
        for path in memory.saved().iter().filter(|path| path.extension().unwrap() != "html") {
            assert!(memory.content(path).unwrap() == disk.bytes(path.to_str().unwrap()), "{path:?}");
        }
    }
}

#[test]
fn a_lock_is_recorded_and_verified_without_the_disk() {
    let memory = MemoryFiles::new();
    memory.insert("f.csv", "id\n1\n2\n3\n4\n");
    memory.insert("a/p.plan", "frame '../f.csv' id=id; seed 1; select srs n=2");
    let mut session = Session::new(Options::new().files(&memory));
    let plan = session.read_plan("./a/p.plan").unwrap();
    session.record(&plan, Path::new("a/p.plan.lock"), false).unwrap();
    let lock = session.read_lock("a/p.plan.lock").unwrap();
    session.verify(&plan, &lock).unwrap();
    // The new frame has the same length, so only its version tells the session that it has changed.
    memory.insert("f.csv", "id\n5\n6\n7\n8\n");
    assert_eq!(session.verify(&plan, &lock).unwrap_err().diagnostics()[0].code, Code::FrameChanged);
    assert_fault(session.run(&Plan::parse("frame 'Cargo.toml'").unwrap()), Code::Unreadable, "no such file");
}

#[test]
fn nothing_is_saved_if_one_file_cannot_be() {
    let memory = MemoryFiles::new();
    memory.insert("taken.csv/f.csv", "x\n1\n");
    for (path, words) in
        [("taken.csv", "folder"), ("taken.csv/f.csv/a.csv", "not a directory"), ("x/../taken.csv/f.csv", "input")]
    {
        let plan = format!("frame 'taken.csv/f.csv'; save frame 'fine.csv'; save frame '{path}'");
        assert_fault(attempt(Options::new().files(&memory), &plan), Code::Unwritable, words);
    }
    assert!(memory.saved().is_empty());
}

#[test]
fn an_attached_file_is_read_only_as_far_as_it_is_needed() {
    let (memory, read) = (MemoryFiles::new(), Arc::new(AtomicUsize::new(0)));
    let (content, counter) = (format!("x\n{}", "7\n".repeat(5_000_000)), read.clone());
    memory.attach("f.csv", content.len() as u64, move |buffer, position| {
        counter.fetch_add(buffer.len(), Ordering::Relaxed);
        buffer.copy_from_slice(&content.as_bytes()[position as usize..][..buffer.len()]);
        Ok(())
    });
    let mut session = Session::new(Options::new().files(&memory).seed(1));
    let plan = Plan::parse("frame 'f.csv'; select srs n=5; estimate total of x").unwrap();
    session.check(&plan).unwrap();
    assert!(read.load(Ordering::Relaxed) < 5_000_000, "{read:?}");
    assert_eq!(succeed(session.run(&plan)).estimates[0].estimate, 35e6);
    memory.attach("f.csv", 9, |_, _| Err(std::io::Error::other("it has gone")));
    assert_fault(session.run(&plan), Code::Unreadable, "it has gone");
}

#[test]
fn the_inputs_of_a_plan_are_known_before_they_exist() {
    let memory = MemoryFiles::new();
    let plan = Plan::parse("frame 'f.csv'; include 'more/a.plan'; save frame 'out.csv'").unwrap();
    let mut session = Session::new(Options::new().files(&memory));
    assert_eq!(session.inputs(&plan), ["more/a.plan", "f.csv"].map(PathBuf::from));
    memory.insert("more/a.plan", "join 'g.csv' on id");
    assert_eq!(session.inputs(&plan), ["more/a.plan", "f.csv", "more/g.csv"].map(PathBuf::from));
}

fn starter(memory: &MemoryFiles, name: &str) -> String {
    let mut session = Session::new(Options::new().files(memory));
    let plan = Starter::for_file(&mut session, name, "").unwrap_or_else(|error| panic!("{error}")).plan;
    assert!(memory.saved().is_empty());
    assert_eq!(Plan::parse(&plan).unwrap().formatted(), plan);
    succeed(session.run(&Plan::parse(&plan).unwrap()));
    memory.remove("out/sample.csv");
    Vec::from_iter(plan.lines().map(|line| line.split('#').next().unwrap().trim()).filter(|line| !line.is_empty()))
        .join("; ")
}

#[test]
fn every_format_gets_the_same_starter_plan() {
    let memory = copy_of(&root().join("tests/files"));
    for name in
        ["frame.csv", "openpyxl.xlsx", "polars.parquet", "pandas.jsonl", "stata118.dta", "spss.sav", "sas.sas7bdat"]
    {
        let expected = format!(
            "frame \"{name}\" id=id; seed 1; stratify region; select srs n=15; estimate mean of y missing=drop; \
             save sample \"out/sample.csv\""
        );
        assert_eq!(starter(&memory, name), expected);
    }
}

#[test]
fn a_starter_plan_leaves_out_what_would_not_run() {
    let memory = MemoryFiles::new();
    let mut repeats = String::from("id,x\n");
    repeats.extend((0..600_000).map(|row| format!("{},{}\n", if row == 1 { 0 } else { row }, row % 7)));
    for (content, words) in [
        ("a\n1\n", "select srs n=1; save"),
        (
            "\"a`b\",\"to\nbe\",by\nx,1,p\ny,1,q\nz,1,p\n",
            "id=`a``b`; seed 1; select srs n=2; estimate proportion of by",
        ),
        ("x,y\n0.5,1\n1.5,2\n2.5,4\n", "\"it\"\"s.csv\"; seed 1; select srs n=2; estimate mean of y"),
        (&repeats, "\"it\"\"s.csv\"; seed 1; select srs n=200; estimate mean of x"),
    ] {
        memory.insert("it\"s.csv", content);
        let plan = starter(&memory, "it\"s.csv");
        assert!(plan.contains(words), "{plan}");
    }
}
