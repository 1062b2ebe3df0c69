//! The interval for skewed data, and the other kinds of interval that a plan can ask for.

use samplan::outcome::{Caution, Estimate};
use samplan::{Code, Frame, Options};

use crate::support::*;

const FIRMS: &str = "frame units(N=3000); derive x = lognormal(3, 1.5); derive y = x ^ 1.1 * lognormal(0, 0.2);
    derive g = unit % 3; derive area = floor(200 * ((unit - 1) / 3000) ^ 4)";

fn row(plan: &str) -> Estimate {
    run(plan).estimates.remove(0)
}

fn simulated(plan: &str) -> samplan::outcome::Simulation {
    run(&format!("{plan} reps=1000")).evaluations.remove(0).simulation.unwrap()
}

fn sum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().sum()
}

/// The skewness of the mean of these values, without the bias of a small sample.
fn skewness(values: &[f64]) -> f64 {
    let (n, centre) = (values.len() as f64, mean(values));
    let cubes = sum(values.iter().map(|value| (value - centre).powi(3))) * n * n / ((n - 1.0) * (n - 2.0));
    cubes / (n * variance(values)).powf(1.5)
}

#[test]
fn the_long_arm_grows_in_proportion_to_the_skewness() {
    for (power, sign) in [(3, 1.0), (3, -1.0), (4, 1.0), (12, 1.0)] {
        let values = Vec::from_iter((1..=40).map(|i| sign * f64::from(i).powi(power)));
        let folder = Folder::new();
        folder.write("s.csv", values.iter().fold("y\n".to_owned(), |text, y| format!("{text}{y}\n")));
        let estimate = |option: &str| folder.run(&format!("sample \"s.csv\" weight=9; estimate mean {option}"));
        let (wide, plain) = (estimate("").estimates.remove(0), estimate("interval=t").estimates.remove(0));
        let [long, short] = if sign > 0.0 { [1, 0] } else { [0, 1] };
        let arm = |row: &Estimate| row.ci.unwrap()[long] - row.estimate;
        let factor = (skewness(&values).abs() / 0.15).min(1.75);
        assert_close(arm(&wide) / arm(&plain), if factor > 1.05 { factor } else { 1.0 }, 1e-9);
        assert_eq!(
            (wide.estimate, wide.se, wide.ci.unwrap()[short]),
            (plain.estimate, plain.se, plain.ci.unwrap()[short])
        );
        assert_eq!((wide.widened, plain.widened), (factor > 1.05, false));
        assert_eq!(estimate("").to_string().contains("the interval is widened"), wide.widened);
    }
}

