//! Plans that do not do what they appear to, and advice that must fit the plan.

use samplan::{Code, Diagnostic, Outcome};

use crate::support::*;

fn csv(header: &str, rows: usize, row: impl Fn(usize) -> String) -> String {
    (1..=rows).fold(format!("{header}\n"), |text, i| text + &row(i) + "\n")
}

#[track_caller]
fn warning(outcome: &Outcome, code: Code) -> &Diagnostic {
    let found = outcome.warnings.iter().find(|warning| warning.code == code);
    found.unwrap_or_else(|| panic!("no {code} in {:?}", outcome.warnings))
}

#[test]
fn grouping_by_a_constant_is_warned_of_wherever_it_stands() {
    let folder = Folder::new();
    folder.write("f.csv", csv("sex,y", 40, |i| format!("{},{}", ["f", "m"][i % 2], i % 7)));
    for statements in [
        "frame \"f.csv\"; select srs n=30; estimate mean of y by group",
        "frame \"f.csv\"; select srs n=30; evaluate mean of y by \"sex\"",
        "frame \"f.csv\"; stratify group; select srs n=30",
        "frame \"f.csv\"; cluster group; select srs n=1",
        "frame \"f.csv\"; select srs n=30; adjust nonresponse by group respondents=y > 0",
        "frame \"f.csv\"; select srs n=30; trim max=2mean by group",
        "frame \"f.csv\"; derive m = mean(y, by=group); select srs n=30",
        "sample \"f.csv\" weight=equal strata=\"sex\"",
    ] {
        let outcome = folder.run(&format!("let group = \"sex\"; {statements}"));
        assert!(warning(&outcome, Code::NoEffect).help.contains("write `sex`"), "{statements}");
    }
    assert!(!warns(&folder.run("frame \"f.csv\"; select srs n=30; estimate mean of y by sex, y > 3"), Code::NoEffect));
}

#[test]
fn a_constant_that_differs_between_two_plans_is_warned_of_if_the_statement_uses_it() {
    let folder = Folder::new();
    let plan = |factor: usize| {
        format!(
            "frame units(N=80); seed 1; let wave = {factor}; let line = 20wave; let least = 0
            derive income = wave*unit; derive poor = income <= line; select srs n=N\n"
        )
    };
    let change =
        |query: &str| folder.write("old.plan", plan(1)).run(&format!("{}estimate {query} since=\"old.plan\"", plan(2)));
    let fixed = change("proportion of income <= line");
    assert_close(fixed.estimates[0].estimate, -0.25, 1e-12);
    assert!(warning(&fixed, Code::DifferingConstant).message.contains("`line` is 20, but this plan's value of 40"));
    assert!(warns(&change("mean of income where income in [line]  or unit > 3"), Code::DifferingConstant));
    let moving = change("proportion of poor where income > least");
    assert!(moving.estimates[0].estimate == 0.0 && !warns(&moving, Code::DifferingConstant));
}

#[test]
fn an_auxiliary_variable_that_raises_the_variance_is_warned_of() {
    let frame =
        "frame units(N=5000); derive x = uniform(1, 2); derive y = x + normal(0, 0.1); derive noise = uniform(1, 3)";
    for statement in ["estimate total", "estimate mean", "evaluate mean"] {
        for estimator in ["ratio", "difference"] {
            let with = |x: &str| run(&format!("{frame}; select srs n=200; {statement} of y using {estimator}({x})"));
            assert!(warning(&with("noise"), Code::HarmfulAuxiliary).message.contains("noise"));
            assert!(with("x").warnings.is_empty());
        }
    }
}

