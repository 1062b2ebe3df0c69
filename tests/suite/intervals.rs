//! Degrees of freedom, the forms of interval, and the rows that are marked. `tests/coverage` judges how often they hold.

use samplan::outcome::{Caution, Estimate};
use samplan::{Code, Frame};

use crate::support::*;

const NORMAL: &str = "frame units(N=4000); derive y = normal(50, 10);";

fn first(text: &str) -> Estimate {
    run(text).estimates.remove(0)
}

/// The distance of each limit from the estimate, in standard errors.
fn multipliers(row: &Estimate) -> [f64; 2] {
    row.ci.unwrap().map(|limit| (limit - row.estimate).abs() / row.se.unwrap())
}

#[test]
fn degrees_of_freedom_are_counted_where_the_variance_comes_from() {
    // The multipliers are from a table of Student's t.
    let cases = [
        ("take all where unit <= 200; select srs n=203; estimate mean", 2, 4.3027),
        ("stratify unit % 50; allocate each(2); select srs; estimate mean where unit % 50 == 1", 1, 12.7062),
        ("cluster unit % 2; select srs n=N; select srs n=200; estimate mean", 398, 1.9659),
        ("select sampford n=14 size=if(unit <= 3, 1e6, 1); estimate total", 10, 2.2281),
        (
            "derive c = unit % 40; cluster c; take all where c < 2; select srs n=6; select srs n=5; estimate mean",
            11,
            2.2010,
        ),
        ("cluster unit % 40; select srs n=N; cluster unit % 400; select srs n=2; estimate mean", 40, 2.0211),
        ("take all where unit <= 100; select srs n=122; estimate mean df=design", 120, 1.9799),
        ("select srs n=100; estimate mean df=12", 12, 2.1788),
    ];
    for (plan, degrees, multiplier) in cases {
        let row = first(&format!("{NORMAL} {plan}"));
        assert_eq!(row.df, Some(degrees), "{plan}");
        assert_close(multipliers(&row)[1], multiplier, 5e-5);
    }
    refuses(&format!("{NORMAL} select srs n=9; estimate mean df=0"), Code::Argument, "1 or more");
}

#[test]
fn a_one_sided_limit_has_the_whole_risk_on_its_side() {
    let rows = run(&format!("{NORMAL} select srs n=11; estimate mean side=upper; estimate mean side=lower")).estimates;
    assert_close(multipliers(&rows[0])[1], 1.8125, 5e-5);
    assert_close(multipliers(&rows[1])[0], 1.8125, 5e-5);
    let open = |row: &Estimate, end: usize| serde_json::to_value(row).unwrap()["ci"][end].is_null();
    assert!(open(&rows[0], 0) && !open(&rows[0], 1) && open(&rows[1], 1) && !open(&rows[1], 0));
}

fn twenty_with(cases: usize, query: &str) -> Estimate {
    let rows: String = (0..20).map(|i| format!("50,{}\n", u8::from(i < cases))).collect();
    let folder = Folder::new();
    folder.write("s.csv", format!("w,ill\n{rows}"));
    folder.run(&format!("sample \"s.csv\" weight=w; estimate proportion of ill == 1 {query}")).estimates.remove(0)
}

#[test]
fn a_proportion_of_nothing_or_all_has_korn_and_graubards_interval() {
    let bound = 1.0 - 0.025_f64.powf(1.0 / 20.0);
    assert_close(bound, 0.1684335, 1e-6);
    let (none, all) = (twenty_with(0, ""), twenty_with(20, ""));
    assert_eq!((none.ci.unwrap()[0], all.ci.unwrap()[1], none.se), (0.0, 1.0, None));
    assert_close(none.ci.unwrap()[1], bound, 1e-9);
    assert_close(all.ci.unwrap()[0], 1.0 - bound, 1e-9);
    assert_close(twenty_with(0, "side=upper").ci.unwrap()[1], 1.0 - 0.05_f64.powf(1.0 / 20.0), 1e-9);
    assert_eq!(none.interval.unwrap(), "korn_graubard");
}

#[test]
fn with_no_case_in_sight_clusters_count_and_not_their_units() {
    let row = first(&format!("{NORMAL} cluster unit % 100; select srs n=10; estimate proportion of unit < 0"));
    assert_close(row.ci.unwrap()[1], 1.0 - 0.025_f64.powf(1.0 / 10.0), 1e-9);
}

#[test]
fn a_proportion_above_one_keeps_an_interval() {
    let outcome = run(&format!("{NORMAL} select bernoulli rate=0.02; estimate proportion of unit != 7 using ht"));
    let row = &outcome.estimates[0];
    assert!(row.estimate > 1.0 && row.ci.unwrap()[0] < 1.0 && row.interval.as_deref() == Some("t"), "{outcome}");
}

#[test]
fn a_constant_has_no_design_effect() {
    let row = first(&format!("{NORMAL} select sampford n=80 size=y; estimate total of 0.7 + 0y"));
    assert!(row.se > Some(1.0) && row.deff.is_none());
}

#[test]
fn an_exact_limit_is_the_last_count_that_the_sample_does_not_refute() {
    // The chance of no case among 30 of 200.
    let chance = |cases: usize| (0..30).map(|i| (200 - cases - i) as f64 / (200 - i) as f64).product::<f64>();
    let most = (0..100).take_while(|&cases| chance(cases) > 0.05).last().unwrap();
    let row = first("frame units(N=200); select srs n=30; estimate proportion of unit < 0 interval=exact side=upper");
    assert_close(row.ci.unwrap()[1], most as f64 / 200.0, 1e-12);
}