/// The formulas of the manual, worked for a simple random sample by the normal equations.
#[test]
fn the_second_estimate_follows_its_formulas() {
    let x = Vec::from_iter((1..=400).map(|i| 4000.0 / f64::from(i)));
    let y = Vec::from_iter(x.iter().zip(1..).map(|(x, i)| 5.0 + x * (2.0 + f64::from(i * 7 % 10) / 50.0)));
    let frame = Frame::new().numbers("x", x.clone()).numbers("y", y.clone());
    let mut checked = 0;
    for seed in 1..=12 {
        let estimate = |option: &str| {
            succeed(attempt(
                Options::new().frame(frame.clone()).seed(seed),
                &format!("select srs n=30; estimate total {option}"),
            ))
        };
        let (outcome, plain) = (estimate("proxy=x"), estimate("interval=t").estimates.remove(0));
        let (rows, w, total) = (&outcome.sample.rows, 400.0 / 30.0, sum(x.clone()));
        let over = |term: &dyn Fn(usize) -> f64| sum(rows.iter().map(|&i| term(i)));
        let a = |i: usize| 1.0 / (x[i] + total / 400.0);
        let [s0, s1, s2] = [0, 1, 2].map(|power| over(&|i| a(i) * x[i].powi(power)));
        let solve = |u: f64, v: f64| [s2 * u - s1 * v, s0 * v - s1 * u].map(|part| part / (s0 * s2 - s1 * s1));
        let lambda = solve(0.0, total - over(&|i| w * x[i]));
        let weight = |i: usize| w + a(i) * (lambda[0] + lambda[1] * x[i]);
        let line = solve(over(&|i| a(i) * y[i]), over(&|i| a(i) * x[i] * y[i]));
        let leverage = |i: usize| (a(i) * (solve(1.0, x[i])[0] + solve(1.0, x[i])[1] * x[i])).min(0.8);
        let residual = |&i: &usize| weight(i) * (y[i] - line[0] - line[1] * x[i]) / (1.0 - leverage(i)).sqrt();
        let residuals = Vec::from_iter(rows.iter().map(residual));
        let error = ((1.0 - 30.0 / 400.0) * 30.0 * variance(&residuals)).sqrt();
        let stretch = if skewness(&residuals) > 0.15 { (skewness(&residuals) / 0.15).min(1.75) } else { 1.0 };
        let gap = (sum(x.iter().map(|x| x * x.ln())) - over(&|i| weight(i) * x[i] * x[i].ln())).max(0.0);
        let t = (plain.ci.unwrap()[1] - plain.estimate) / plain.se.unwrap();
        let upper = over(&|i| weight(i) * y[i]) + t * (error * stretch).hypot(0.3 * line[1] * gap);
        let found = &outcome.estimates[0];
        assert_eq!((found.estimate, found.se, found.interval.as_deref()), (plain.estimate, plain.se, Some("skewed")));
        if upper > plain.estimate + 1.05 * t * plain.se.unwrap() {
            assert_close(found.ci.unwrap()[1], upper, 1e-9);
            checked += 1;
        } else {
            assert_eq!(found.ci.unwrap()[1], plain.ci.unwrap()[1]);
        }
    }
    assert!(checked >= 4, "{checked}");
}

#[test]
fn a_proxy_mends_every_kind_of_design_weighting_and_statistic() {
    let respond = "adjust nonresponse respondents=unit % 5 > 0 or x > 300";
    for (design, query) in [
        ("select srs n=150", "total of y proxy=x"),
        ("select srs n=150", "mean of y where g == 1 proxy=x"),
        ("select srs n=150", "ratio of y to x"),
        ("select srs n=150", "value of log(total(y) / total(x))"),
        ("select srs n=150", "total of y using ratio(x)"),
        ("select srs n=150", "total of y proxy=x side=upper"),
        ("select srs n=150", "total of y with jackknife proxy=x"),
        ("select srs n=150; calibrate linear(x)", "total of y"),
        (&format!("select srs n=200; {respond}"), "total of y proxy=x"),
        ("order by x; select systematic n=150", "total of y"),
        ("take all where x > 100000; select srs n=150", "total of y"),
        ("select bernoulli rate=0.05", "total of y proxy=x"),
        ("cluster area; select srs n=40", "total of 1 + g"),
        ("cluster area; select srs n=60; select srs n=10", "total of y proxy=x"),
        ("select srs n=2400; subsample; select srs n=150", "total of y proxy=x"),
    ] {
        let coverage = |option| simulated(&format!("{FIRMS}; {design}; evaluate {query} {option}")).coverage.unwrap();
        let (before, after) = (coverage("interval=t"), coverage(""));
        assert!(before < 0.92 && after > 0.93, "{design}; {query}: {before} and {after}");
    }
}

#[test]
fn a_simulation_uses_the_limits_of_a_real_run() {
    let plan = format!("{FIRMS}; save frame \"f.csv\"");
    let folder = Folder::new();
    folder.run(&plan);
    let start = "frame \"f.csv\"; take all where x > 400; select srs n=300";
    let width = |seed: u64| {
        let [low, high] =
            folder.run(&format!("{start} prn=prn(unit, {seed}); estimate mean of y by g")).estimates[1].ci.unwrap();
        high - low
    };
    let widths = Vec::from_iter((1..=300).map(width));
    let found =
        folder.run(&format!("{start}; evaluate mean of y by g reps=3000")).evaluations.remove(1).simulation.unwrap();
    assert!((found.mean_width.unwrap() - mean(&widths)).abs() < 3.5 * (variance(&widths) / 300.0).sqrt());
    assert_eq!(simulated(&format!("{FIRMS}; select srs n=90; evaluate mean side=upper")).mean_width, None);
}

