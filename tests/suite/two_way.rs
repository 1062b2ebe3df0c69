//! Two-way allocation.

use samplan::Code;
use samplan::outcome::Inspection;

use crate::support::*;

fn on_table(rule: &str, size: usize, rest: &str) -> samplan::Outcome {
    run_on_file(
        &root().join("plans/frames/two_way.csv"),
        &format!("stratify row, column; allocate {rule}; select srs n={size}; {rest}"),
    )
}

#[test]
fn inspection_gives_the_published_discrepancies() {
    for (rule, published) in [
        ("bhj", 6.96),
        ("bhj(fixed=[[1,0,0], [0,0,0], [0,0,1], [0,1,0], [1,0,0]])", 1.4775),
        ("ghazali", 0.34),
        ("controlled", 0.0),
    ] {
        let Inspection::Allocation { discrepancy, drawn, .. } =
            on_table(rule, 20, "inspect allocation").inspections.remove(0)
        else {
            panic!()
        };
        assert_close(discrepancy, published, 1e-12);
        assert_eq!(drawn.iter().map(|row| row.iter().sum()).collect::<Vec<usize>>(), [4, 2, 4, 6, 4]);
    }
}

#[test]
fn exact_bias_and_variance_follow_the_simulation() {
    for (rule, size) in [("bhj", 20), ("bhj", 27), ("ghazali", 20), ("ghazali", 13)] {
        let rows = on_table(rule, size, "evaluate mean using unweighted reps=20000; evaluate mean using ht reps=20000")
            .evaluations;
        assert!(rows[0].exact && rows[1].exact && rows[0].bias.unwrap().abs() > 0.01 && rows[1].bias == Some(0.0));
        rows.iter().for_each(assert_simulation_agrees);
    }
}

#[test]
fn syg_is_unbiased_unless_it_says_otherwise() {
    let outcome = on_table("bhj", 20, "estimate mean using ht; evaluate mean using ht reps=20000");
    let found = outcome.evaluations[0].simulation.as_ref().unwrap();
    assert!(
        (found.mean_variance_estimate.unwrap() - outcome.evaluations[0].variance.unwrap()).abs()
            < 4.5 * found.mean_variance_estimate_se.unwrap()
    );
    let is_biased =
        |outcome: &samplan::Outcome| outcome.warnings.iter().any(|warning| warning.message.contains("biased"));
    assert!(!is_biased(&outcome) && is_biased(&on_table("ghazali", 20, "estimate mean")));
}

#[test_with::env(SAMPLAN_SHARED)]
#[test]
fn controlled_rounding_is_unbiased_on_the_schools() {
    let path = shared("data/apipop.csv");
    let plan =
        "stratify cname, stype; allocate controlled; select srs n=100; evaluate mean of api00 using ht reps=20000";
    let row = run_on_file(&path, plan).evaluations.remove(0);
    assert_simulation_agrees(&row);
    assert_close(row.variance.unwrap(), row.simulation.as_ref().unwrap().variance, 0.05);
    assert_close(variance_ratio(&row), 1.0, 0.1);
    assert_fault(
        attempt(samplan::Options::new().frame_file(path), &plan.replace("controlled", "bhj")),
        Code::Allocation,
        "allocate controlled",
    );
}

#[test]
fn misfits_are_refused() {
    let start = "frame units(N=60); derive a = unit % 3; derive b = unit % 2;";
    refuses(&format!("{start} stratify a; allocate bhj; select srs n=6"), Code::Misfit, "two categorical");
    refuses(&format!("{start} stratify a, b; allocate ghazali; select moving(H=2) n=6"), Code::Misfit, "select srs");
    refuses(
        &format!("{start} stratify a, b; allocate bhj(fixed=[[1]]); select srs n=6"),
        Code::Allocation,
        "3 rows of 2 counts",
    );
    refuses(
        &format!("{start} keep where a + b > 0; stratify a, b; allocate bhj; select srs n=5"),
        Code::Allocation,
        "\"0 / 0\", which is empty",
    );
    refuses(
        &format!("{start} stratify a, b; allocate controlled; select srs n=3; estimate mean of unit"),
        Code::NoVariance,
        "with none",
    );
}
