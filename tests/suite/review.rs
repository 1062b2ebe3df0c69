//! `samplan diff`, and failed checks that explain themselves.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

const PLAN: &str = "include \"sizes.plan\"\nframe \"frames/firms.csv\" id=unit\nseed 1\nstratify region\n\
                    select srs n=size\nestimate total of assets by sector\nsave sample \"s.csv\"\n";

fn git(folder: &Folder, arguments: &[&str]) {
    let identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"];
    let mut command = std::process::Command::new("git");
    let output =
        command.env_remove("GIT_DIR").args(identity).args(arguments).current_dir(folder.path("")).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

fn repository() -> Folder {
    let folder = Folder::gallery();
    folder.write("a.plan", PLAN).write("sizes.plan", "let size = 100");
    for arguments in [&["init"][..], &["add", "a.plan", "sizes.plan", "frames", "jobs"], &["commit", "-m", "first"]] {
        git(&folder, arguments);
    }
    folder
}

fn diff(folder: &Folder, arguments: &[&str]) -> Value {
    let (status, output, messages) =
        folder.samplan(&[&["diff", "--exit-code", "--format", "json"], arguments].concat());
    let difference: Value = serde_json::from_str(&output).unwrap_or_else(|_| panic!("{messages}"));
    assert_eq!(status, if difference["differs"] == true { 3 } else { 0 }, "{messages}");
    difference
}

fn since_commit(folder: &Folder) -> Value {
    diff(folder, &["a.plan", "--rev", "HEAD"])
}

#[test]
fn a_change_in_an_include_is_found_and_its_figures_are_those_of_the_two_runs() {
    let folder = repository();
    let run = || {
        (folder.run(&format!("{PLAN}evaluate total of assets")), BTreeSet::from_iter(folder.column("s.csv", "unit")))
    };
    let (old, old_units) = run();
    folder.write("sizes.plan", "let size = 140");
    let (new, new_units) = run();
    std::fs::remove_file(folder.path("s.csv")).unwrap();

    let found = since_commit(&folder);
    assert_eq!(
        found["design"],
        json!([{"part": "selection of stage 1", "old": "select srs n=100", "new": "select srs n=140"}])
    );
    let kept = old_units.intersection(&new_units).count();
    assert_eq!(
        found["sample"],
        json!({"old": 100, "new": 140, "kept": kept, "added": 140 - kept, "dropped": 100 - kept})
    );
    assert_eq!(found["strata"][0]["new"], json!({"N": sizes(&new)[0].0, "n": sizes(&new)[0].1}));
    for (place, (before, now)) in old.estimates.iter().zip(&new.estimates).enumerate() {
        let row = &found["estimates"][place];
        assert_eq!((&row["variable"], &row["domain"]), (&json!("assets"), &json!({"sector": now.domain["sector"]})));
        assert_close(row["relative"].as_f64().unwrap(), now.estimate / before.estimate - 1.0, 1e-9);
        assert_close(row["in_se"].as_f64().unwrap(), (now.estimate - before.estimate) / before.se.unwrap(), 1e-9);
    }
    let expected = &new.evaluations[0];
    assert_close(
        found["precision"][0]["new"].as_f64().unwrap(),
        expected.variance.unwrap().sqrt() / expected.truth,
        1e-12,
    );

    let shown = |format: &str| folder.samplan(&["diff", "a.plan", "--rev", "HEAD", "--format", format]);
    assert_eq!(shown("text").0, 0);
    insta::assert_snapshot!(format!("{}\n{}", shown("text").1, shown("markdown").1));
    assert!(!folder.path("s.csv").exists());
}

#[test]
fn a_change_in_the_data_alone_is_found() {
    let folder = repository();
    let frame = folder.read("frames/firms.csv");
    let mut lines: Vec<&str> = frame.lines().collect();
    // The same units in another order are matched by their ids.
    lines[1..].reverse();
    folder.write("frames/firms.csv", lines.join("\n"));
    let found = since_commit(&folder);
    assert!(
        found["design"] == json!([]) && found["data"][0]["change"].as_str().unwrap().contains("row order"),
        "{found}"
    );
    assert!(found["sample"]["kept"].as_u64().unwrap() < 30);

    folder.write("frames/firms.csv", frame.replacen("investment", "spending", 1));
    assert!(since_commit(&folder)["data"][0]["change"].as_str().unwrap().contains("not in a column"));

    // A pattern has the files that it had at the revision.
    folder.write("a.plan", "sample \"jobs/data/lfs_q*.csv\" weight=weight; estimate total of hours");
    git(&folder, &["commit", "-am", "second"]);
    git(&folder, &["mv", "jobs/data/lfs_q4.csv", "jobs/data/lfs_q5.csv"]);
    git(&folder, &["rm", "jobs/data/lfs_q1.csv"]);
    let rows = |q: usize| folder.column(&format!("jobs/data/lfs_q{q}.csv"), "age").len();
    let found = since_commit(&folder);
    assert_eq!((&found["sample"]["old"], &found["sample"]["new"]), (&json!(2846), &json!(rows(2) + rows(3) + rows(5))));
}

#[test]
fn comments_layout_and_moving_statements_are_no_change() {
    let folder = repository();
    folder.write("sizes.plan", "# The size.\nlet   size=100 # a hundred\nlet part = region");
    folder.write(
        "a.plan",
        PLAN.replace('\n', " ;  # note\r\n").replace("stratify region", "for i in [1] { stratify part }"),
    );
    assert_eq!(since_commit(&folder)["differs"], false);
}

#[test]
fn every_other_change_is_named() {
    let folder = repository();
    let changed = |old: &str, new: &str| {
        folder.write("b.plan", PLAN.replace(old, new));
        diff(&folder, &["a.plan", "b.plan"])
    };
    assert_eq!(
        changed("seed 1", "seed \"dice\"")["design"],
        json!([{"part": "seed", "old": "seed 1", "new": "seed \"dice\""}])
    );
    assert_eq!(changed("\"s.csv", "\"t.csv")["statements"][0]["new"], "save sample \"t.csv\"");
    let weighted = changed("estimate", "calibrate linear(turnover); estimate");
    assert_eq!((&weighted["design"][0]["part"], &weighted["sample"]["added"]), (&json!("weighting"), &json!(0)));
    assert_eq!(changed("by sector", "")["estimates"][0]["old"], Value::Null);
    // `n` means the stratum's size within the method, and the constant outside it.
    let moving = changed("select srs n=size", "let n = 80; select moving(M=3N/n) n=n");
    assert_eq!(moving["design"][0]["new"], "select moving(M=3N/n) n=80");
    let withheld = changed("estimate", "suppress where n > 0; estimate");
    assert!(
        withheld["estimates"].as_array().unwrap().iter().all(|row| row["old"].is_null() && row["old_se"].is_null())
    );
    let aimed = changed("select srs n=size", "target total of assets cv=0.1; select srs cost=2");
    assert_eq!(aimed["cost"]["new"].as_f64(), aimed["sample"]["new"].as_f64().map(|size| 2.0 * size));

    folder.write("b.plan", PLAN);
    assert_eq!(diff(&folder, &["b.plan", "--rev", "HEAD"])["sample"]["added"], 100);
    assert!(folder.samplan(&["diff", "a.plan", "--rev", "--output=x"]).0 != 0 && !folder.path("x").exists());
    folder.write("b.plan", "frame \"none.csv\"");
    assert!(folder.samplan(&["diff", "b.plan", "a.plan"]).2.contains("in the earlier version"));
    assert!(
        Folder::new().write("a.plan", "").samplan(&["diff", "a.plan", "--rev", "HEAD"]).2.contains("git repository")
    );
}

#[test]
fn a_user_s_text_is_no_markup() {
    let folder = Folder::new();
    folder.write("f.csv", "g,y\n<b>|`@all,1\n<b>|`@all,2\n<b>|`@all,4\n");
    let plan = |size: usize| {
        format!("frame \"f.csv\"; seed 1; keep where g != \"```{size}\"; stratify g; select srs n={size}")
    };
    let shown = folder
        .write("a.plan", plan(2))
        .write("b.plan", plan(3))
        .samplan(&["diff", "a.plan", "b.plan", "--format", "markdown"])
        .1;
    assert!(shown.contains("````diff\n") && shown.contains("| `` <b>\\|`@all `` | 3 |"), "{shown}");
}

#[test]
fn a_failed_verify_or_test_says_what_has_changed_and_by_how_much() {
    let folder = repository();
    assert_eq!((folder.samplan(&["lock", "a.plan"]).0, folder.samplan(&["test", "--update", "a.plan"]).0), (0, 0));
    folder.write("sizes.plan", "let size = 140");
    let (status, _, messages) = folder.samplan(&["verify", "a.plan"]);
    assert_eq!(status, 1);
    insta::assert_snapshot!(messages);
    let moved = format!("{:+.2} standard errors", since_commit(&folder)["estimates"][0]["in_se"].as_f64().unwrap());
    assert!(folder.samplan(&["test", "a.plan"]).2.contains(&moved));
}
