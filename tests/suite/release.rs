//! What is published: suppressed and flagged figures, the tables for a reader, and the report.

use calamine::{Data, Reader, Xlsx};
use samplan::{Code, Options, Plan, ResultTable, Session};

use crate::support::*;

/// The units of the domain `tiny` get their values from the constant `secret`, and no others do.
fn plan(secret: u32) -> String {
    format!(
        "frame units(N=2000); seed 1; derive g = case(unit % 50 == 0, \"tiny\", unit % 2 == 0, \"even\", \"odd\")
        derive y = if(g == \"tiny\", {secret}*1000*prn(unit)^{secret}, 50 + 9*prn(unit)); derive c = if(y > 55, \"high\", \"low\")
        stratify g; allocate sizes([8, 60, 60]); select srs; suppress where n < 10; flag where cv > 0.005
        estimate mean of y by g; estimate median of y by g; estimate proportion of c by g; estimate total of y by g versus=\"even\"
        estimate mean of y by g versus=\"tiny\"; estimate value of mean(y, where=g == \"tiny\") - mean(y, where=g == \"odd\"); assert estimate < 0
        save estimates \"e.csv\"; save estimates \"e.parquet\"; save tables \"t.xlsx\"; save report \"r.html\""
    )
}

#[test]
fn no_output_depends_on_a_suppressed_figure() {
    let outputs = |secret: u32| {
        let folder = Folder::new();
        let plan = Plan::read(folder.write("a.plan", plan(secret)).path("a.plan")).unwrap();
        let mut run = Session::new(Options::new()).compute(&plan).unwrap();
        run.save().unwrap();
        let outcome = run.outcome();
        assert_eq!(outcome.estimates.iter().filter(|row| row.suppressed && row.estimate.is_nan()).count(), 8);
        assert!(outcome.to_json().contains("\"suppressed\": true"));
        let covariances: Vec<_> = (0..6).map(|statement| run.covariances(statement).unwrap()).collect();
        let table = run.table(ResultTable::Estimates).unwrap().unwrap().to_numbers("se").unwrap();
        // The report ends with the plan, which has the constant.
        let report = folder.read("r.html").split("<h2>The plan").next().unwrap().to_owned();
        let texts =
            [outcome.to_string(), outcome.to_json(), outcome.snapshot(), format!("{covariances:?}{table:?}"), report];
        (texts, ["e.csv", "e.parquet", "t.xlsx"].map(|name| folder.bytes(name)))
    };
    let (first, second) = (outputs(1), outputs(9));
    assert_eq!(first.0, second.0);
    assert!(first.1 == second.1);
    let open = |secret: u32| {
        estimates(&Folder::new().run(&plan(secret).replace("n < 10", "n < 1").replace("estimate < 0", "n > 0")))[0]
    };
    assert_ne!(open(1), open(9));
}

#[test]
fn a_rule_holds_for_the_estimates_after_it_and_where_it_cannot_be_told() {
    let start = "frame units(N=900); stratify unit % 3; select srs n=90; estimate mean of unit";
    let outcome = run(&format!(
        "{start}; flag where n < 40; suppress where cv > 0.5; estimate mean of unit by unit % 3; estimate mean of unit with none"
    ));
    let marks: Vec<_> = outcome.estimates.iter().map(|row| (row.flagged, row.suppressed)).collect();
    assert_eq!(marks, [(false, false), (true, false), (true, false), (true, false), (false, true)]);
    assert!(warns(&run(&format!("{start}; suppress where n < 99")), Code::NoEffect));
    refuses(&format!("{start}; suppress where unit < 9"), Code::UnknownWord, "has no value here");
}

#[test]
fn the_tables_have_a_sheet_for_each_statement_with_domains_down_and_categories_across() {
    let folder = Folder::new();
    let outcome = folder.run(&plan(1));
    let mut book: Xlsx<_> = calamine::open_workbook(folder.path("t.xlsx")).unwrap();
    assert_eq!(book.sheet_names()[..3], ["1 mean of y", "2 median of y", "3 proportion of c"]);
    assert_eq!(book.sheet_names().len(), 6);
    let sheet = book.worksheet_range("3 proportion of c").unwrap();
    let rows: Vec<&[Data]> = sheet.rows().collect();
    let texts = |row: usize| rows[row].iter().map(Data::to_string).collect::<Vec<_>>();
    assert_eq!(texts(1), ["g", "high", "low", "n"]);
    let shares: Vec<_> = outcome.estimates.iter().filter(|row| row.statistic == "proportion").collect();
    assert_eq!(rows[3][1..], [shares[2].estimate, shares[3].estimate, 60.0].map(Data::Float));
    assert_eq!(texts(2), ["tiny", "x", "x", "8"]);
    assert_eq!((&texts(6)[0][..], &rows[9][1]), ("standard error", &Data::Float(shares[2].se.unwrap())));
    assert_fault(folder.attempt(&plan(1).replace("t.xlsx", "t.dta")), Code::Argument, ".xlsx");
}

#[test]
fn the_report_of_a_household_survey_tells_its_story_once() {
    let folder = Folder::copy_of(&root().join("plans/jobs"));
    assert_eq!(folder.samplan(&["run", "household.plan"]).0, 0);
    let page = folder.read("out/household.html");
    for part in [
        "1,120 drawn at stage 2",
        "89 ineligible",
        "778 drawn at stage 3, within those 778",
        "599 responded",
        "class=\"half\"",
    ] {
        assert!(page.contains(part), "{part}");
    }
    let page = page.split("<h2>The plan").next().unwrap();
    let paragraphs: Vec<&str> = page.lines().filter(|line| line.starts_with("<p") && line.ends_with("</p>")).collect();
    let mut seen = std::collections::BTreeSet::new();
    for sentence in
        paragraphs.iter().flat_map(|line| line.split_once('>').unwrap().1.trim_end_matches("</p>").split(". "))
    {
        assert!(seen.insert(sentence.trim_end_matches('.')), "{sentence}");
    }
    insta::assert_snapshot!(paragraphs.join("\n"));
    folder.run("frame units(N=900); derive town = unit % 30; cluster town; select srs n=9; select srs n=3; save report \"r.html\"");
    assert!(
        ["clusters of town were drawn", "within each town"].iter().all(|part| folder.read("r.html").contains(part))
    );
}

#[test]
fn the_categories_of_a_suppressed_domain_do_not_show() {
    let plan = "frame units(N=30); seed 1; derive v = if(unit == 2, \"rare\", \"common\"); select srs n=30; suppress where n < 5
        estimate proportion of v where unit == 2";
    let rows = Folder::new().run(plan).estimates;
    assert!(rows.len() == 2 && rows.iter().all(|row| row.suppressed));
}

#[test]
fn the_methods_say_which_weights_an_estimate_has_and_what_an_audit_sets_aside() {
    let folder = Folder::new();
    let frame = "frame units(N=200); derive x = unit - 10";
    let estimates = "estimate mean of x^2; trim max=5.5; estimate total of x^3";
    folder.run(&format!("{frame}; select srs n=40; calibrate linear(x); {estimates}; save report \"r.html\""));
    let report = folder.read("r.html");
    assert!(report.contains("The mean of x^2 was estimated with the weights as they were before the trimming"));
    assert!(report.contains("The total of x^3 was estimated with the final weights"));
    folder
        .run(&format!("{frame}; target misstatement tolerable=0.1; select systematic size=x; save report \"r.html\""));
    assert!(folder.read("r.html").contains("Items whose x is zero or negative are set aside. That leaves 190."));
}
