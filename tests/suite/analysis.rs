//! Statistics of association and inequality, ratios, standardisation, plausible values, and designs from files.

use samplan::{Code, Frame, Outcome};

use crate::support::*;

const HEALTH: &str = "sample \"jobs/data/health.csv\" weight=weight strata=stratum cluster=psu\n";
const INCOMES: &str = "sample \"jobs/data/incomes_2025.csv\" weight=household_weight strata=region\n";

fn figures(outcome: &Outcome) -> Vec<[f64; 2]> {
    outcome.estimates.iter().map(|row| [row.estimate, row.se.unwrap()]).collect()
}

fn assert_same(first: &[[f64; 2]], second: &[[f64; 2]], tolerance: f64) {
    assert!(first.len() == second.len() && !first.is_empty());
    for (one, other) in first.iter().flatten().zip(second.iter().flatten()) {
        assert_close(*one, *other, tolerance);
    }
}

fn assert_alike(start: &str, first: &str, second: &str, tolerance: f64) {
    let [first, second] = [first, second].map(|plan| figures(&Folder::gallery().run(&format!("{start}{plan}"))));
    assert_same(&first, &second, tolerance);
}

#[test]
fn small_cases_that_can_be_worked_by_hand() {
    let frame = Frame::new()
        .numbers("x", [1.0, 2.0, 2.0, 4.0, 10.0, 11.0, 12.0, 13.0, 20.0, 25.0])
        .numbers("unit", (1..=10).map(f64::from));
    let value = |query: &str| estimates(&run_on(&frame, &format!("select srs n=N; estimate {query} with none")));
    // The cases 2 and 13 are above one of the other eight and tied with one, and above six of them.
    assert_eq!(value("auc of x to unit in [2, 8]"), [7.5 / 16.0]);
    // The median is 10, and the domains keep that line.
    assert_eq!(value("poverty(0.4) of x"), [0.3]);
    assert_eq!(value("poverty(0.6) of x by unit > 2"), [1.0, 0.25]);
    assert_eq!(value("poverty(0.6) of x where unit < 6"), [0.8]);
    assert_eq!(value("share_ratio(0.8, 0.2) of x"), [45.0 / 5.0]);
    assert_eq!(value("quantile(p=[0.9, 0.1]) of x"), [20.0, 1.0]);
    assert_close(value("correlation of x to 3 - 2x")[0], -1.0, 1e-12);
    assert_close(value("mean of x standardize=[3, 1] on unit > 4")[0], 0.75 * 9.0 / 4.0 + 0.25 * 91.0 / 6.0, 1e-12);
}

#[test]
fn a_statistic_within_a_function_has_the_figures_that_it_has_alone() {
    for (term, alone) in [
        ("auc(age, diabetes)", "auc of age to diabetes"),
        ("correlation(age, weight, where=smoker)", "correlation of age to weight where smoker"),
        ("gini(age)", "gini of age"),
        ("poverty(weight, 0.9, where=smoker)", "poverty(0.9) of weight where smoker"),
        ("share_ratio(weight, 0.8, 0.2)", "share_ratio(0.8, 0.2) of weight"),
        ("ratio(age, weight)", "ratio of age to weight"),
    ] {
        for method in ["taylor", "jackknife"] {
            let [within, alone] =
                [format!("value of {term}"), alone.to_owned()].map(|it| format!("estimate {it} by sex with {method}"));
            assert_alike(HEALTH, &within, &alone, 1e-9);
        }
    }
    // A density and Woodruff's interval are two ways to the error of a quantile.
    assert_alike(INCOMES, "estimate value of median(income)", "estimate median of income", 0.15);
}

#[test]
fn replicates_agree_with_linearisation() {
    for query in [
        "poverty(0.6) of income by persons > 1",
        "share_ratio(0.8, 0.2) of income",
        "value of median(income)/mean(income)",
        "correlation of income to persons",
        "auc of income to persons > 1",
        "mean of income standardize=[1, 1, 1, 1] on persons",
    ] {
        assert_alike(INCOMES, &format!("estimate {query}"), &format!("estimate {query} with jackknife"), 0.01);
    }
}

