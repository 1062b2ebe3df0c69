//! `evaluate`, `compare`, and stratification after selection.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use samplan::{Code, Options, Plan, Session};

use crate::support::*;

const FRAME: &str = "frame units(N=400); derive x = gamma(4, 25); derive y = x + normal(0, 30);";

#[test]
fn exact_formulas_follow_the_simulation() {
    for plan in [
        "select srs n=40; evaluate mean",
        "select srs n=40; evaluate total where x > 80",
        "take all where x > 220; stratify x by cumrootf(L=3); select srs n=40; evaluate proportion of y > 100",
        "stratify x by quantile(L=2); allocate sizes([30, 10]); select srs; evaluate mean using unweighted",
        "order by x; select sequential(b=(N - i - 1) % 100 + 1) n=40; evaluate total",
        "select srs n=40; evaluate mean using wywial(x, H=3)",
        "stratify unit % 2; select srs n=40; evaluate total using wywial(x, H=2)",
    ] {
        let row = run(&format!("{FRAME} {plan} reps=20000")).evaluations.remove(0);
        assert!(row.exact, "{plan}");
        assert_simulation_agrees(&row);
        assert_close(variance_ratio(&row), 1.0, 0.045);
    }
}

#[test]
fn equation_15_and_var_app_agree_with_the_mean_square_error() {
    let row = run(&format!("{FRAME} order by x; select moving(M=3N/n) n=64; evaluate mean reps=200000"))
        .evaluations
        .remove(0);
    let found = row.simulation.unwrap();
    assert!(!row.exact);
    assert_close(row.variance.unwrap(), found.mse, 0.02);
    assert_close(found.mean_variance_estimate.unwrap(), found.mse, 0.02);
}

#[test]
fn a_comparison_gives_efficiency_and_the_equivalent_size() {
    let designs = "design a { select srs n=40 }; design b { stratify x by emas(L=4); select srs n=40 }";
    let rows = run(&format!("{FRAME} {designs}; compare a, b on mean; use b; evaluate mean")).evaluations;
    assert_close(rows[0].srs_size.unwrap(), 40.0, 1e-12);
    assert_close(rows[1].relative_efficiency.unwrap(), 1.0 / rows[1].deff.unwrap(), 1e-12);
    assert_eq!((rows[2].design.as_deref(), rows[2].variance), (Some("b"), rows[1].variance));
    let with = |size: f64| run(&format!("{FRAME} select srs n={size}; evaluate mean")).evaluations[0].variance.unwrap();
    let size = rows[1].srs_size.unwrap();
    assert!(with(size.ceil()) <= rows[1].variance.unwrap() && rows[1].variance.unwrap() <= with(size.floor()));
    refuses(&format!("{FRAME} {designs}; compare a, c on mean"), Code::UnknownWord, "no design `c`");
    refuses(&format!("{FRAME} design a {{ stratify x; keep where x > 1 }}"), Code::Order, "does not end with `select`");
}

#[test]
fn threads_do_not_change_a_simulation() {
    let plan = format!("{FRAME} stratify x by emas(L=3); select cube(y) n=30; evaluate mean reps=3000");
    let [one, two] = [1, 2].map(|threads| succeed(attempt(Options::new().seed(5).threads(threads), &plan)).to_json());
    assert_eq!(one, two);
}

#[test]
fn a_design_without_a_variance_estimator_is_still_evaluated() {
    for plan in [
        "stratify x by quantile(L=8); allocate each(1); select srs; evaluate mean",
        "select srs n=4; evaluate mean using wywial(x, H=2)",
    ] {
        let row = run(&format!("{FRAME} {plan} reps=5000")).evaluations.remove(0);
        assert_simulation_agrees(&row);
        assert!(row.exact && row.simulation.unwrap().coverage.is_none());
    }
}

#[test]
fn wywial_refuses_what_it_cannot_do() {
    refuses(&format!("{FRAME} select srs n=8; estimate mean using wywial(x, H=4)"), Code::NoVariance, "raise n to 11");
    refuses(
        &format!("{FRAME} select srs n=6; estimate mean using wywial(x, H=4) with none"),
        Code::Undefined,
        "raise n to 7",
    );
    refuses(
        &format!("{FRAME} select moving(H=2) n=60; estimate mean using wywial(x, H=4)"),
        Code::Misfit,
        "select srs",
    );
    let row = run(&format!("{FRAME} select srs n=60; evaluate mean using wywial(x, unit, H=2) reps=4000"))
        .evaluations
        .remove(0);
    assert!(row.variance.is_none() && (variance_ratio(&row) - 1.0).abs() < 0.1);
}

#[test]
fn a_simulation_stops_when_it_is_told_to() {
    let flag = Arc::new(AtomicBool::new(false));
    let options =
        Options::new().seed(1).interrupt(flag.clone()).progress(move |_, _| flag.store(true, Ordering::Relaxed));
    let error = attempt(options, &format!("{FRAME}\nselect srs n=40\nevaluate mean reps=1e7")).unwrap_err();
    insta::assert_snapshot!("E111", error.to_string());
}

#[test]
fn a_simulated_stratum_joins_another_only_if_nobody_in_it_responds() {
    // The estimate is the truth, 100, unless the first stratum is silent, and then it is 0.
    let design =
        "frame units(N=200); derive g = unit > 100; stratify g; allocate sizes([2, 25]); select srs response=0.5";
    let outcome = run(&format!("{design}; evaluate total of unit <= 100 reps=20000"));
    let silent = 0.5_f64.powi(sizes(&outcome)[0].1 as i32);
    let found = outcome.evaluations[0].simulation.as_ref().unwrap();
    assert!((found.bias + 100.0 * silent).abs() < 3.0 * found.bias_se, "{found:?}");
    assert!((found.variance - 1e4 * silent * (1.0 - silent)).abs() < 3.0 * found.variance_se, "{found:?}");
}

#[test]
fn a_simulation_estimates_the_variance_as_real_samples_do_where_bounds_hold_weights_at_zero() {
    let folder = Folder::new();
    folder.write("f.csv", "x,y\n1,100\n2,0\n3,1\n4,0\n7,1\n7.5,0\n8,1\n").write("t.csv", "variable,total\nN,7\nx,45\n");
    let design = "frame \"f.csv\"; select srs n=6; calibrate linear(x) totals=\"t.csv\" bounds=[0, 9]";
    folder.write("a.plan", format!("{design}; estimate total of y with jackknife"));
    let plan = Plan::read(folder.path("a.plan")).unwrap();
    // There are seven samples. In some, the first unit has a weight only in replicates.
    let mut variances: Vec<f64> = (1..=60)
        .map(|seed| succeed(Session::new(Options::new().seed(seed)).run(&plan)))
        .map(|outcome| outcome.estimates[0].se.unwrap().powi(2))
        .collect();
    variances.sort_by(f64::total_cmp);
    variances.dedup();
    assert_eq!(variances.len(), 7);
    let outcome = folder.run(&format!("{design}; evaluate total of y with jackknife reps=20000"));
    let found = outcome.evaluations[0].simulation.as_ref().unwrap();
    let gap = found.mean_variance_estimate.unwrap() - mean(&variances);
    assert!(gap.abs() < 3.0 * found.mean_variance_estimate_se.unwrap(), "{found:?} {variances:?}");
}
