//! The covariances of one statement's estimates.

use samplan::{Options, Plan, Run, Session};

use crate::support::*;

const FRAME: &str = "frame units(N=600); derive area = ceil(unit/10); derive g = unit % 3; derive h = unit > 200
    derive x = 1 + gamma(2, 3) + area/9; derive y = 2x + normal(0, 4); derive both = x + y; derive answers = uniform(0, 1) < 0.8";

fn computed(seed: u64, plan: &str) -> Run {
    let plan = Plan::parse(&format!("{FRAME}; {plan}")).unwrap();
    Session::new(Options::new().seed(seed)).compute(&plan).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn two_totals_have_the_textbook_covariance() {
    let run = computed(1, "select srs n=40; estimate total of x, y");
    let sample = run.table(samplan::ResultTable::Sample).unwrap().unwrap();
    let [x, y] = ["x", "y"].map(|name| sample.to_numbers(name).unwrap());
    let within: f64 = x.iter().zip(&y).map(|(a, b)| (a - mean(&x)) * (b - mean(&y)) / 39.0).sum();
    let matrix = run.covariances(0).unwrap().unwrap().matrix;
    assert_close(matrix[0][1], 600.0 * 600.0 * (1.0 / 40.0 - 1.0 / 600.0) * within, 1e-10);
    assert_eq!((matrix[1][0], Some(matrix[1][1])), (matrix[0][1], run.outcome().estimates[1].variance));
    assert!(run.covariances(1).unwrap().is_none());
}

/// The variance of a sum comes by another way: from the linearised values, or the replicates, of the summed column.
#[test]
fn they_add_up_to_the_variance_of_a_sum_under_any_design() {
    let weighted =
        "stratify h; select srs n=120; adjust nonresponse by g respondents=answers; calibrate raking(factor(g), area)";
    for (design, method) in [
        ("select systematic n=60 size=x", "successive_difference"),
        ("select cube(area) n=60", "deville_tille"),
        ("select poisson n=60 size=x", "taylor"),
        ("cluster area; select srs n=12; select srs n=4", "taylor"),
        (weighted, "taylor"),
        (weighted, "jackknife"),
        (weighted, "bootstrap(50)"),
    ] {
        let run = computed(
            2,
            &format!(
                "{design}; estimate mean of x, y, both with {method}; estimate total of y by g with {method}; estimate total of y with {method}"
            ),
        );
        let [means, domains] = [0, 1].map(|statement| run.covariances(statement).unwrap().unwrap().matrix);
        assert_close(means[0][0] + means[1][1] + 2.0 * means[0][1], means[2][2], 1e-9);
        assert_close(domains.iter().flatten().sum(), run.outcome().estimates[6].variance.unwrap(), 1e-9);
    }
}

#[test]
fn domains_that_share_clusters_vary_together_as_is_estimated() {
    let frame = samplan::Frame::new()
        .numbers("area", (0..600).map(|unit| f64::from(unit / 10)))
        .numbers("g", (0..600).map(|unit| f64::from(unit % 2)))
        .numbers("y", (0..600).map(|unit| f64::from(unit / 10 * 7 % 23 + unit * unit % 5)));
    let plan = Plan::parse("cluster area; select srs n=15; estimate total of y by g").unwrap();
    let (mut products, mut estimated) = (Vec::new(), Vec::new());
    let truth = estimates(&run_on(&frame, "select srs n=N; estimate total of y by g"));
    for seed in 0..1500 {
        let run = Session::new(Options::new().seed(seed).frame(frame.clone())).compute(&plan).unwrap();
        let found = estimates(run.outcome());
        products.push((found[0] - truth[0]) * (found[1] - truth[1]));
        estimated.push(run.covariances(0).unwrap().unwrap().matrix[0][1]);
    }
    let error = ((variance(&products) + variance(&estimated)) / 1500.0).sqrt();
    assert!((mean(&products) - mean(&estimated)).abs() < 4.0 * error && mean(&products) > 20.0 * error);
}

#[test]
fn a_row_without_a_standard_error_has_none() {
    let run = computed(1, "select srs n=40; estimate median of x, y; estimate mean of x, y with none");
    let [medians, bare] = [0, 1].map(|statement| run.covariances(statement).unwrap().unwrap().matrix);
    assert!(
        medians[0][0] > 0.0
            && medians[0][1].abs() < (medians[0][0] * medians[1][1]).sqrt()
            && bare.iter().flatten().all(|value| value.is_nan())
    );
}
