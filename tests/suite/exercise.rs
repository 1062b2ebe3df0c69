//! Running any text as a plan on a small frame. The plan fuzzer compiles this file too.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use samplan::{Code, Frame, Options, Plan, ResultTable, Session};

const ROWS: u32 = 48;

/// A plan takes one statement, or none, from each of these.
#[rustfmt::skip]
pub const CHOICES: [&[&str]; 12] = [
    &["", "", "derive z = x/y", "keep where x > 3", "derive z = normal(x, 1); keep where g != \"c\"", "design d { select srs n=9 }",
      "join \"returns\" on unit unmatched=missing; derive k = coalesce(left(concat(g, h), 1), \"z\")", "exclude \"returns\" on unit",
      "include \"shared\"; for c in columns(\"?\") { let k = column(concat(\"k\", 1)) }; derive z = share(x, y)",
      "join \"returns\" on area = unit rows=y > 0 unmatched=missing; derive k = if(\"a\" in choices(g), missing(), missing_if(x, [7]))"],
    &["", "", "", "", "take all where x > 40", "cluster area"],
    &["", "", "stratify g", "stratify g, h", "stratify x by emas(L=2)", "stratify x by optimal(L=3)", "stratify h, x by cumrootf(L=2)",
      "stratify g; allocate neyman(y)", "stratify h; allocate power(x, q=0.5) min=1", "stratify g, h; allocate controlled",
      "stratify g; target total of x, y by h cv=0.2", "stratify x by cuts([20]); allocate min=3; target proportion margin=0.3 assume=0.5 deff=2"],
    &["", "", "", "order by g, y desc serpentine"],
    &["select srs n=12", "select srs n=N/2", "select srs cv=0.1 on x", "select srs n=12 response=0.7", "select srs n=12 prn=prn(unit)",
      "select moving(M=3N/n) n=12", "select sequential(b=N - i) n=12", "select cube(x, y) n=12", "select systematic n=12 size=x",
      "select chromy n=12", "select bernoulli rate=0.4", "select poisson n=12 size=x", "select pareto n=12 size=x", "select sampford n=12 size=x",
      "select maxent n=12 size=x", "select brewer n=12", "select with_replacement n=12", "select local_pivotal(x, y) n=12",
      "target mean of y cv=0.1 correlation=0.9; select srs cost=x response=if(x > 9, 0.9, 0.7)", "target ratio of y to x by g cv=0.3; select pareto size=x budget=20",
      "cluster area; target mean of y margin=4; select srs cost=5; select srs", "stratify [x, y] by optimal(L=2); select srs n=12",
      "cluster area; select srs n=6; select srs n=2", "cluster area; select srs n=6; frame \"listing\" on area; select srs n=2",
      "sample \"drawn\" weight=w strata=h", "sample \"drawn\" weight=w cluster=area; keep where x > 9", "use d",
      "select srs n=N; observe \"returns\" on unit; adjust nonresponse by h", "sample \"drawn\"",
      "sample \"drawn\" rows=x > 5 weight=v; derive v = w + 1",
      "sample \"drawn\" weight=w replicates=\"w?\" type=sdr", "stratify area; allocate each(2); select srs; estimate mean of y with brr(rho=0.3)",
      "cluster area; select srs n=8; adjust nonresponse respondents=area % 4 > 0; frame \"listing\" on area; select srs n=1",
      "select grts(x, y, lonlat=true) n=12", "select srs n=12 prn=prn(unit) rotate=0.3 wave=4", "target misstatement tolerable=0.2; select systematic size=x - 3",
      "select with_replacement n=12 size=x; estimate total of y % 2 interval=stringer(x)"],
    &["", "", "", "", "", "extend n=5", "extend n=n planned=true; extend n=1", "subsample ; stratify h; select srs n=6", "subsample ; select poisson n=8 size=y"],
    &["", "", "", "evaluate mean of y", "evaluate total of x reps=20", "inspect probabilities", "inspect allocation"],
    &["", "", "adjust nonresponse by h respondents=x % 5 != 0", "adjust nonresponse respondents=not missing(gap)",
      "derive z2 = x + 1; adjust nonresponse by z2 > 20 respondents=y > 2", "adjust nonresponse using propensity(h, x) respondents=unit % 5 > 0",
      "adjust nonresponse by design_stratum ineligible=x % 7 == 0 unknown=x % 7 == 1", "trim max=1.1*mean min=median/2 by h"],
    &["", "", "", "calibrate linear(x)", "calibrate raking(h) totals=\"totals\"", "calibrate logit(y) bounds=[0.2, 5]; calibrate raking(h)",
      "calibrate linear(cross(h, x)) same=area", "calibrate raking(cross(h, classes(x, [24]))); inspect weighting"],
    &["estimate mean of y", "estimate total of x, y by h", "estimate proportion of g", "estimate proportion of choices(concat(g, \" \", h)) by h",
      "estimate ratio of y to x where h == \"u\"",
      "estimate median of x by g", "estimate variance of y", "estimate sd of y by g", "estimate gini of x", "estimate quantile(p=0.9) of y", "estimate mean of gap missing=drop", "estimate total of y lonely=collapse",
      "estimate value of total(y, where=x > 9)/mean(x - mean(x, by=g) + 9) by h", "estimate total of y by h using ratio(x)", "estimate mean of y using difference(x)",
      "estimate poverty(0.6) of y by h", "estimate share_ratio(0.8, 0.2) of y", "estimate correlation of x to y by h", "estimate auc of x to y > 4",
      "estimate value of median(x)/mean(y) - poverty(y, 0.6) using regression(x)", "estimate mean of y by h standardize=[1, 2] on x > 24 versus=\"u\" as=ratio",
      "fit linear of y on x, h", "fit logistic of y > 4 on x by h", "fit poisson of y on cross(h, x) lonely=average", "test proportion of g by h; test median of y by g",
      "derive v = plausible(x, y); table \"T\" summary of v, g rows=[x > 24] columns=[h] test=true show=[se, ci, n]",
      "suppress where n < 4; flag where cv > 0.1; estimate mean of y by g versus=\"a\""],
    &["", "", "estimate mean of x with jackknife", "estimate total of y by h with bootstrap(20)", "estimate mean of y using ht with none",
      "for i in range(1, 2) { sample \"drawn\" weight=w name=i; let v = [x, y*i] }; estimate mean of x since=survey(1)"],
    &["", "", "", "assert n > 1", "inspect balance", "compare d, d on mean of y", "recommend mean of y from x n=8 reps=100", "evaluate mean of y by h reps=20; assert bias < 99"],
];

