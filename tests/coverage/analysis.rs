//! The statistics of inequality and association, models and tests, in clustered and in calibrated samples.

use samplan::outcome::Outcome;
use samplan::{Options, Plan, Session};

/// 4,800 areas of 10 people, which are 12 copies of 400 places. The copies of a person run through every `group` and
/// `band`, so both are clustered and are exactly independent of all other columns in the population.
const POPULATION: &str = r#"frame units(N=48000)
    derive area = ceil(unit/10)
    derive copy = floor((unit - 1)/4000)
    derive person = (unit - 1) % 4000
    derive place = floor(person/10)
    derive stratum = place % 5
    derive group = (floor(3((0.5prn(person, concat(SALT, "g")) + prn(place, concat(SALT, "g"))) % 1)) + copy) % 3
    derive band = copy % 4
    derive sex = if(prn(person, SALT) < 0.5, "f", "m")
    derive age = floor(3prn(person, concat(SALT, "age")))
    derive x = 2prn(person, concat(SALT, "x")) + prn(place, concat(SALT, "x")) + 0.2age
    derive rank = 0.001 + 0.998prn(person, concat(SALT, "rank"))
    derive income = 100*exp(0.3x + 0.4prn(place, concat(SALT, "i")))*(rank/(1 - rank))^0.25
    derive y = x + 2prn(place, concat(SALT, "y")) + 3prn(person, concat(SALT, "y"))*(1 + 0.3x) + 0.4(sex == "m")
    derive ill = prn(person, concat(SALT, "ill")) < 1/(1 + exp(3 - 0.8x - prn(place, concat(SALT, "ill"))))
    derive visits = floor(-log(prn(person, concat(SALT, "v")))*exp(0.3x))
    derive level = floor(y/2.5)
    derive first = y + prn(person, concat(SALT, "1")) - 0.5
    derive second = y + prn(person, concat(SALT, "2")) - 0.5
    derive third = y + prn(person, concat(SALT, "3")) - 0.5
    derive guess = plausible(first, second, third)
"#;

const ANALYSES: &str = r#"
    estimate correlation of x to y
    estimate auc of x to ill
    estimate quantile(p=[0.25, 0.9]) of income
    estimate poverty(0.6) of income
    estimate poverty(0.6) of income by sex
    estimate share_ratio(0.8, 0.2) of income
    estimate gini of income
    estimate value of median(income)/mean(income)
    estimate proportion of ill by sex versus="f" as=odds_ratio
    estimate mean of income by sex versus="f" as=ratio
    estimate proportion of ill where sex == "f" standardize=[3, 2, 1] on age
    estimate mean of y using regression(x)
    estimate mean of guess
    fit linear of y on x, sex, factor(band)
    fit logistic of ill on x, factor(group)
    fit poisson of visits on x, factor(group)
    test proportion of ill by group
    test proportion of min(level, 2) + 0 > 1 by band
    test proportion of factor(min(level, 2)) by group
    test mean of y by group
    test mean of y by band
    test median of income by group
"#;

/// A design, and whether its samples are large enough for the methods to hold without a warning.
const DESIGNS: [(&str, bool); 4] = [
    ("cluster area; stratify stratum; select srs n=120", true),
    ("select pareto n=1000 size=1 + x; calibrate raking(sex, factor(age), x)", true),
    ("cluster area; select srs n=120; calibrate linear(sex, x)", true),
    ("cluster area; stratify stratum; select srs n=25", false),
];

/// One interval or test in one sample. An interval misses if it lacks the truth, and a test if it rejects a true hypothesis.
#[derive(Clone, Copy)]
struct Verdict {
    misses: bool,
    warns: bool,
}

/// The name and the estimate of each figure, with its interval and whether that has a caution.
fn figures(outcome: &Outcome) -> Vec<(String, f64, Option<[f64; 2]>, bool)> {
    let mut all = Vec::new();
    for row in &outcome.estimates {
        let name = format!("{} of {} {:?} {:?}", row.statistic, row.variable, row.p, row.domain);
        all.push((name + row.contrast.as_deref().unwrap_or(""), row.estimate, row.ci, row.caution.is_some()));
    }
    for model in &outcome.models {
        for it in &model.coefficients {
            all.push((
                format!("{} {} {:?}", model.family, it.term, it.level),
                it.estimate,
                it.ci,
                it.caution.is_some(),
            ));
        }
    }
    all
}