#[test]
fn several_quantiles_are_those_of_separate_statements() {
    let apart = "estimate quantile(p=0.1) of income by region versus=\"North\"; estimate quantile(p=0.9) of income by region versus=\"North\"";
    let mut apart = figures(&Folder::gallery().run(&format!("{INCOMES}{apart}")));
    apart.swap(1, 2);
    let together = Folder::gallery()
        .run(&format!("{INCOMES}estimate quantile(p=[0.1, 0.9]) of income by region versus=\"North\""));
    assert_eq!(figures(&together), apart);
    assert_eq!(together.estimates.iter().map(|row| row.p.unwrap()).collect::<Vec<_>>(), [0.1, 0.9, 0.1, 0.9]);
}

#[test]
fn a_ratio_has_its_interval_on_the_log_scale() {
    let outcome = Folder::gallery().run(&format!(
        "{HEALTH}estimate proportion of diabetes by sex versus=\"Female\" as=odds_ratio interval=t; fit logistic of diabetes on sex"
    ));
    let (row, slope) = (&outcome.estimates[0], &outcome.models[0].coefficients[1]);
    assert_close(row.estimate, slope.estimate.exp(), 1e-9);
    assert_close(row.p_value.unwrap(), slope.p_value.unwrap(), 1e-7);
    (0..2).for_each(|end| assert_close(row.ci.unwrap()[end], slope.ci.unwrap()[end].exp(), 1e-7));
    refuses("frame units(N=9); select srs n=5; estimate mean of unit as=ratio", Code::Misfit, "neither");
    let zero = run(
        "frame units(N=40); select srs n=30; estimate proportion of unit > 30 by unit > 20 versus=\"false\" as=ratio",
    );
    assert!(zero.estimates[0].estimate.is_nan() && says(&zero, "two estimates above 0"));
}

#[test]
fn a_change_as_a_ratio_follows_from_the_two_estimates_and_their_change() {
    let plan = format!(
        "{} name=a; estimate mean of income\n{}estimate mean of income; estimate mean of income since=survey(a); \
         estimate mean of income since=survey(a) as=ratio",
        INCOMES.trim_end(),
        INCOMES.replace("2025", "2026")
    )
    .replace("strata=region", "strata=region cluster=household");
    let [[a, a_se], [b, b_se], [_, change_se], ratio] = figures(&Folder::gallery().run(&plan))[..] else { panic!() };
    let covariance = (a_se * a_se + b_se * b_se - change_se * change_se) / 2.0;
    let of_log = ((a_se / a).powi(2) + (b_se / b).powi(2) - 2.0 * covariance / (a * b)).sqrt();
    assert_same(&[ratio], &[[b / a, b / a * of_log]], 1e-8);
}

#[test]
fn a_standard_population_may_be_a_file_in_any_order() {
    let folder = Folder::gallery();
    let with = |standard: &str| {
        folder.attempt(&format!("{HEALTH}estimate proportion of education by sex standardize={standard} on age_group"))
    };
    folder.write("s.csv", "n,age_group\n2,60+\n5,20-39\n3,40-59\n");
    assert_same(&figures(&succeed(with("\"s.csv\""))), &figures(&succeed(with("[50, 30, 20]"))), 1e-12);
    assert_fault(with("[1, 2]"), Code::Totals, "has 3 levels");
    for (file, words) in [
        ("2,60+\n5,20-39", "lacks these classes"),
        ("2,60+\n5,60+", "twice"),
        ("1,old", "do not have"),
        ("-1,60+", "size of 0"),
    ] {
        folder.write("s.csv", format!("n,age_group\n{file}\n"));
        assert_fault(with("\"s.csv\""), Code::Totals, words);
    }
}

#[test]
fn the_regression_estimator_is_a_calibration_for_one_statement() {
    let start = "frame \"frames/firms.csv\" id=unit; stratify sector; select srs n=120\n";
    for query in ["mean of investment by region", "gini of investment", "total of investment with jackknife"] {
        let calibrated = format!("calibrate linear(assets, region); estimate {query}");
        let plain = "estimate total of assets\n";
        assert_alike(start, &format!("estimate {query} using regression(assets, region)"), &calibrated, 1e-12);
        let outcome =
            Folder::gallery().run(&format!("{start}{plain}estimate {query} using regression(assets)\n{plain}"));
        assert_eq!(figures(&outcome).first(), figures(&outcome).last());
    }
    let variance = |rest: &str| Folder::gallery().run(&format!("{start}{rest}")).evaluations[0].variance.unwrap();
    assert_eq!(
        variance("evaluate total of investment using regression(assets)"),
        variance("calibrate linear(assets); evaluate total of investment")
    );
}

