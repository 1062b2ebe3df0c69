//! Strata and allocations, awkward ones above all.

use samplan::{Code, Frame};

use crate::support::*;

fn column(values: impl IntoIterator<Item = f64>) -> Frame {
    Frame::new().numbers("x", values)
}

#[test]
fn terms_cross_and_nest_in_sorted_order() {
    let frame = column([1.0, 2.0, 10.0, 20.0, 5.0, 99.0]).labels("g", ["10", "10", "9", "9", "9", "9"]);
    let outcome = run_on(&frame, "take all where x > 50; stratify g, x by quantile(L=2)");
    let labels: Vec<_> = outcome.strata.iter().map(|stratum| stratum.label.as_str()).collect();
    assert_eq!(labels, ["9 / x [5, 10]", "9 / x (10, 20]", "10 / x [1, 1]", "10 / x (1, 2]", "take all"]);
    assert_eq!((outcome.strata[1].lower, outcome.strata[1].upper), (Some(10.0), Some(20.0)));
}

#[test]
fn every_rule_gives_its_sizes() {
    // The strata have 100, 200 and 300 units, means 10, 20 and 40, and deviations of about 6, 2 and 1.
    let start = "frame units(N=600); derive g = 1 + (unit > 100) + (unit > 300); derive cost = if(g == 1, 4, 1)
        derive x = 5*2^g + (1 - 2(unit % 2))*if(g == 1, 6, 4 - g); stratify g;";
    for (rule, expected) in [
        ("proportional", [13, 26, 39]),
        ("equal", [26, 26, 26]),
        ("neyman(x)", [36, 24, 18]),
        ("neyman(x) min=20 max=30", [30, 27, 21]),
        ("optimal(x, cost=cost)", [24, 31, 23]),
        ("power(x, q=1)", [36, 24, 18]),
        ("power(x, q=0)", [64, 11, 3]),
        ("each(26)", [26, 26, 26]),
        ("sizes([1, 2, 75])", [1, 2, 75]),
    ] {
        let found: Vec<_> =
            sizes(&run(&format!("{start} allocate {rule}; select srs n=78"))).iter().map(|pair| pair.1).collect();
        assert_eq!(found, expected, "{rule}");
    }
}

#[test]
fn sizes_come_from_a_file_by_value_or_label() {
    let folder = Folder::new();
    let plan = "frame units(N=30); derive g = ceil(unit/10); stratify g; allocate sizes(\"sizes.csv\"); select srs; save strata \"strata.csv\"";
    folder.write("sizes.csv", "g,n\n3,4\n01,2\n2.0,3\n");
    assert_eq!(sizes(&folder.run(plan)), [(10, 2), (10, 3), (10, 4)]);
    folder.write("sizes.csv", folder.read("strata.csv"));
    assert_eq!(sizes(&folder.run(plan)), [(10, 2), (10, 3), (10, 4)]);
    folder.write("sizes.csv", "g,n\n1,2\n2,3\n");
    assert_fault(folder.attempt(plan), Code::Allocation, "no size for stratum \"3\"");
    folder.write("sizes.csv", "g,n\n1,2\n2,3\n3,3\n4,3\n");
    assert_fault(folder.attempt(plan), Code::Allocation, "\"4\"");
}

#[test]
fn impossible_strata_are_refused() {
    for cut in ["emas", "mas", "quantile", "equal_range", "equal_total", "cumrootf", "geometric"] {
        refuses_on(
            &column([1.0, 1.0, 2.0, 2.0, 2.0]),
            &format!("stratify x by {cut}(L=3)"),
            Code::Cut,
            "2 distinct values",
        );
        refuses_on(&column([4.0; 9]), &format!("stratify x by {cut}(L=2)"), Code::Cut, "1 distinct value,");
    }
    refuses_on(&column([0.0, 1.0, 5.0]), "stratify x by geometric(L=2)", Code::Cut, "above zero");
    refuses_on(&column([-1.0, 1.0, 5.0]), "stratify x by geometric(L=2)", Code::Cut, "above zero");
    refuses_on(
        &column([1.0, 2.0, 3.0, 99.0]),
        "stratify x by equal_range(L=3)",
        Code::Cut,
        "no unit falls in stratum 2",
    );
    refuses("frame units(N=40); stratify unit by quantile(L=4); select srs n=7", Code::Allocation, "raise n to 8");
    assert_eq!(
        sizes(&run_on(&column([4.0; 8]), "stratify x by quantile(L=2, ties=split); select srs n=4")),
        [(4, 2); 2]
    );
}

