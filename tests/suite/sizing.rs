//! Optimal boundaries, and the sample size for a target.

use samplan::Code;

use crate::support::*;

const FRAME: &str = "frame units(N=900); derive x = round(lognormal(4, 1)); derive y = x + normal(0, 20);";

#[test_with::env(SAMPLAN_SHARED)]
#[test]
fn optimal_boundaries_are_proven_and_never_worse_than_kozaks() {
    let path = shared("reference/kozak_boundaries.csv");
    for line in std::fs::read_to_string(path).unwrap().lines().skip(1) {
        let [file, x, n, strata, variance, ..] = line.split(',').collect::<Vec<_>>()[..] else { panic!() };
        let plan = format!(
            "stratify {x} by optimal(L={strata}); allocate neyman({x}) min=1; select srs n={n}; evaluate mean of {x}"
        );
        let outcome = run_on_file(&shared(&format!("data/{file}")), &plan);
        // The reference has twelve digits.
        assert!(outcome.evaluations[0].variance.unwrap() <= variance.parse::<f64>().unwrap() * (1.0 + 1e-11), "{line}");
        assert_eq!(outcome.optimality_gap, Some(0.0), "{line}");
    }
}

#[test]
fn nested_optimal_boundaries_beat_the_other_cuts() {
    let with = |cut: &str| {
        run(&format!(
            "{FRAME} take all where x > 600; stratify unit % 3, x by {cut}(L=3); select srs n=90; evaluate mean of x"
        ))
    };
    let best = with("optimal");
    assert_eq!((best.strata.len(), best.optimality_gap), (10, Some(0.0)));
    assert!(
        ["cumrootf", "geometric", "emas"]
            .iter()
            .all(|cut| best.evaluations[0].variance < with(cut).evaluations[0].variance)
    );
}

#[test]
fn a_target_gives_the_smallest_sample_that_reaches_it() {
    for design in [
        "",
        "stratify x by quantile(L=4);",
        "take all where x > 500; stratify unit % 7;",
        "stratify x by optimal(L=3);",
    ] {
        let with =
            |size: &str| run(&format!("{FRAME} {design} select srs {size}; evaluate total of x")).evaluations.remove(0);
        let (found, cv) =
            (with("cv=0.04 on x"), |row: &samplan::outcome::Evaluation| row.variance.unwrap().sqrt() / row.truth);
        assert!(cv(&found) <= 0.04, "{design}");
        assert!((1..4).all(|fewer| cv(&with(&format!("n={} - {fewer}", found.n))) > 0.04), "{design}");
    }
    let found = run(&format!("{FRAME} select sampford cv=0.04 on y size=x; evaluate total")).evaluations.remove(0);
    assert_close(found.variance.unwrap().sqrt() / found.truth, 0.04, 0.01);
}

#[test]
fn rates_and_expected_response() {
    let size = |options: &str| run(&format!("{FRAME} select srs {options}")).sample.size.unwrap();
    assert_eq!(
        [size("rate=0.1"), size("n=80 response=0.8"), size("rate=0.1 response=0.7"), size("n=800 response=0.5")],
        [90, 100, 129, 900]
    );
    assert!(size("cv=0.1 on y response=0.5").abs_diff(2 * size("cv=0.1 on y")) <= 1);
    refuses(&format!("{FRAME} select srs cv=0.001 on y response=0.5"), Code::SampleSize, "largest possible sample");
    refuses(&format!("{FRAME} select srs n=5 rate=0.1"), Code::Argument, "one sample size");
}
