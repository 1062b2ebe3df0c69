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
