//! Every pair of a design, a step, a statistic, a variance method and a use of the estimate. A pair either runs and gives
//! sound figures, or is refused for a reason that the reference's table of combinations gives.

use samplan::outcome::{Caution, Evaluation};
use samplan::{Code, Error, Options, Outcome, Plan, Session};

use crate::support::*;

/// The columns of the frame of homes, and of the listing of their members. There are 6 homes in an area, and 4 areas in
/// a zone. Response depends on `sex` alone, so an adjustment by `sex` leaves no bias.
const COLUMNS: &str = r#"
    derive area = ceil(home/6)
    derive zone = ceil(area/4)
    derive region = if(zone <= 60, "North", if(zone <= 110, "South", "West"))
    derive sex = if(prn(home, "sex") < 0.5, "f", "m")
    derive x = 20 + 20*prn(home, "x")
    derive east = prn(home, "east")
    derive north = prn(home, "north")
    derive size = x + 40*prn(home, "size")
    derive y = x + 8*prn(area) + 4*(sex == "m") + 3*(region == "West") + normal(0, 6)
    derive answers = prn(home, "answers") < if(sex == "m", 0.7, 0.9)"#;

const FRAME: &str = r#"frame "homes.csv" id=home; seed 1"#;

// `Case::survey` fills in what stands in braces.
const SRS: &str = "{pairs} select srs n={n}";
const MOVING: &str = "{pairs} order by x; select moving(M=3N/n) n={n}";
const SYSTEMATIC: &str = "{pairs} select systematic n={n} size=size";
const POISSON: &str = "{pairs} select poisson n={n} size=size";
const MAXENT: &str = "{pairs} select maxent n={n} size=size";
const BREWER: &str = "{pairs} select brewer n={n} size=size";
const LOCAL_PIVOTAL: &str = "{pairs} select local_pivotal(east, north) n={n}";
const GRTS: &str = "{pairs} select grts(east, north) n={n}";
const CLUSTERS: &str = "cluster area; {pairs} select srs n={n}";
const FILE: &str = r#"sample "drawn.csv""#;
const GIVEN_REPLICATES: &str =
    r#"sample "replicated.csv" weight=design_weight replicates="replicate_*" type=bootstrap"#;
const STAGE_AFTER_FILE: &str =
    r#"sample "areas.csv" weight=design_weight strata=zone cluster=area fpc=design_fpc; select srs n=2"#;

const DESIGNS: &[&str] = &[
    SRS,
    MOVING,
    "{pairs} select sequential(b=N - i) n={n}",
    "{pairs} select cube(x) n={n}",
    SYSTEMATIC,
    "{pairs} select chromy n={n} size=size",
    "{pairs} select bernoulli n={n}",
    POISSON,
    "{pairs} select pareto n={n} size=size",
    "{pairs} select sampford n={n} size=size",
    MAXENT,
    BREWER,
    "{pairs} select with_replacement n={n} size=size",
    LOCAL_PIVOTAL,
    GRTS,
    "{strata}; select srs",
    "take all where x > 39.8; {strata}; select srs",
    CLUSTERS,
    "cluster area; {pairs} select srs n={n}; select srs n=2",
    "stratify region, sex; allocate bhj; select srs n={n}",
    "stratify region, sex; allocate ghazali; select srs n={n}",
    "stratify region, sex; allocate controlled; select srs n={n}",
    FILE,
    GIVEN_REPLICATES,
    STAGE_AFTER_FILE,
];

const BETWEEN_STAGES: &str = r#"adjust nonresponse respondents=prn({unit}, "stage") < 0.8
    frame "members.csv" on {unit} id=unit; select srs n=N/2"#;
const EXTEND: &str = "extend n=n planned=true";
const SUBSAMPLE_ROWS: &str = "subsample; stratify sex; select srs n=2N/3";
const SUBSAMPLE_CLUSTERS: &str = "subsample; cluster area; select srs n=2N/3";