#[test]
fn small_flat_and_overfull_strata_are_handled() {
    let frame = column([5.0; 20].into_iter().chain((10..40).map(f64::from)).chain([1e3, 5e3, 9e3, 1e6]));
    let outcome = run_on(&frame, "stratify x by cuts([5, 100, 1e4]); select moving(M=3N/n) n=16; estimate total");
    assert_eq!(sizes(&outcome), [(20, 2), (30, 10), (3, 3), (1, 1)]);
    assert!(warns(&outcome, Code::FlatStratum) && outcome.estimates[0].se.unwrap() < 100.0);
}

#[test]
fn a_census_has_the_true_value_and_no_variance() {
    for method in ["srs", "moving(M=3N/n)", "moving(H=4)", "sequential(b=N - i)"] {
        let found = run(&format!("frame units(N=40); stratify unit by emas(L=4); select {method} n=N; estimate total"))
            .estimates
            .remove(0);
        assert_eq!((found.estimate, found.se, found.ci), (820.0, Some(0.0), Some([820.0; 2])));
    }
}

#[test]
fn values_near_a_billion_lose_no_precision() {
    let plan =
        "stratify x by emas(L=4); select moving(M=3N/n) n=64; estimate mean; estimate total; estimate mean with taylor";
    let [near, far] = [0.0, 1e9].map(|shift| run_on(&column((0..400).map(|i| shift + f64::from(i))), plan));
    assert_eq!(near.sample.rows, far.sample.rows);
    assert!((far.estimates[0].estimate - 1e9 - near.estimates[0].estimate).abs() < 1e-6);
    near.estimates
        .iter()
        .zip(&far.estimates)
        .for_each(|(near, far)| assert_close(far.se.unwrap(), near.se.unwrap(), 1e-12));
}

#[test]
fn cumrootf_fills_every_stratum_of_a_skewed_frame() {
    for spread in [1.0, 1.5, 2.5] {
        for (name, value) in [("tied", "floor(lognormal(0, s))"), ("fine", "lognormal(0, s)")] {
            let outcome = run(&format!(
                "let s = {spread}; frame units(N=6000); derive x = {value}; stratify unit % 8, x by cumrootf(L=6)"
            ));
            assert_eq!(outcome.strata.len(), 48, "{name} {spread}");
        }
    }
    // One giant puts all the others in the first of 45 bins.
    let with =
        |cut: &str| run(&format!("frame units(N=900); derive x = if(unit == 1, 1e5, unit); stratify x by {cut}"));
    assert_eq!(sizes(&with("cumrootf(L=3)")), sizes(&with("cumrootf(L=3, bins=180)")));
}

#[test]
fn saved_strata_serve_the_next_year_under_fixed_cuts() {
    let folder = Folder::new();
    let design =
        |year: &str, cuts: &str| format!("frame units(N=600); derive x = {year}; stratify unit % 2, x by cuts({cuts})");
    let cuts = "[100, 333.3333333]";
    let first = folder.run(&format!("{}; select srs n=90; save strata \"n.csv\"", design("unit", cuts)));
    let next = |cuts: &str| {
        folder.attempt(&format!("{}; allocate sizes(\"n.csv\"); select srs", design("1.3*unit - 7.5", cuts)))
    };
    let drawn = |outcome: &samplan::Outcome| sizes(outcome).into_iter().map(|own| own.1).collect::<Vec<_>>();
    assert_eq!(drawn(&succeed(next(cuts))), drawn(&first));
    for other in ["[120, 333.3333333]", "[100, 400]", "[100]", "[100, 333.3333333, 500]"] {
        assert_eq!(fault(next(other)).0, Code::Allocation, "{other}");
    }
}
