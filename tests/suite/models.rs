//! `fit` and `test`.

use samplan::{Code, Outcome};

use crate::support::*;

fn districts(rest: &str) -> Result<Outcome, samplan::Error> {
    attempt(
        samplan::Options::new(),
        &format!("sample {:?} weight=pw cluster=dnum fpc=fpc; {rest}", shared("data/apiclus1.csv")),
    )
}

fn assert_all(found: impl Iterator<Item = f64>, expected: &[f64], tolerance: f64) {
    let found: Vec<f64> = found.collect();
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(found, expected)| assert_close(*found, *expected, tolerance));
}

/// The figures are those of R's survey 4.1.1.
#[test]
fn interactions_replicates_and_tests_agree_with_r() {
    let slopes = succeed(districts("fit linear of api00 on stype, meals, cross(stype, meals)")).models.remove(0);
    let estimates =
        [833.168442946731, -69.785753136837, -25.137605200432, -3.471452685982, -0.382839438236, -0.627684680460];
    assert_all(slopes.coefficients.iter().map(|it| it.estimate), &estimates, 1e-9);
    let errors = [13.552834588556, 34.255244099169, 24.752752817811, 0.207003609952, 0.652292980047, 0.646976099337];
    assert_all(slopes.coefficients.iter().map(|it| it.se.unwrap()), &errors, 1e-9);
    // R gives the statistic W, without the adjustment.
    assert_close(slopes.tests[2].statistic, 0.991960732222 * 13.0 / 28.0, 1e-8);
    assert_eq!((slopes.df, slopes.tests[2].df), (Some(14), [2.0, 13.0]));
    let cells = succeed(districts("fit linear of api00 on stype, awards, cross(stype, awards)")).models.remove(0);
    let estimates =
        [628.09090909091, -10.59090909091, -4.75757575758, 26.95413595414, -24.45413595414, -11.36439236439];
    assert_all(cells.coefficients.iter().map(|it| it.estimate), &estimates, 1e-9);
    let jackknife = succeed(districts("fit logistic of meals > 50 on api99 with jackknife")).models.remove(0);
    assert_all(jackknife.coefficients.iter().map(|it| it.se.unwrap()), &[2.7360399621185, 0.0044460952685], 1e-6);
    let test = succeed(districts("test proportion of classes(enroll, [300, 600]) by stype")).tests.remove(0);
    assert_all(
        [test.statistic, test.df[0], test.df[1], test.p_value].into_iter(),
        &[11.7396280334, 2.76300297724, 38.6820416813, 2.05130142744e-05],
        1e-7,
    );
}

#[test]
fn a_model_of_groups_has_their_means_under_any_weighting() {
    let start = "frame \"frames/firms.csv\" id=unit; stratify sector; select srs n=300; \
                 adjust nonresponse by sector respondents=unit % 5 > 0; calibrate raking(region, turnover)\n";
    for method in ["", "with jackknife"] {
        let outcome = Folder::gallery().run(&format!(
            "{start}fit linear of log(assets) on factor(region, base=\"South\") {method}; test mean of log(assets) by region {method}; \
             estimate mean of log(assets) by region versus=\"South\" {method}"
        ));
        let slopes = &outcome.models[0].coefficients[1..];
        assert_all(slopes.iter().map(|it| it.estimate), &estimates(&outcome), 1e-9);
        assert_all(
            slopes.iter().map(|it| it.se.unwrap()),
            &Vec::from_iter(outcome.estimates.iter().map(|row| row.se.unwrap())),
            0.01,
        );
        assert_close(outcome.models[0].tests[0].statistic, outcome.tests[0].statistic, 0.02);
    }
}

#[test]
fn a_domain_is_fitted_as_where_would_fit_it_and_the_scale_of_a_term_does_not_matter() {
    let outcome = succeed(districts(
        "fit poisson of ell on api99 by awards; fit poisson of ell on 1e9 + api99*1000 where awards == \"Yes\"",
    ));
    let [by, alone] = [1, 2].map(|at| &outcome.models[at].coefficients[1]);
    assert_close(by.estimate, 1000.0 * alone.estimate, 1e-8);
    assert_close(by.se.unwrap(), 1000.0 * alone.se.unwrap(), 1e-7);
}

#[test]
fn a_model_that_cannot_be_fitted_names_the_term() {
    for (model, words) in [
        ("linear of api00 on meals, ell, meals - 2ell", "`meals - 2ell` is collinear"),
        ("linear of api00 on meals, 0*ell", "`0*ell` is the same for all"),
        ("logistic of api00 > 700 on meals, api00", "perfect separation: `api00`"),
        ("logistic of stype == \"H\" or meals > 50 on ell, stype", "perfect separation: `stype` at the level \"H\""),
        ("poisson of ell*(stype != \"M\") on meals, stype", "perfect separation: `stype` at the level \"M\""),
        ("poisson of meals - 50 on ell", "0 or more"),
        ("logistic of api00 > 0 on ell", "is the same for all"),
        ("linear of api00 on factor(stype, base=\"X\")", "reference level \"X\""),
    ] {
        assert_fault(districts(&format!("fit {model}")), Code::NoFit, words);
    }
    let some = succeed(districts("fit logistic of stype == \"H\" or meals > 50 on ell by stype"));
    assert!(some.models.len() < 3 && says(&some, "for stype = H cannot be fitted"));
    let many = succeed(districts("fit linear of api00 on factor(snum % 20)"));
    assert!(
        many.models[0].tests.is_empty()
            && says(&many, "`snum % 20` in the linear regression of api00 has no test, as it has 19 contrasts")
    );
}