#[test]
fn only_what_the_plan_names_and_what_is_skewed_changes_an_interval() {
    let normal =
        "frame units(N=3000); derive x = uniform(10, 20); derive y = x + normal(0, 1); select srs n=200; estimate mean";
    let (default, plain) = (row(&format!("{normal} proxy=x")), row(&format!("{normal} interval=t")));
    assert_eq!((default.ci, default.interval.as_deref(), default.widened), (plain.ci, Some("t"), false));
    assert_eq!(row(&format!("{normal} interval=skewed")).interval.as_deref(), Some("skewed"));
    let folder = Folder::new();
    let drawn = folder
        .run(&format!("{FIRMS}; select srs n=90; save sample \"s.csv\"; estimate total of y"))
        .estimates
        .remove(0);
    assert_close(
        folder.run("sample \"s.csv\"; estimate total of y").estimates[0].ci.unwrap()[1],
        drawn.ci.unwrap()[1],
        1e-9,
    );
}

#[test]
fn returns_and_saved_samples_get_the_frames_sizes() {
    let folder = Folder::new();
    folder.run(&format!("{FIRMS}; save frame \"f.csv\""));
    let draw = "frame \"f.csv\" id=unit; order by x; select systematic n=90";
    let query = "estimate total of y by g proxy=x";
    let drawn = folder.run(&format!("{draw}; save sample \"s.csv\"; {query}")).estimates;
    assert!(drawn.iter().any(|row| row.widened));
    let returned = folder.run(&format!("{draw}; observe \"s.csv\" on unit; {query}")).estimates;
    assert!(drawn.iter().zip(&returned).all(|(a, b)| a.ci == b.ci));
    let truth = folder.run("frame \"f.csv\"; select srs n=N; estimate total of y by g").estimates;
    let read = folder.run(&format!("frame \"f.csv\"; sample \"s.csv\"; {query}")).estimates;
    for (row, truth) in read.iter().zip(&truth) {
        assert!(row.interval.as_deref() == Some("skewed") && row.ci.unwrap()[1] > truth.estimate, "{row:?}");
    }
    assert_fault(folder.attempt(&format!("sample \"s.csv\"; {query}")), Code::Misfit, "no frame");
    assert_fault(folder.attempt(&format!("{draw}; estimate total of y proxy=x - 9")), Code::MissingValue, "negative");
}

#[test]
fn totals_from_a_file_are_not_pulled_back_to_the_frames() {
    let folder = Folder::new();
    let limits = |weighting: &str| {
        folder.run(&format!("{FIRMS}; select srs n=150; {weighting}; estimate total of y proxy=x")).estimates[0]
            .ci
            .unwrap()
    };
    folder.write("t.csv", "variable,level,total\ng,0,2000\ng,1,2000\ng,2,2000\n");
    let (doubled, own) =
        (limits("calibrate linear(factor(g)) totals=\"t.csv\""), limits("calibrate linear(factor(g))"));
    assert_close(doubled[0], 2.0 * own[0], 1e-6);
    assert_close(doubled[1], 2.0 * own[1], 1e-6);
}

#[test]
fn a_p_value_is_the_level_at_which_the_interval_reaches_zero() {
    let mut widened = 0;
    for seed in 1..=8 {
        for options in ["", "proxy=x", "side=lower", "proxy=x side=upper"] {
            let plan = format!(
                "{FIRMS}; select srs n=600; estimate mean of y * (1 + g) by unit % 7 == 0 or g == 2 versus=true {options}"
            );
            let at = |level: f64| {
                succeed(attempt(Options::new().seed(seed), &format!("{plan} level={level}"))).estimates.remove(0)
            };
            for level in [0.8, 0.95, 0.99] {
                let row = at(level);
                let [low, high] = row.ci.unwrap();
                assert_eq!(row.p_value.unwrap() < 1.0 - level, low > 0.0 || high < 0.0, "{row:?}");
                widened += usize::from(row.widened);
            }
        }
    }
    assert!(widened > 30, "{widened}");
}

