//! Estimates on real data, against the values of R survey and of version 0.1.

use serde_json::Value;

use crate::support::*;

/// R does not widen an interval for skewness.
fn unwidened(plan: &str) -> String {
    if plan.contains("interval=") { plan.to_owned() } else { format!("{plan} interval=t") }
}

#[track_caller]
fn assert_agrees(case: &Value, plan: &str) {
    let tolerance = if plan.contains("raking") || plan.contains("logit") { 1e-6 } else { 1e-8 };
    let rows = run(&unwidened(plan)).estimates;
    assert_eq!(rows.len(), case["estimate"].as_array().unwrap().len());
    for (at, row) in rows.iter().enumerate() {
        let expected = [&case["estimate"][at], &case["se"][at], &case["df"], &case["ci"][0], &case["ci"][1]];
        let found = [row.estimate, row.se.unwrap(), row.df.unwrap() as f64, row.ci.unwrap()[0], row.ci.unwrap()[1]];
        // R centres a median's interval on the estimated share.
        let compared = if plan.contains("median") { 1 } else { found.len() };
        for (found, expected) in found.iter().zip(expected).take(compared) {
            let agrees = expected.as_f64().is_none_or(|expected| (found / expected - 1.0).abs() < tolerance);
            assert!(agrees, "{case}: {found} is not {expected}");
        }
        assert!(case["rows"][at].as_str().is_none_or(|label| row.domain[0] == label));
    }
}

#[test_with::env(SAMPLAN_SHARED)]
#[test]
fn every_reference_estimate() {
    for (case, plan) in references("survey_estimates.jsonl") {
        assert_agrees(&case, &plan);
    }
}

#[test_with::env(SAMPLAN_SHARED)]
#[test]
fn every_further_reference_estimate() {
    for (case, plan) in references("survey_more.jsonl") {
        assert_agrees(&case, &plan);
    }
}

/// The margin of the share is the one that gives R's limits around the estimated share, and ours around one half.
#[test_with::env(SAMPLAN_SHARED)]
#[test]
fn a_medians_limits_differ_from_those_of_r_only_by_their_centre() {
    for (case, plan) in references("survey_estimates.jsonl").iter().filter(|case| case.1.contains("median")) {
        let (design, median) = (plan.split("; estimate").next().unwrap(), &case["estimate"][0]);
        let share = |relation| {
            run(&format!("{design}; estimate mean of api00 {relation} {median} interval=t")).estimates.remove(0)
        };
        let margin = |share: &samplan::outcome::Estimate| share.ci.unwrap()[1] - share.estimate;
        let quantile = |p: f64| run(&format!("{design}; estimate quantile({p}) of api00")).estimates[0].estimate;
        let (up_to, below) = (share("<="), share("<"));
        let theirs = [-1.0, 1.0].map(|side| quantile(up_to.estimate + side * margin(&up_to)));
        assert_eq!(theirs, [0, 1].map(|end| case["ci"][end].as_f64().unwrap()));
        let ours = [quantile(0.5 - margin(&up_to).max(margin(&below))), quantile(0.5 + margin(&up_to))];
        assert_eq!(run(&unwidened(plan)).estimates[0].ci, Some(ours));
    }
}

#[test_with::env(SAMPLAN_SHARED)]
#[test]
fn the_swiss_municipalities_give_what_the_first_release_did() {
    let path = shared("data/swissmunicipalities.csv");
    let plan = "stratify POPTOT by emas(L=4); select moving(M=3N/n) n=64; estimate mean with var_app";
    let outcome = run_on_file(&path, plan);
    assert_eq!(outcome.sample.rows.iter().map(|row| row + 1).sum::<usize>(), 25872);
    assert_close(outcome.estimates[0].estimate, 2361.057693370166, 1e-12);
    assert_close(outcome.estimates[0].se.unwrap(), 147.0004361411657, 1e-12);
}

/// The references for Gini's coefficient come from replicates, and so have a wider tolerance for their errors.
#[test_with::env(SAMPLAN_SHARED)]
#[test]
fn statistics_models_and_tests() {
    let cases: Vec<_> = references("analysis.jsonl").into_iter().filter(|case| !case.1.contains("impute")).collect();
    assert!(cases.len() >= 35);
    for (case, plan) in cases {
        let outcome = run(&plan);
        let of_models = outcome.models.iter().flat_map(|model| &model.coefficients).map(|it| (it.estimate, it.se));
        let rows: Vec<_> = outcome.estimates.iter().map(|row| (row.estimate, row.se)).chain(of_models).collect();
        let tests = &outcome.tests;
        let tolerance = case["tolerance"].as_f64().unwrap();
        let found: [(&str, Vec<f64>, f64); 5] = [
            (
                "estimate",
                rows.iter().map(|row| row.0).collect(),
                if outcome.models.is_empty() { 1e-8 } else { tolerance },
            ),
            ("se", rows.iter().map(|row| row.1.unwrap()).collect(), tolerance),
            ("statistic", tests.iter().map(|test| test.statistic).collect(), tolerance),
            ("df", tests.iter().flat_map(|test| test.df).collect(), tolerance),
            ("p_value", tests.iter().map(|test| test.p_value).collect(), tolerance),
        ];
        for (key, values, tolerance) in found {
            let Some(expected) = case[key].as_array() else { continue };
            assert_eq!(values.len(), expected.len(), "{plan}");
            for (value, expected) in values.iter().zip(expected) {
                let off = value / expected.as_f64().unwrap() - 1.0;
                assert!(off.abs() <= tolerance, "{plan}: {key} is {value}, and should be {expected}");
            }
        }
    }
}
