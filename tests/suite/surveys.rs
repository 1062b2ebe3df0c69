//! Several surveys in one plan. Each must give what it gives in a plan of its own.

use samplan::outcome::Estimate;
use samplan::{Code, Outcome};

use crate::support::*;

fn quarter(q: usize) -> String {
    format!("sample \"jobs/data/lfs_q{q}.csv\" weight=weight strata=stratum cluster=psu")
}

fn figures(rows: &[Estimate]) -> Vec<(f64, Option<f64>, Option<usize>, bool)> {
    rows.iter().map(|row| (row.estimate, row.se, row.df, row.flagged)).collect()
}

fn last(outcome: &Outcome) -> Vec<(f64, Option<f64>, Option<usize>, bool)> {
    figures(&outcome.estimates[outcome.estimates.len() - 1..])
}

#[test]
fn a_survey_has_the_frame_and_the_rules_and_nothing_else_of_those_before_it() {
    let folder = Folder::gallery();
    let shared = "flag where cv > 0.03; frame \"jobs/data/roster.csv\"; keep where age > 10; let k = 2\n";
    let surveys = [
        "seed 1; stratify sex; select srs n=90; derive z = k*age; trim max=17; estimate mean of z with jackknife"
            .to_owned(),
        format!("{}; derive z = hours; keep where sex == \"f\"; estimate total of z by sex", quarter(1)),
        format!("{}; derive z = age; calibrate linear(sex); estimate total of z by sex", quarter(2)),
        format!("{}; keep where hours > 0; estimate mean of hours; estimate proportion of sex", quarter(3)),
    ];
    let apart = surveys.iter().flat_map(|survey| figures(&folder.run(&format!("{shared}{survey}")).estimates));
    let together = folder.run(&format!("{shared}{}; save report \"r.html\"", surveys.join("\n")));
    assert_eq!(figures(&together.estimates), Vec::from_iter(apart));
    assert_eq!(together.sample.size, folder.run(&quarter(3)).sample.size);
    assert_eq!(together.estimates[1].survey.as_deref(), Some("lfs_q1.csv"));
    assert!(
        (1..=3).all(|q| folder
            .read("r.html")
            .split("<h2>Estimates")
            .next()
            .unwrap()
            .contains(&format!("lfs_q{q}.csv")))
    );
    assert_fault(
        folder.attempt(&format!("{}; derive z = 1; {}; estimate mean of z", quarter(1), quarter(2))),
        Code::UnknownColumn,
        "`z`",
    );
}

#[test]
fn the_one_draw_is_locked_whatever_other_surveys_the_plan_has() {
    let folder = Folder::gallery();
    let drawing = "frame \"frames/firms.csv\" id=unit; seed 1; select srs n=20";
    assert_eq!(folder.write("a.plan", drawing).samplan(&["lock", "a.plan"]).0, 0);
    folder.write("a.plan", format!("{drawing}; {}; keep where age > 30; estimate mean of age", quarter(1)));
    assert_eq!(folder.samplan(&["verify", "a.plan"]).0, 0);

    let further = format!("{}; seed 1; select srs n=2", quarter(2));
    assert_eq!(folder.write("b.plan", &further).samplan(&["lock", "b.plan"]).0, 0);
    assert_eq!(
        folder
            .write("b.plan", format!("{}; keep where age > 30; {further}", quarter(1)))
            .samplan(&["verify", "b.plan"])
            .0,
        0
    );
    assert_fault(
        folder.attempt(&format!("{drawing}; {}; select srs n=2", quarter(1))),
        Code::Repeated,
        "already drawn",
    );
}

#[test]
fn a_change_since_a_survey_or_a_variant_is_that_since_a_plan_of_its_own() {
    let folder = Folder::gallery();
    let weighting = "derive z = hours > 20; trim max=100";
    let change = |since: &str| format!("estimate proportion of z where age > 25 since={since}");
    folder.write("first.plan", format!("{}; {weighting}", quarter(1)));
    let expected = last(&folder.run(&format!("{}; {weighting}; {}", quarter(2), change("\"first.plan\""))));
    assert!(expected[0].1.is_some_and(|se| se > 0.0));

    let read = "sample concat(folder, \"/lfs_q\", q, \".csv\") weight=weight strata=stratum cluster=psu name=q";
    let looped = format!(
        "let folder = \"jobs/data\"; for q in [1, 3, 2] {{ {read}; {weighting} }}; {}",
        change("survey(2 - 1)")
    );
    assert_eq!(last(&folder.run(&looped)), expected);

    // The plan's own settings hold for the variant too.
    folder.write(
        "self.plan",
        format!("let folder = \"none\"; let q = 4; {read}; {weighting}; {}", change("plan(\"self.plan\", q=q - 1)")),
    );
    let output =
        folder.samplan(&["run", "self.plan", "--set", "q=2", "--set", "folder=jobs/data", "--format", "json"]).1;
    let row = &serde_json::from_str::<serde_json::Value>(&output).unwrap()["estimates"][0];
    assert_eq!((row["estimate"].as_f64().unwrap(), row["se"].as_f64()), (expected[0].0, expected[0].1));
    assert_eq!(row["since"], "self.plan with q = 1");

    let two = format!("{} name=a; {} name=b", quarter(1), quarter(2));
    for (text, code, words) in [
        ("estimate mean of age since=survey(b)", Code::UnknownWord, "no earlier survey"),
        ("estimate mean of age since=plan(\"first.plan\", year=1)", Code::UnknownWord, "`year` is set"),
        ("derive z = 1; estimate mean of z since=survey(a)", Code::UnknownColumn, "under survey a"),
        (&format!("{} name=a", quarter(3)), Code::Repeated, "already a survey"),
    ] {
        assert_fault(folder.attempt(&format!("{two}; {text}")), code, words);
    }
}

#[test]
fn the_labour_force_survey_is_short_and_its_annual_total_is_the_mean_of_its_quarters() {
    let folder = Folder::gallery();
    assert!(
        folder.read("jobs/labour.plan").lines().count() + folder.read("jobs/standards/labour.plan").lines().count()
            < 40
    );
    let outcome = folder.run("include \"jobs/labour.plan\"");
    let of =
        |name: &str| outcome.estimates.iter().filter(|row| row.survey.as_deref() == Some(name)).collect::<Vec<_>>();
    let mut employed = Vec::new();
    for q in 1..=4 {
        let (changes, levels): (Vec<_>, Vec<_>) = of(&q.to_string()).into_iter().partition(|row| row.since.is_some());
        assert_eq!((levels.len(), changes.len()), (40, usize::from(q > 1)));
        let column = |name: &str| folder.numbers(&format!("jobs/data/lfs_q{q}.csv"), name);
        employed
            .push(column("weight").iter().zip(column("hours")).filter(|pair| pair.1 > 0.0).map(|pair| pair.0).sum());
    }
    assert_close(of("2026")[0].estimate, mean(&employed), 1e-12);
}
