//! Saved files: nothing is lost, nothing runs as a formula, and nothing is overwritten by mistake.

use calamine::Reader;
use proptest::prelude::*;
use samplan::Code;

use crate::support::*;

#[test]
fn formulas_are_guarded_and_still_match() {
    let folder = Folder::new();
    folder.write("f.csv", "id,x\n=1+1,-5\n@a,-1.5%\n-,+3\nb,4\n");
    let draw = "frame \"f.csv\" id=id; select srs n=4";
    let outcome = folder
        .run(&format!("{draw}; save sample \"s.csv\"; save sample \"s.xlsx\"; save frame \"raw.csv\" guard=false"));
    assert!(warns(&outcome, Code::Guarded) && outcome.warnings.len() == 1);
    assert!(["\n'=1+1,-5,", "\n'@a,-1.5%,", "\n'-,+3,"].iter().all(|row| folder.read("s.csv").contains(row)));
    assert_eq!(folder.read("raw.csv"), folder.read("f.csv"));
    for returns in ["s.csv", "s.xlsx"] {
        assert_eq!(folder.run(&format!("{draw}; observe \"{returns}\" on id")).weights.unwrap().respondents, Some(4));
    }
    let mut book = calamine::open_workbook_auto(folder.path("s.xlsx")).unwrap();
    assert!(book.worksheet_formula("Sheet1").unwrap().is_empty());
    assert_eq!(book.worksheet_range("Sheet1").unwrap()[(1, 0)], "=1+1");
}

#[test]
fn a_sample_from_decimal_commas_reads_back_the_same() {
    let folder = Folder::new();
    folder.write("f.csv", "id;x;z\n1;1.234;2,345\n2;0,5;0,5\n");
    for name in ["s.csv", "s.tsv", "s.xlsx", "s.parquet"] {
        folder.run(&format!("frame \"f.csv\"; keep where id == 1; select srs n=1; save sample \"{name}\""));
        let back = folder.run(&format!("sample \"{name}\"; estimate total of x, z with none"));
        assert_eq!([back.estimates[0].estimate, back.estimates[1].estimate], [1234.0, 2.345]);
    }
}

#[test]
fn inputs_and_the_plan_are_never_overwritten() {
    let folder = Folder::new();
    folder.write("f.csv", "x\n1\n").write("plan.csv", "frame \"f.csv\"; save frame \"plan.csv\"");
    std::fs::hard_link(folder.path("f.csv"), folder.path("link.csv")).unwrap();
    for name in ["f.csv", "new/../f.csv", "link.csv"] {
        assert_fault(
            folder.attempt(&format!("frame \"f.csv\"; save frame \"{name}\"")),
            Code::Unwritable,
            "is an input",
        );
    }
    assert!(folder.samplan(&["run", "plan.csv"]).2.contains("is the plan itself"));
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_or_is_killed_leaves_the_old_file() {
    let folder = Folder::new();
    folder.write("s.csv", "old").write("a.plan", "frame units(N=100000); save frame \"s.csv\"");
    // Past the size limit a write fails, as on a full disk; unless the signal is ignored, it kills the process.
    for trap in ["trap '' XFSZ;", ""] {
        let script = format!("{trap} ulimit -c 0; ulimit -f 8; exec \"$0\" run a.plan");
        let output = std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_samplan")])
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        assert_eq!((output.status.code(), folder.read("s.csv").as_str()), ((!trap.is_empty()).then_some(1), "old"));
    }
}

#[test]
fn control_characters_stay_off_the_terminal_and_a_closed_pipe_is_no_fault() {
    let folder = Folder::new();
    folder.write("f.csv", "g,x\n\u{1B}[2Ja,\u{1B}]0;t\u{7}\nb\u{9B},2\n");
    for plan in ["stratify g", "keep where x > 1"] {
        for format in ["text", "json"] {
            let (_, out, err) = folder.samplan(&["run", "-e", plan, "--frame", "f.csv", "--format", format]);
            assert!(!(out + &err).contains(|c: char| c.is_control() && c != '\n'), "{plan} as {format}");
        }
    }
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_samplan"))
        .args(["run", "-e", "frame units(N=9)"])
        .stdout(writer)
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

fn cells(text: &str) -> Vec<Vec<String>> {
    csv::Reader::from_reader(text.as_bytes())
        .records()
        .map(|record| record.unwrap().iter().map(str::to_owned).collect())
        .collect()
}

proptest! {
    #![proptest_config(seeded(40))]
    #[test]
    fn saving_a_sample_and_reading_it_back_loses_nothing(
        rows in prop::collection::vec(("[a-zé=@+'\"_,;|-]([a-z0-9 é独\u{1}\t\n\"',;<&_=]{0,12}[a-z])?", "0[0-9]{1,22}", -1e12..1e12_f64, prop::option::of(-99..99)), 2..12),
    ) {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(["text", "code", "x", "k"]).unwrap();
        rows.iter().for_each(|row| writer.serialize(row).unwrap());
        let folder = Folder::new();
        folder.write("f.csv", writer.into_inner().unwrap());
        folder.run("frame \"f.csv\"; select srs n=N; save sample \"s.csv\" guard=false; save sample \"s.tsv\" guard=false; save sample \"s.xlsx\"; save sample \"s.parquet\"");
        for name in ["s.csv", "s.tsv", "s.xlsx", "s.parquet"] {
            folder.run(&format!("frame \"{name}\"; save frame \"back.csv\" guard=false"));
            let back: Vec<_> = cells(&folder.read("back.csv")).into_iter().map(|row| (row[0].clone(), row[1].clone(), row[2].parse::<f64>().unwrap(), row[3].parse().ok())).collect();
            prop_assert_eq!(&back, &rows, "{}", name);
        }
    }
}