#[test]
fn plausible_values_follow_rubin_s_rules() {
    let start = format!(
        "{HEALTH}derive a = age + 9prn(psu, 1); derive b = age + 9prn(psu, 2); derive c = age + 9prn(psu, 3)\n"
    );
    for statement in [
        "estimate mean of V by sex versus=\"Male\"",
        "derive old = V > 60; estimate proportion of smoker where old",
        "fit linear of V on smoker",
    ] {
        let last = |plan: String| {
            let outcome = Folder::gallery().run(&plan);
            let of_model =
                outcome.models.first().map(|model| [model.coefficients[1].estimate, model.coefficients[1].se.unwrap()]);
            of_model.unwrap_or_else(|| figures(&outcome)[0])
        };
        let each = ["a", "b", "c"].map(|name| last(format!("{start}{}", statement.replace('V', name))));
        let total = mean(&each.map(|it| it[1] * it[1])) + (1.0 + 1.0 / 3.0) * variance(&each.map(|it| it[0]));
        let pooled = last(format!("{start}derive V = plausible(a, b, c); {statement}"));
        assert_same(&[pooled], &[[mean(&each.map(|it| it[0])), total.sqrt()]], 1e-10);
    }
    let two = "frame units(N=50); derive v = plausible(unit, 2unit);";
    refuses(&format!("{two} keep where v > 1"), Code::Misfit, "several plausible values");
    refuses(
        &format!("{two} derive w = plausible(unit, unit, unit); select srs n=9; estimate mean of v + w"),
        Code::Misfit,
        "has 3",
    );
}

/// The figures are those of R's survey 4.1.1.
#[test]
fn designs_from_files_agree_with_r() {
    let schools = shared("data/apistrat.csv");
    let of = |rest: &str| figures(&run(&format!("sample {schools:?} {rest}")));
    assert_same(&of("strata=stype fpc=fpc; estimate total of enroll"), &[[3687177.52, 114641.7152]], 1e-9);
    let by_size = "strata=stype fpc=min(0.9, enroll/4000); estimate total of api00 with brewer";
    assert_same(&of(by_size), &[[1119307.2013583, 45660.6356759]], 1e-9);
    let lonely = "weight=pw strata=if(snum in [2077, 1622], concat(snum, \"\"), stype);";
    let errors = of(&format!(
        "{lonely} estimate total of enroll lonely=average; estimate mean of enroll by awards lonely=average"
    ));
    errors
        .iter()
        .zip([149269.091228, 57.9831257756, 26.3283134404])
        .for_each(|(row, error)| assert_close(row[1], error, 1e-9));
    let phases = of("strata=stype fpc=fpc; subsample where snum % 3 == 0 strata=awards; estimate total of enroll");
    assert_close(phases[0][0], 3398428.189991, 1e-9);
    // R's `twophase()` gives 184543.6 for the second phase, but its part for the first changes with the order of the
    // rows. That part is worked out apart, from the three steps in the manual.
    assert_close(phases[0][1], 184543.631902_f64.hypot(131613.602987), 1e-9);
    // With the same strata in both phases, the result is a stratified simple random sample, whose error is 204950.6.
    let nested = of("strata=stype fpc=fpc; subsample where snum % 3 == 0 strata=stype; estimate total of enroll");
    assert_close(nested[0][1], 204950.6, 1e-3);
    refuses(
        &format!("sample {schools:?} weight=pw; subsample where stype == \"E\" strata=stype"),
        Code::NoChance,
        "nothing represents",
    );
}

#[test]
fn rules_see_cases_and_limits_and_a_label_names_an_estimate() {
    let start = "frame units(N=40); select srs n=N;";
    let hidden =
        |rest: &str| run(&format!("{start}{rest}")).estimates.iter().map(|row| row.suppressed).collect::<Vec<_>>();
    assert_eq!(hidden("suppress where cases < 4; estimate proportion of unit > 17 by unit > 20"), [true, false]);
    assert_eq!(hidden("suppress where cases < 4; estimate sd of max(0, unit - 17) by unit > 20"), [true, false]);
    assert_eq!(hidden("suppress where lower > 20 or upper < 5; estimate mean of unit by unit > 20"), [false, true]);
    assert_eq!(hidden("let cases = 30; suppress where n < cases; estimate mean of unit by unit > 5"), [true, false]);
    let labelled = run(&format!("{start}estimate mean of unit where unit > 3 label=\"Recall\""));
    assert!(labelled.to_string().contains("\nRecall\n") && labelled.to_json().contains("\"label\": \"Recall\""));
}