pub fn composed(choices: &[u8]) -> String {
    CHOICES.iter().zip(choices).map(|(lines, &choice)| format!("{}\n", lines[choice as usize % lines.len()])).collect()
}

fn options() -> Options {
    let numbers = |rule: fn(u32) -> u32| (1..=ROWS).map(move |unit| f64::from(rule(unit)));
    let frame = Frame::new()
        .numbers("unit", numbers(|unit| unit))
        .numbers("area", numbers(|unit| unit.div_ceil(4)))
        .numbers("x", numbers(|unit| 1 + unit * 29 % 47))
        .numbers("y", numbers(|unit| 1 + unit * unit % 31))
        .numbers("gap", numbers(|unit| unit % 7).map(|value| 6.0 / value))
        .labels("g", (0..ROWS as usize).map(|unit| ["a", "b", "c"][unit % 3]))
        .labels("h", (0..ROWS as usize).map(|unit| ["u", "v"][unit / 3 % 2]));
    let returns =
        Frame::new().numbers("unit", numbers(|unit| unit).step_by(2)).numbers("y", numbers(|unit| unit % 9).step_by(2));
    let totals = Frame::new().labels("variable", ["h", "h"]).labels("level", ["u", "v"]).numbers("total", [20.0, 28.0]);
    // A long simulation is stopped at its first report.
    let stop = Arc::new(AtomicBool::new(false));
    let options =
        Options::new().interrupt(stop.clone()).progress(move |_, all| stop.store(all > 5_000, Ordering::Relaxed));
    let drawn = frame.clone().numbers("w", numbers(|unit| 2 + unit % 2));
    let drawn = drawn.numbers("w1", numbers(|unit| 1 + unit % 4)).numbers("w2", numbers(|unit| 4 - unit % 4));
    let options =
        options.table("listing", frame.clone()).table("drawn", drawn).table("returns", returns).table("totals", totals);
    options.include("shared", "let share(a, b) = a/(a + b)").frame(frame).seed(1).forbid_files()
}

/// Panics unless the text is run or refused as it should be, and says whether it was run.
pub fn exercise(text: &str) -> bool {
    let Err(error) = Plan::parse(text).and_then(|plan| run(&plan)) else { return true };
    assert!(!error.to_string().is_empty() && error.diagnostics().iter().any(|fault| fault.is_error()));
    for fault in error.diagnostics() {
        assert!(!fault.help.is_empty() && !fault.message.contains("needs a result that no earlier"), "{error}");
        assert!(fault.code != Code::AlgorithmChanged, "{error}");
    }
    false
}

fn run(plan: &Plan) -> Result<(), samplan::Error> {
    let formatted = plan.formatted();
    assert_eq!(Plan::parse(&formatted).expect("a formatted plan parses").formatted(), formatted);
    let mut session = Session::new(options());
    assert!(session.explain(plan)?.to_dot().ends_with('}'));
    let run = session.compute(plan)?;
    let outcome = run.outcome();
    assert!(outcome.sample.weights.iter().all(|weight| weight.is_finite()));
    assert!(
        outcome
            .estimates
            .iter()
            .all(|row| row.se.is_none_or(|se| se >= 0.0) && row.ci.is_none_or(|[low, high]| low <= high))
    );
    assert!(outcome.to_json().starts_with('{') && run.to_html()?.ends_with("</html>\n"));
    assert_eq!(outcome.compare_snapshot(&outcome.snapshot()), samplan::Verdict::Same);
    let drawn = outcome.sample.size.filter(|_| !outcome.sample.rows.is_empty());
    assert_eq!(run.table(ResultTable::Sample)?.map(|sample| sample.rows()), drawn);
    assert_eq!(run.table(ResultTable::Estimates)?.map_or(0, |table| table.rows()), outcome.estimates.len());
    let (mut statement, mut rows) = (0, 0);
    while let Some(covariances) = run.covariances(statement)? {
        assert_eq!(covariances.rows.start, rows);
        (statement, rows) = (statement + 1, covariances.rows.end);
    }
    assert_eq!(rows, outcome.estimates.len());
    if !outcome.sample.methods.is_empty() {
        let draw = session.draw(plan)?;
        assert_eq!(draw.outcome().sample.rows, outcome.sample.rows);
        Session::new(options()).verify(plan, &draw.lock()?)?;
    }
    Ok(())
}