const STEPS: &[&str] = &[
    "",
    "adjust nonresponse by sex respondents=answers",
    "adjust nonresponse using propensity(sex, x) respondents=answers",
    // The calibration gives a self-weighting sample some weights to trim.
    "calibrate linear(x); trim max=1.03*mean",
    "calibrate linear(sex, x)",
    "calibrate raking(sex, region)",
    "calibrate logit(sex, x) bounds=[0.3, 3]",
    "calibrate linear(sex, x) same=area",
    BETWEEN_STAGES,
    EXTEND,
    SUBSAMPLE_ROWS,
    SUBSAMPLE_CLUSTERS,
];

const UNWEIGHTED: &str = "mean of y using unweighted";
const USING_RATIO: &str = "total of y using ratio(x)";

const STATISTICS: &[&str] = &[
    "mean of y",
    "total of y",
    "proportion of y > 38",
    "ratio of y to x",
    "median of y",
    "quantile(p=0.75) of y",
    "value of log(total(y))/mean(size)",
    "variance of y",
    "sd of y",
    "gini of y",
    "poverty(0.9) of y",
    "share_ratio(0.7, 0.3) of y",
    "correlation of y to x",
    "auc of x to y > 38",
    "mean of y using regression(x)",
    "total of y using hajek",
    "mean of y using ht",
    UNWEIGHTED,
    USING_RATIO,
    "total of y using difference(x)",
    "mean of y using wywial(x, H=4)",
];

const BOOTSTRAP: &str = "bootstrap(400)";

const VARIANCES: &[&str] = &[
    "",
    "taylor",
    "var_app",
    "syg",
    "deville_tille",
    "brewer",
    "successive_difference",
    "local_mean",
    "neighbourhood",
    "jackknife",
    BOOTSTRAP,
    "brr",
    "replicates",
    "none",
];

#[derive(Clone, Copy, PartialEq)]
enum Use {
    Estimate,
    By,
    Versus,
    Since,
    Evaluate,
}

const USES: &[Use] = &[Use::Estimate, Use::By, Use::Versus, Use::Since, Use::Evaluate];

/// How many standard errors an estimate may lie from the truth.
const MAX_ERRORS: f64 = 4.5;

/// The relative difference between the standard errors of linearisation and of the jackknife, for 300 units.
const JACKKNIFE_TOLERANCE: f64 = 0.03;

/// A half-sample lies further from the sample than a jackknife replicate, so a step that is not smooth, such as trimming,
/// departs further from its linearisation.
const BRR_TOLERANCE: f64 = 0.06;

/// A standard error from R random replicates has a relative error of 1/√(2R). This is four times that, for R = 400.
const BOOTSTRAP_TOLERANCE: f64 = 0.14;