#[test]
fn the_advised_threshold_gains_what_it_says() {
    let outcome = run(&format!("{FIRMS}; select srs n=100; evaluate total of x proxy=x"));
    let help = &outcome.warnings.iter().find(|warning| warning.code == Code::Giants).unwrap().help;
    let rule = help.split('`').nth(1).unwrap();
    let promised: f64 = help.rsplit_once("about ").unwrap().1.trim_end_matches('%').parse().unwrap();
    let mended = run(&format!("{FIRMS}; {rule}; select srs n=100; evaluate total of x"));
    let gain =
        100.0 * (1.0 - (mended.evaluations[0].variance.unwrap() / outcome.evaluations[0].variance.unwrap()).sqrt());
    assert!((gain - promised).abs() < 1.5 && mended.warnings.is_empty(), "{help}: {gain}");
    assert!(help.contains(&format!("takes {} units", sizes(&mended).last().unwrap().0)), "{help}");
    assert!(says(&run(&format!("{FIRMS}; cluster area; select srs n=30")), "largest clusters"));
    assert!(!warns(&run(&format!("{FIRMS}; select pareto n=100 size=x")), Code::Giants));
}

#[test]
fn the_log_interval_is_symmetric_on_the_log_scale() {
    let start = "frame units(N=900); derive y = gamma(4, 1); select srs n=30; estimate";
    let (log, plain) = (row(&format!("{start} total interval=log")), row(&format!("{start} total interval=t")));
    let factor = ((plain.ci.unwrap()[1] - plain.estimate) / plain.estimate).exp();
    assert_close(log.ci.unwrap()[0], plain.estimate / factor, 1e-12);
    assert_close(log.ci.unwrap()[1], plain.estimate * factor, 1e-12);
    assert_eq!(row(&format!("{start} median interval=log")).interval.as_deref(), Some("log"));
    let negative = run(&format!("{start} mean of -y interval=log"));
    assert!(negative.estimates[0].interval.as_deref() == Some("t") && says(&negative, "above zero"));
    refuses(&format!("{start} mean by unit % 2 versus=0 interval=log"), Code::Misfit, "can be negative");
    assert_eq!(
        row(&format!("let t = \"exact\"; {start} proportion of y > 3 interval=t")).interval.as_deref(),
        Some("exact")
    );
}

#[test]
fn each_row_gets_its_own_effective_degrees_of_freedom() {
    let start =
        "frame units(N=4000); derive g = unit > 2000; derive h = floor((unit - 1) / 1000); derive y = normal(9, 1);
        stratify h; allocate sizes([6, 60, 30, 30]); select srs; estimate total";
    let parts = run(&format!("{start} by h")).estimates;
    let rows = run(&format!("{start} by g df=satterthwaite")).estimates;
    for (row, parts) in rows.iter().zip(parts.chunks(2)) {
        let instability =
            sum(parts.iter().map(|part| part.variance.unwrap().powi(2) / (part.df.unwrap() as f64 + 2.0)));
        let effective = (row.variance.unwrap().powi(2) / instability - 2.0).round() as usize;
        assert_eq!((row.df, row.caution), (Some(effective.min(row.n - 2)), None));
    }
    assert!(rows[0].df < Some(12) && rows[1].df > Some(50));
}

#[test]
fn a_rare_proportion_gets_an_interval_that_holds_and_no_warning() {
    let start = "frame units(N=5000); derive rare = unit <= 50; select srs n=100";
    let found = simulated(&format!("{start}; evaluate proportion of rare"));
    assert!(found.coverage.unwrap() > 0.95 && found.warned == Some(0.0), "{found:?}");
    let none = run(&format!("{start}; estimate proportion of unit == 0"));
    assert!(none.warnings.is_empty() && none.to_string().contains("an interval but no standard"), "{none}");
    assert_eq!(row(&format!("{start}; estimate proportion of unit == 0 interval=t")).caution, Some(Caution::NoError));
}