#[test]
fn a_tied_median_is_covered_from_either_side() {
    // Just over half of the units are at 3 or below, so about half of the samples have the median 4.
    let frame = "frame units(N=2000); derive y = 1 + (unit > 200) + (unit > 500) + (unit > 1010) + (unit > 1600)";
    let row = run(&format!("{frame}; select srs n=300; evaluate median reps=2000")).evaluations.remove(0);
    assert_eq!(row.truth, 3.0);
    assert!(row.simulation.unwrap().coverage.unwrap() > 0.95);
}

#[test]
fn no_standard_error_is_zero_unless_the_quantity_is_known() {
    let withheld = [
        "select srs n=50; estimate total of 1000 * (unit == 7)",
        "select srs n=50; estimate mean of 3 + (unit == 7)",
        "take all where unit <= 5; select srs n=20; estimate mean where unit <= 9",
        "select sampford n=20 size=if(unit <= 5, 1e6, 1); estimate total where unit <= 9",
        "stratify unit <= 30; allocate sizes([40, 1]); select srs; calibrate linear(factor(unit <= 30))
         estimate total where unit <= 30 lonely=collapse",
        "stratify unit % 2; select srs n=20; estimate mean of unit % 2 + (unit == 7)",
    ];
    for plan in withheld {
        let outcome = run(&format!("{NORMAL} {plan}"));
        let row = &outcome.estimates[0];
        assert!(row.se.is_none() && row.ci.is_none() && row.caution == Some(Caution::NoError), "{plan}: {row:?}");
        assert!(warns(&outcome, Code::DoubtfulVariance), "{plan}");
    }
    let known = [
        "select srs n=N; estimate mean",
        "take all where unit <= 5; select srs n=20; estimate mean where unit <= 5",
        "select srs n=50; calibrate linear(y); estimate total",
        "stratify unit % 2; select srs n=20; estimate mean of unit % 2",
    ];
    for plan in known {
        let outcome = run(&format!("{NORMAL} {plan}"));
        assert!(outcome.estimates[0].se.unwrap() < 1e-6 && outcome.warnings.is_empty(), "{plan}: {outcome}");
    }
}

#[test]
fn a_table_has_one_warning_of_skewness_and_marks_its_rows() {
    let frame = "frame units(N=9000); derive g = unit % 3; derive y = if(g == 0, uniform(0, 1), lognormal(0, 3))";
    let outcome = run(&format!("{frame}; stratify g; select srs n=300; estimate mean by g"));
    let marks: Vec<_> = outcome.estimates.iter().map(|row| row.caution).collect();
    assert_eq!(marks, [None, Some(Caution::Skewed), Some(Caution::Skewed)]);
    let [warning] = &outcome.warnings[..] else { panic!("{outcome}") };
    assert!(warning.code == Code::Skewed && warning.help.contains("proxy="));
    assert_eq!(outcome.to_string().lines().filter(|line| line.trim_end().ends_with("  ab")).count(), 2, "{outcome}");
}

#[test]
fn evaluate_says_when_its_coverage_is_too_low() {
    let warnings = |y: &str| {
        run(&format!("frame units(N=5000); derive y = {y}; select srs n=60; evaluate mean reps=1000")).warnings
    };
    assert!(warnings("lognormal(0, 2)").iter().any(|warning| warning.message.contains("the true value")));
    assert!(warnings("normal(0, 2)").is_empty());
}

#[test]
fn a_domain_without_an_estimate_is_a_marked_row() {
    let frame = Frame::new()
        .labels("g", ["a", "a", "a", "b", "b", "c", "c", "c"])
        .numbers("x", [1.0, 2.0, 3.0, 0.0, 0.0, 2.0, 2.0, 4.0])
        .numbers("y", [2.0, 5.0, 5.0, 1.0, 1.0, 4.0, 3.0, 9.0])
        .numbers("z", [2.0, f64::NAN, 4.0, f64::NAN, f64::NAN, 1.0, 2.0, 6.0]);
    let ratios = run_on(&frame, "select srs n=N; estimate ratio of y to x by g");
    assert_eq!([ratios.estimates[0].estimate, ratios.estimates[2].estimate], [2.0, 2.0]);
    assert!(ratios.estimates[1].caution == Some(Caution::Undefined) && warns(&ratios, Code::EmptyDomain));
    for (statistic, of_c) in [("mean", 3.0), ("median", 2.0)] {
        let rows = run_on(&frame, &format!("select srs n=N; estimate {statistic} of z by g missing=drop")).estimates;
        assert_eq!(rows.iter().map(|row| (row.n, row.dropped)).collect::<Vec<_>>(), [(2, 1), (0, 2), (3, 0)]);
        assert_eq!((rows[1].caution, rows[2].estimate), (Some(Caution::Empty), of_c));
        assert!(serde_json::to_value(&rows[1]).unwrap()["estimate"].is_null());
    }
    let unsampled = run(&format!("{NORMAL} select srs n=20; estimate mean by unit == 7"));
    assert_eq!((unsampled.estimates[1].n, unsampled.estimates[1].caution), (0, Some(Caution::Empty)));
}