/// One level of one factor.
#[derive(Clone, Copy)]
enum Level {
    Design(&'static str),
    Step(&'static str),
    Statistic(&'static str),
    Variance(&'static str),
    Use(Use),
}

fn levels<T: Copy>(values: &[T], level: fn(T) -> Level) -> Vec<Level> {
    values.iter().copied().map(level).collect()
}

/// The levels of every factor but the design.
fn other_factors() -> [Vec<Level>; 4] {
    [
        levels(STEPS, Level::Step),
        levels(STATISTICS, Level::Statistic),
        levels(VARIANCES, Level::Variance),
        levels(USES, Level::Use),
    ]
}

/// The design for a pair that names none. It is one that the variance method is made for.
fn default_design(variance: &str) -> &'static str {
    match variance {
        "var_app" => MOVING,
        "deville_tille" => MAXENT,
        "brewer" => BREWER,
        "successive_difference" => SYSTEMATIC,
        "local_mean" => LOCAL_PIVOTAL,
        "neighbourhood" => GRTS,
        "replicates" => GIVEN_REPLICATES,
        _ => SRS,
    }
}

/// A level of each factor.
#[derive(Clone, Copy)]
struct Case {
    design: &'static str,
    step: &'static str,
    statistic: &'static str,
    variance: &'static str,
    usage: Use,
}

impl Case {
    /// The case with these levels, and the first level of each other factor.
    fn new(levels: &[Level]) -> Self {
        let mut case = Self { design: "", step: "", statistic: STATISTICS[0], variance: "", usage: Use::Estimate };
        for level in levels {
            match *level {
                Level::Design(design) => case.design = design,
                Level::Step(step) => case.step = step,
                Level::Statistic(statistic) => case.statistic = statistic,
                Level::Variance(variance) => case.variance = variance,
                Level::Use(usage) => case.usage = usage,
            }
        }
        if case.design.is_empty() {
            case.design = default_design(case.variance);
        }
        case
    }

    /// The plan up to its estimate. It draws about 300 units, which for BRR are two from each zone.
    fn survey(&self) -> String {
        let is_paired = self.variance == "brr";
        let strata = if is_paired { "stratify zone; allocate each(2)" } else { "stratify region; allocate each(100)" };
        format!("{FRAME}; {}; {}", self.design, self.step)
            .replace("{pairs}", if is_paired { "stratify zone; allocate equal min=1;" } else { "" })
            .replace("{strata}", strata)
            .replace("{n}", if self.step == EXTEND { "150" } else { "300" })
            .replace("{unit}", if self.design == CLUSTERS { "area" } else { "home" })
    }

    /// The statistic without its estimator.
    fn parameter(&self) -> &'static str {
        self.statistic.split(" using ").next().unwrap()
    }

    /// The `estimate` or `evaluate` statement. `itself` names a plan that has the same survey.
    fn statement(&self, itself: &str) -> String {
        let parameter = self.parameter();
        let using = &self.statistic[parameter.len()..];
        let with = if self.variance.is_empty() { String::new() } else { format!(" with {}", self.variance) };
        // A file has no `id=` that would name the rows within its clusters.
        let on = if self.design == STAGE_AFTER_FILE { " on home" } else { "" };
        match self.usage {
            Use::Estimate => format!("estimate {parameter}{using}{with}"),
            Use::By => format!("estimate {parameter} by sex{using}{with}"),
            Use::Versus => format!("estimate {parameter} by sex{using}{with} versus=\"f\""),
            Use::Since => format!("estimate {parameter}{using}{with} since=\"{itself}\"{on}"),
            Use::Evaluate => format!("evaluate {parameter}{using}{with} reps=100"),
        }
    }
}

/// The lines of the reference's first section whose heading, in lower case, is the one wanted.
fn reference_section(is_wanted: impl Fn(&str) -> bool) -> Vec<String> {
    let reference = std::fs::read_to_string(root().join("docs/reference.md")).unwrap();
    let is_start =
        |line: &str| line.starts_with('#') && is_wanted(line.trim_start_matches(['#', ' ']).to_lowercase().as_str());
    let section = reference.lines().skip_while(|line| !is_start(line)).skip(1);
    section.take_while(|line| !line.starts_with("## ")).map(str::to_owned).collect()
}

/// The reasons in the table of combinations, in lower case. A cell of a few words only names what is refused.
fn reasons() -> Vec<String> {
    let mut reasons = Vec::new();
    for row in reference_section(|heading| heading.contains("combin")).iter().filter(|line| line.starts_with('|')) {
        for cell in row.split('|').filter(|cell| cell.split_whitespace().count() >= 5) {
            reasons.push(cell.trim().trim_end_matches('.').to_lowercase());
        }
    }
    assert!(!reasons.is_empty(), "docs/reference.md has no table of combinations");
    reasons
}

enum Verdict {
    Ran,
    Refused,
}

/// A folder with the data, and a session, which saves reading the data again for each plan.
struct Runner {
    folder: Folder,
    session: Session,
    reasons: Vec<String>,
}

impl Runner {
    fn new() -> Self {
        let folder = Folder::new();
        folder.run(&format!("frame units(N=3600); derive home = unit {COLUMNS}; save frame \"homes.csv\""));
        folder.run(&format!("frame units(N=7200); derive home = ceil(unit/2) {COLUMNS}; save frame \"members.csv\""));
        let pairs = "stratify zone; allocate each(2); select srs";
        folder.run(&format!("{FRAME}; cluster area; {pairs}; save sample \"areas.csv\""));
        folder.run(&format!(
            "{FRAME}; {pairs}; save sample \"drawn.csv\"
            estimate mean of y with {BOOTSTRAP}; save replicates \"replicated.csv\""
        ));
        Self { folder, session: Session::new(Options::new().seed(1)), reasons: reasons() }
    }

    fn attempt(&mut self, survey: &str, case: &Case) -> Result<Outcome, Error> {
        let itself = format!("{}.plan", blake3::hash(survey.as_bytes()).to_hex());
        if case.usage == Use::Since {
            self.folder.write(&itself, survey);
        }
        self.folder.write("test.plan", format!("{survey}; {}", case.statement(&itself)));
        self.session.run(&Plan::read(self.folder.path("test.plan"))?)
    }

    /// The true value of each row of the case's result, from a census.
    fn truths(&mut self, case: &Case) -> Vec<f64> {
        let frame = if case.step == BETWEEN_STAGES { "members.csv" } else { "homes.csv" };
        let usage = if case.usage == Use::Evaluate { Use::Estimate } else { case.usage };
        let census = Case { statistic: case.parameter(), variance: "none", usage, ..*case };
        estimates(&succeed(self.attempt(&format!("frame \"{frame}\"; select srs n=N"), &census)))
    }

    fn judge(&mut self, case: &Case) -> Result<Verdict, String> {
        let outcome = match self.attempt(&case.survey(), case) {
            Ok(outcome) => outcome,
            Err(error) => return self.check_refusal(&error).map(|()| Verdict::Refused),
        };
        match case.usage {
            Use::Estimate | Use::By | Use::Versus => {
                check_estimates(case, &outcome, &self.truths(case))?;
                self.check_replicates(case, &outcome)?;
            }
            Use::Since => check_no_change(case, &outcome)?,
            Use::Evaluate => check_evaluation(case, &outcome.evaluations[0], self.truths(case)[0])?,
        }
        Ok(Verdict::Ran)
    }

    fn check_refusal(&self, error: &Error) -> Result<(), String> {
        let first = error.diagnostics().iter().find(|diagnostic| diagnostic.is_error()).unwrap();
        let message = first.message.to_lowercase();
        let is_listed = first.code == Code::Misfit && self.reasons.iter().any(|reason| message.contains(reason));
        require(is_listed, || format!("the table of combinations lacks this refusal: {} {}", first.code, first.message))
    }

    /// Holds a standard error from replicates against that of linearisation on the same sample.
    fn check_replicates(&mut self, case: &Case, outcome: &Outcome) -> Result<(), String> {
        let tolerance = match case.variance {
            BOOTSTRAP => BOOTSTRAP_TOLERANCE,
            "" | "replicates" if case.design == GIVEN_REPLICATES => BOOTSTRAP_TOLERANCE,
            "jackknife" => JACKKNIFE_TOLERANCE,
            // With later stages BRR has no finite-population correction, and so estimates a larger variance.
            "brr" if outcome.estimates[0].stage_variance_methods.len() == 1 => BRR_TOLERANCE,
            _ => return Ok(()),
        };
        // The two files hold the same sample, and the one without replicates describes its design.
        let design = if case.design == GIVEN_REPLICATES { FILE } else { case.design };
        let survey = Case { design, ..*case }.survey();
        // Replicates give no credit for order or balance, and neither do these formulas. Under unequal probabilities
        // only `brewer` has the replicates' finite-population correction.
        let linearised = self
            .attempt(&survey, &Case { variance: "brewer", ..*case })
            .or_else(|_| self.attempt(&survey, &Case { variance: "taylor", ..*case }))
            .map_err(|error| format!("there is no linearisation to compare with: {error}"))?;
        for (row, linear) in outcome.estimates.iter().zip(&linearised.estimates) {
            let ratio = row.se.unwrap_or(f64::NAN) / linear.se.unwrap_or(f64::NAN);
            require((ratio - 1.0).abs() <= tolerance, || format!("the error is {ratio} times that of linearisation"))?;
        }
        Ok(())
    }

    /// Judges the cases, and counts those that are refused. It fails with all the cases that are at fault.
    #[track_caller]
    fn count_refusals(&mut self, cases: &[Case], may_refuse: bool) -> usize {
        let mut refusals = 0;
        let mut failures = Vec::new();
        for case in cases {
            let plan = format!("{}; {}", case.survey(), case.statement("itself.plan"));
            match self.judge(case) {
                Ok(Verdict::Ran) => {}
                Ok(Verdict::Refused) if may_refuse => refusals += 1,
                Ok(Verdict::Refused) => failures.push(format!("{plan}\n    it is refused")),
                Err(failure) => failures.push(format!("{plan}\n    {failure}")),
            }
        }
        assert!(failures.is_empty(), "{} of {} plans fail:\n{}", failures.len(), cases.len(), failures.join("\n"));
        refusals
    }
}

fn require(holds: bool, failure: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(failure()) }
}

fn check_estimates(case: &Case, outcome: &Outcome, truths: &[f64]) -> Result<(), String> {
    require(outcome.estimates.len() == truths.len(), || format!("it has {} rows", outcome.estimates.len()))?;
    for (row, truth) in outcome.estimates.iter().zip(truths) {
        let distance = (row.estimate - truth).abs();
        let is_sound = match row.se {
            None => case.variance == "none" && distance < 0.5 * truth.abs(),
            // Unequal probabilities bias the unweighted mean.
            Some(se) => {
                case.variance != "none" && se > 0.0 && (case.statistic == UNWEIGHTED || distance <= MAX_ERRORS * se)
            }
        };
        require(is_sound, || format!("{} has the error {:?}, and the truth is {truth}", row.estimate, row.se))?;
    }
    Ok(())
}

/// A plan that is compared with itself has not changed, and that is known without error.
fn check_no_change(case: &Case, outcome: &Outcome) -> Result<(), String> {
    let row = &outcome.estimates[0];
    let has_no_variance = match row.se {
        Some(se) => se == 0.0,
        None => case.variance == "none" || matches!(row.caution, Some(Caution::NoError)),
    };
    require(row.estimate == 0.0 && has_no_variance, || {
        format!("the change is {}, with the error {:?} and the caution {:?}", row.estimate, row.se, row.caution)
    })
}

/// In 100 samples the bias has a Monte Carlo error of a tenth of a standard error, and the variance one of 14%.
fn check_evaluation(case: &Case, row: &Evaluation, truth: f64) -> Result<(), String> {
    let simulation = row.simulation.as_ref().ok_or("it has no simulation")?;
    require(simulation.reps == 100, || format!("only {} samples gave an estimate", simulation.reps))?;
    // A census gives a variance the factor N/(N - 1).
    require((row.truth / truth - 1.0).abs() < 1e-3, || format!("its truth is {}, and not {truth}", row.truth))?;
    let bias = simulation.bias / simulation.variance.sqrt();
    require(bias.abs() <= 0.6, || format!("the bias is {bias} standard errors"))?;
    let ratio = simulation.mean_variance_estimate.map(|mean| mean / simulation.variance);
    let is_sound = ratio.map_or(case.variance == "none", |ratio| (0.55..=1.8).contains(&ratio));
    require(is_sound, || format!("the mean variance estimate is {ratio:?} times the simulated variance"))
}

fn pairs(first: &[Level], second: &[Level]) -> Vec<Case> {
    first.iter().flat_map(|first| second.iter().map(move |second| Case::new(&[*first, *second]))).collect()
}

fn with_every_design(factor: &[Level]) -> Vec<Case> {
    pairs(&levels(DESIGNS, Level::Design), factor)
}

#[track_caller]
fn assert_run_or_refused(cases: &[Case], most_refused: f64) {
    let refusals = Runner::new().count_refusals(cases, true);
    assert!(refusals as f64 <= most_refused * cases.len() as f64, "{refusals} of {} plans are refused", cases.len());
}

#[test]
fn every_design_with_every_step() {
    assert_run_or_refused(&with_every_design(&levels(STEPS, Level::Step)), 0.1);
}

#[test]
fn every_design_with_every_statistic() {
    assert_run_or_refused(&with_every_design(&levels(STATISTICS, Level::Statistic)), 0.08);
}

/// Most variance formulas are derived for a few designs, so many of these pairs have no meaning.
#[test]
fn every_design_with_every_variance_method() {
    assert_run_or_refused(&with_every_design(&levels(VARIANCES, Level::Variance)), 0.58);
}

#[test]
fn every_design_with_every_use() {
    assert_run_or_refused(&with_every_design(&levels(USES, Level::Use)), 0.05);
}

#[test]
fn every_pair_of_a_step_a_statistic_a_variance_method_and_a_use() {
    let factors = other_factors();
    let mut cases = Vec::new();
    for (place, first) in factors.iter().enumerate() {
        for second in &factors[place + 1..] {
            cases.extend(pairs(first, second));
        }
    }
    assert_run_or_refused(&cases, 0.09);
}

#[test]
fn every_level_runs_by_itself_and_so_do_the_pairs_that_surveys_need() {
    let all = [levels(DESIGNS, Level::Design), other_factors().concat()].concat();
    let mut cases: Vec<Case> = all.into_iter().map(|level| Case::new(&[level])).collect();
    cases.extend(pairs(
        &[Level::Step(SUBSAMPLE_ROWS), Level::Step(SUBSAMPLE_CLUSTERS)],
        &[
            Level::Variance("jackknife"),
            Level::Variance(BOOTSTRAP),
            Level::Statistic(USING_RATIO),
            Level::Use(Use::Since),
            Level::Use(Use::Evaluate),
        ],
    ));
    cases.push(Case::new(&[Level::Step(BETWEEN_STAGES), Level::Use(Use::Evaluate)]));
    cases.push(Case::new(&[Level::Design(GIVEN_REPLICATES), Level::Use(Use::Since)]));
    cases.push(Case::new(&[Level::Design(FILE), Level::Step(BETWEEN_STAGES)]));
    cases.push(Case::new(&[Level::Design(POISSON), Level::Variance(BOOTSTRAP)]));
    Runner::new().count_refusals(&cases, false);
}

#[test]
fn every_method_in_the_reference_is_a_level() {
    for (heading, levels) in [
        ("selection methods", DESIGNS),
        ("response models", STEPS),
        ("calibration methods", STEPS),
        ("statistics", STATISTICS),
        ("estimators", STATISTICS),
        ("variance methods", VARIANCES),
    ] {
        let section = reference_section(|found| found == heading);
        let entries: Vec<&str> = section.iter().filter_map(|line| line.strip_prefix("- `")).collect();
        assert!(!entries.is_empty(), "the reference has no {heading}");
        for entry in entries {
            let name = entry.split([' ', '(', '`']).next().unwrap();
            let is_level = levels.iter().any(|level| level.split([' ', '(']).any(|word| word == name));
            assert!(is_level, "`{name}` is in no pair");
        }
    }
}