#[test]
fn the_headline_has_the_overall_response_rate_and_its_name() {
    let folder = Folder::new();
    let two_stages = folder.run(
        "frame units(N=400); derive home = floor((unit - 1) / 10); cluster home; select srs n=N
        adjust nonresponse respondents=home % 2 == 0; select srs n=N; adjust nonresponse respondents=unit % 10 > 0
        inspect weighting; save report \"r.html\"",
    );
    assert!(two_stages.to_string().contains("the overall response rate is 45.0% (AAPOR RR2)"), "{two_stages}");
    assert!(folder.read("r.html").contains("<dt>Response (RR2)</dt>\n<dd>45.0%</dd>"));

    // 60 respond, 20 refuse, 10 are ineligible and 10 unknown, of which 8/9 are taken to be eligible.
    let unknown = run("frame units(N=100); select srs n=N
        adjust nonresponse respondents=unit <= 60 ineligible=unit > 90 unknown=unit > 80 and unit <= 90; inspect weighting");
    let rate = unknown.weights.as_ref().unwrap().response_rate.as_ref().unwrap();
    assert_close(rate.rate, 60.0 / (80.0 + 10.0 * 8.0 / 9.0), 1e-12);
    assert_eq!(unknown.to_string().matches("RR4").count(), 2);

    let first_stage_only = run("frame units(N=400); derive home = floor((unit - 1) / 10); cluster home; select srs n=N
        adjust nonresponse respondents=home % 4 > 0; select srs n=2");
    assert!(first_stage_only.to_string().contains("response rate is 75.0%"));
}

#[test]
fn a_suppressed_figure_shows_in_no_warning() {
    let folder = Folder::new();
    let row = |i: usize| match i {
        1..=4 => format!("tiny,{},0", [-999, 5, 6, 7][i - 1]),
        _ => format!("large,{},{}", 5 + i % 9, 1 + i % 4),
    };
    folder.write("s.csv", csv("g,x,y", 64, row));
    let plan =
        |rule: &str, domain: &str| format!("sample \"s.csv\" weight=equal; {rule}; estimate ratio of x to y {domain}");
    assert_eq!(codes(&folder.run(&plan("flag where n < 25", "by g"))), [Code::EmptyDomain, Code::Codes]);
    for domain in ["by g", "where g == \"tiny\"", "by g versus=\"large\""] {
        let outcome = folder.run(&plan("suppress where n < 25", domain));
        let last = outcome.estimates.last().unwrap();
        assert!(outcome.warnings.is_empty() && last.suppressed && last.caution.is_none(), "{:?}", outcome.warnings);
    }
}

#[test]
fn codes_for_missing_answers_are_named_with_the_option_that_mends_them() {
    let folder = Folder::new();
    let with_codes = |codes: &[&str]| {
        let value = |i: usize| codes.get(i - 1).map_or((20 + i % 11).to_string(), |&code| code.to_owned());
        folder.write("s.csv", csv("y", 60, value))
    };
    for codes in [&["-999999999"][..], &["-999", "-888", "-777"], &["99999999", "99999997"], &["-9"], &["99"; 20]] {
        for query in ["mean of y", "median of y / 12", "value of total(y)", "ratio of 1 to y"] {
            let outcome = with_codes(codes).run(&format!("sample \"s.csv\" weight=equal; estimate {query}"));
            let named = warning(&outcome, Code::Codes);
            assert!(codes.iter().all(|code| named.message.contains(code)), "{}", named.message);
            assert!(outcome.warnings.iter().all(|own| !own.help.contains("take all")));

            let option = named.help.split('`').nth(1).unwrap();
            let mended =
                folder.run(&format!("sample \"s.csv\" weight=equal {option}; estimate mean of y missing=drop"));
            let real: Vec<f64> = (codes.len() + 1..=60).map(|i| (20 + i % 11) as f64).collect();
            assert_close(mended.estimates[0].estimate, mean(&real), 1e-12);
        }
    }
    for values in [&["5000"][..], &["-3"], &["-1", "-2"], &["99", "60"], &["-999", "-600"]] {
        assert!(!warns(&with_codes(values).run("sample \"s.csv\" weight=equal; estimate mean of y"), Code::Codes));
    }
    let handled = "sample \"s.csv\" weight=equal; estimate mean of y where y > 0; estimate mean of max(y, 0)";
    assert!(!warns(&with_codes(&["-999"]).run(handled), Code::Codes));
}

#[test]
fn a_warning_of_skewness_names_its_cause_and_gives_advice_that_can_be_followed() {
    let folder = Folder::new();
    folder.write(
        "s.csv",
        csv("smokes,turnover", 60, |i| format!("{},{}", u8::from(i < 4), if i == 7 { 5900 } else { 100 })),
    );
    let skew = |start: &str, variable: &str| {
        warning(&folder.run(&format!("{start}; estimate total of {variable}")), Code::Skewed).clone()
    };
    let (read, drawn) = ("sample \"s.csv\" weight=10", "frame \"s.csv\"; select srs n=58");
    assert!(skew(read, "smokes").message.contains("it rests on 3 cases"));
    let large = skew(read, "turnover").message;
    assert!(large.contains("row 7") && large.contains("50% of the weighted total"), "{large}");
    for (start, variable) in [(read, "smokes"), (read, "turnover"), (drawn, "smokes")] {
        assert!(!skew(start, variable).help.contains("take all"));
    }
    assert!(!skew(read, "smokes").help.contains("raise n") && skew(drawn, "turnover").help.contains("proxy="));
}

#[test]
fn figures_from_a_simulation_are_not_in_the_table_by_formula() {
    let text = run("frame units(N=2000); derive y = normal(0, 1); derive g = unit % 2; select srs n=100
        evaluate value of mean(y, where=g == 1) - mean(y, where=g == 0) reps=50")
    .to_string();
    let (by_formula, simulated) = text.split_once("simulated").unwrap();
    assert!(
        !by_formula.contains("srs n") && simulated.contains("srs n") && simulated.contains("Monte Carlo error"),
        "{text}"
    );
}

#[test]
fn there_may_be_more_draws_with_replacement_than_units() {
    let frame = "frame units(N=20); derive g = unit % 2; derive y = unit ^ 2";
    for (design, draws) in [
        ("select with_replacement n=30 size=unit", 30),
        ("select with_replacement n=30 response=0.6", 50),
        ("stratify g; select with_replacement n=50", 50),
        ("stratify g; allocate neyman(y); select with_replacement n=50", 50),
        ("stratify g; allocate sizes([15, 4]); select with_replacement size=unit", 19),
    ] {
        let outcome = run(&format!("{frame}; {design}; evaluate total of y reps=1000"));
        assert_eq!(outcome.sample.rows.len(), draws, "{design}");
        assert_simulation_agrees(&outcome.evaluations[0]);
    }
    // Hansen and Hurwitz's variance is that of one draw over their number.
    let variance = |draws: usize| {
        run(&format!("{frame}; select with_replacement n={draws} size=unit; evaluate total of y")).evaluations[0]
            .variance
    };
    assert_close(variance(30).unwrap(), variance(15).unwrap() / 2.0, 1e-12);
    refuses(&format!("{frame}; select with_replacement n=1e12"), Code::Limit, "draws");
    refuses(&format!("{frame}; select srs n=30"), Code::SampleSize, "only 20");
}

#[test]
fn saved_replicates_warn_of_the_response_variance_that_they_lack() {
    let folder = Folder::new();
    let warned = |design: &str| {
        let plan = format!(
            "frame units(N=20000); derive home = floor(unit / 10); {design}; estimate mean of unit with bootstrap(5)"
        );
        says(&folder.run(&format!("{plan}; save replicates \"r.csv\"")), "part of the nonresponse variance")
    };
    let adjust = "adjust nonresponse respondents=home % 3 > 0";
    assert!(warned(&format!("select srs n=1500; {adjust}")));
    assert!(warned(&format!("take all where unit <= 30; select srs n=400; {adjust}")));
    assert!(warned(&format!("cluster home; select srs n=400; {adjust}; select srs n=2")));
    assert!(!warned(&format!("select srs n=100; {adjust}")) && !warned("select srs n=1500"));
}