#[test]
fn a_test_needs_groups_and_enough_degrees_of_freedom() {
    assert_fault(districts("test mean of api00"), Code::Argument, "groups");
    assert_fault(districts("test mean of api00 by stype with none"), Code::Misfit, "needs a variance");
    assert_fault(districts("test mean of api00 by snum % 20"), Code::Undefined, "only 14 degrees");
    assert_fault(districts("test proportion of awards by stype where stype == \"E\""), Code::Undefined, "only one");
    assert!(warns(&succeed(districts("test mean of api00 by stype")), Code::DoubtfulTest));
}

/// So many units are shared among threads. Each value of x has 17 of them in a row, of which 1, 2, 3 or 4 are cases.
#[test]
fn a_large_sample_gives_the_fit_of_its_pattern() {
    let fit = |units: usize, term: &str| {
        let plan = format!(
            "frame units(N={units}); derive x = floor((unit - 1)/17) % 4; derive ill = (unit + floor((unit - 1)/68)) % 17 <= x
            select srs n=N; fit logistic of ill on {term} with none"
        );
        attempt(samplan::Options::new().seed(1), &plan)
    };
    let [small, large] = [68, 68 * 600].map(|units| succeed(fit(units, "x")).models.remove(0).coefficients);
    assert_all(large.iter().map(|it| it.estimate), &[small[0].estimate, small[1].estimate], 1e-9);
    assert_fault(fit(68 * 600, "x, 2x"), Code::NoFit, "2x");
}

/// 48 clusters of 5 units, with five plausible values.
fn clustered(rest: &str) -> Result<Outcome, samplan::Error> {
    let values = [1, 2, 3, 4, 5].map(|number| format!("y + 3prn(unit, \"{number}\")"));
    let plan = format!(
        "frame units(N=2400); derive p = ceil(unit/5); derive x = prn(unit, \"x\"); derive h = if(unit % 2 == 0, \"f\", \"m\")
        derive g = case(prn(unit, \"g\") < 0.3, \"a\", prn(unit, \"g\") < 0.6, \"b\", \"c\")
        derive y = x + 2prn(unit, \"y\") + 0.5(g == \"b\" and h == \"m\"); derive v = plausible({})
        cluster p; select systematic n=48; {rest}",
        values.join(", ")
    );
    attempt(samplan::Options::new().seed(1), &plan)
}

#[test]
fn a_reference_level_holds_in_every_term() {
    let terms = "fit linear of y on factor(g, base=\"b\"), h, cross(g, h)";
    let outcome = succeed(clustered(&format!("{terms}; estimate mean of y by h where g == \"b\" versus=\"f\"")));
    assert_close(outcome.models[0].coefficients[3].estimate, outcome.estimates[0].estimate, 1e-10);
    assert_fault(clustered(&terms.replace("cross(g", "cross(factor(g, base=\"c\")")), Code::Argument, "two different");
}

#[test]
fn a_level_in_few_clusters_is_marked_and_one_in_a_single_cluster_has_no_error() {
    for term in ["p <= LAST", "p > LAST", "if(p <= LAST, \"a\", \"b\")", "if(p <= LAST, \"b\", \"a\")"] {
        let slope = |last: &str| {
            let outcome = succeed(clustered(&format!("fit linear of y on x, {}", term.replace("LAST", last))));
            let slope = &outcome.models[0].coefficients[2];
            (slope.se.is_some(), outcome.warnings.iter().any(|it| it.message.contains("these levels have fewer")))
        };
        // The sample has every tenth cluster.
        assert_eq!(["10", "50", "200"].map(slope), [(false, true), (true, true), (true, false)], "{term}");
    }
}

#[test]
fn an_exact_fit_has_no_standard_errors() {
    let model = succeed(clustered("fit linear of 2x on x")).models.remove(0);
    assert!(model.coefficients.iter().all(|it| it.p_value.is_none()), "{model:?}");
}

#[test]
fn a_pooled_test_does_not_depend_on_the_reference_level() {
    let fits = ["a", "b", "c"].map(|base| format!("fit linear of v on factor(g, base=\"{base}\")")).join("; ");
    let outcome = succeed(clustered(&format!("{fits}; test mean of v by g; fit linear of v on x")));
    for test in outcome.models[..3].iter().map(|model| &model.tests[0]) {
        assert_close(test.p_value, outcome.tests[0].p_value, 1e-8);
    }
    let (slope, test) = (&outcome.models[3].coefficients[1], &outcome.models[3].tests[0]);
    assert_close(test.p_value, slope.p_value.unwrap(), 1e-8);
    assert!(slope.df == Some(test.df[1] as usize) && slope.df < outcome.models[3].df);
}

#[test]
fn a_pooled_correlation_has_fishers_limits() {
    let row = succeed(clustered("estimate correlation of v to y where p <= 40")).estimates.remove(0);
    let [low, high] = row.ci.unwrap().map(f64::atanh);
    assert_close(low.midpoint(high), row.estimate.atanh(), 1e-10);
}