fn verdicts(outcome: &Outcome, census: &Outcome) -> Vec<(String, Verdict)> {
    let truths = figures(census);
    let mut all = Vec::new();
    for (name, _, interval, warns) in figures(outcome) {
        let truth = truths.iter().find(|figure| figure.0 == name).unwrap().1;
        all.push((name, Verdict { misses: interval.is_none_or(|[low, high]| truth < low || truth > high), warns }));
    }
    let of_models = outcome.models.iter().flat_map(|model| &model.tests).filter(|test| test.df[0] > 1.0);
    for test in outcome.tests.iter().chain(of_models) {
        all.push((
            format!("test: {}", test.subject),
            Verdict { misses: test.p_value < 0.05, warns: test.caution.is_some() },
        ));
    }
    all
}

/// Prints the share of samples that miss, that warn, and that miss without a warning, and gives the lines that break a limit.
fn study(salt: &str, (design, is_sound): (&str, bool), samples: usize) -> Vec<String> {
    let population = POPULATION.replace("SALT", &format!("\"{salt}\""));
    let untested: String =
        ANALYSES.lines().filter(|line| !line.contains("test ")).map(|line| format!("{line}\n")).collect();
    let census = Plan::parse(&format!("{population}select srs n=N{untested}")).unwrap();
    let census = Session::new(Options::new().seed(1)).run(&census).unwrap();
    let share = |first: usize| {
        let mut session = Session::new(Options::new().threads(1));
        let plans = (first..samples).step_by(2).map(|seed| format!("{population}seed {seed}; {design}{ANALYSES}"));
        let outcomes = plans.filter_map(|text| session.run(&Plan::parse(&text).unwrap()).ok());
        outcomes.flat_map(|outcome| verdicts(&outcome, &census)).collect::<Vec<_>>()
    };
    let all =
        std::thread::scope(|scope| [0, 1].map(|first| scope.spawn(move || share(first))).map(|it| it.join().unwrap()));
    let mut by_name: indexmap::IndexMap<String, Vec<Verdict>> = Default::default();
    all.into_iter().flatten().for_each(|(name, verdict)| by_name.entry(name).or_default().push(verdict));
    assert!(by_name.len() >= 38 && by_name[0].len() * 100 >= samples * 97, "{} figures in {design}", by_name.len());
    // A limit counts as broken once a share is two of its Monte Carlo errors beyond it.
    let slack = |limit: f64| 200.0 * (limit / 100.0 * (1.0 - limit / 100.0) / samples as f64).sqrt();
    println!("{design}\nmisses  warns silent");
    let mut failures = Vec::new();
    for (name, verdicts) in by_name {
        let percent = |has: fn(&Verdict) -> bool| {
            100.0 * verdicts.iter().filter(|it| has(it)).count() as f64 / verdicts.len() as f64
        };
        let [misses, warns, silent] =
            [percent(|it| it.misses), percent(|it| it.warns), percent(|it| it.misses && !it.warns)];
        let line = format!("{misses:6.1} {warns:6.1} {silent:6.1}  {name}");
        println!("{line}");
        let is_timid = is_sound && name.starts_with("test") && misses < 3.0 - slack(3.0);
        if silent > 7.0 + slack(7.0) || is_timid || (is_sound && misses > 8.0 + slack(8.0)) {
            failures.push(line);
        }
    }
    failures
}

#[test]
fn with_clusters_and_with_calibration() {
    assert_eq!(DESIGNS[..2].iter().flat_map(|&design| study("quick", design, 400)).collect::<Vec<_>>(), [""; 0]);
}

/// No rule was tuned on this population.
#[test]
#[ignore = "takes minutes"]
fn in_full() {
    assert_eq!(DESIGNS.iter().flat_map(|&design| study("fresh", design, 2000)).collect::<Vec<_>>(), [""; 0]);
}
