//! Running one scenario many times on a fixed population.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use samplan::{Options, Outcome, Plan, Session};

use crate::scenarios::{POPULATION, Scenario};

const DRAWS: u64 = 2_000;
const BATCH: u64 = 250;

/// Counts of intervals. One that is withheld, or whose run stops with an error, is warned of and does not cover.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    intervals: usize,
    covering: usize,
    warned: usize,
    silent_misses: usize,
    widened: usize,
}

impl Tally {
    pub fn add(&mut self, covers: bool, warns: bool) {
        self.intervals += 1;
        self.covering += usize::from(covers);
        self.warned += usize::from(warns);
        self.silent_misses += usize::from(!covers && !warns);
    }

    fn percent(&self, count: usize) -> f64 {
        100.0 * count as f64 / self.intervals as f64
    }

    pub fn coverage(&self) -> f64 {
        self.percent(self.covering)
    }

    pub fn warned(&self) -> f64 {
        self.percent(self.warned)
    }

    pub fn widened(&self) -> f64 {
        self.percent(self.widened)
    }

    pub fn silent_misses(&self) -> f64 {
        self.percent(self.silent_misses)
    }
}

pub struct Population {
    path: PathBuf,
    folder: tempfile::TempDir,
}

fn run(session: &mut Session, text: &str) -> Result<Outcome, samplan::Error> {
    session.run(&Plan::parse(text)?)
}

impl Population {
    pub fn of(path: &Path) -> Self {
        Self { path: path.to_owned(), folder: tempfile::tempdir().unwrap() }
    }

    pub fn generated() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("population.csv");
        run(&mut Session::new(Options::new()), &format!("{POPULATION}\nsave frame {path:?}")).unwrap();
        let plan = format!("frame {path:?}; seed 1; select srs n=N; estimate total of 100/6000 by sex, age");
        let cells = run(&mut Session::new(Options::new()), &plan).unwrap().estimates;
        let lines = cells.iter().map(|cell| format!("{},{},{}\n", cell.domain[0], cell.domain[1], cell.estimate));
        std::fs::write(folder.path().join("shares.csv"), "sex,age,percent\n".to_owned() + &lines.collect::<String>())
            .unwrap();
        Self { path, folder }
    }

    fn session(&self) -> Session {
        Session::new(Options::new().frame_file(&self.path))
    }

    pub fn study(&self, scenario: &Scenario) -> Tally {
        let statistic = [" with ", " lonely=", " interval=", " side=", " df=", " proxy="]
            .iter()
            .fold(scenario.query, |query, option| query.split(option).next().unwrap());
        let census = run(&mut self.session(), &format!("seed 1; select srs n=N; estimate {statistic} with none"));
        let truths = census.unwrap_or_else(|error| panic!("{error}")).estimates;
        let batches: Vec<Vec<(bool, bool, bool)>> = (0..DRAWS / BATCH)
            .into_par_iter()
            .map(|batch| {
                let mut session = self.session();
                let mut verdicts = Vec::new();
                for seed in 1 + batch * BATCH..=(batch + 1) * BATCH {
                    let outcome = self.draw(&mut session, scenario, seed);
                    verdicts.extend(truths.iter().map(|truth| verdict(outcome.as_ref(), truth, truths.len() == 1)));
                }
                verdicts
            })
            .collect();
        let mut tally = Tally::default();
        for (covers, warns, is_widened) in batches.concat() {
            tally.widened += usize::from(is_widened);
            tally.add(covers, warns);
        }
        tally
    }

    /// None if this sample allows no estimate.
    fn draw(&self, session: &mut Session, scenario: &Scenario, seed: u64) -> Option<Outcome> {
        let start = format!("seed {seed:9}; let draw = \"{seed:9}\"");
        let path = self.folder.path().join(format!("{}.csv", (seed - 1) / BATCH));
        let design = scenario.design.replace("\"shares.csv\"", &format!("{:?}", self.folder.path().join("shares.csv")));
        let saved = design
            .split_once("; save and read")
            .map(|(own, options)| (format!("{own}; save sample"), options.to_owned()));
        let replicated = design.split_once("; replicate by ").map(|(own, rest)| {
            let (method, options) = rest.split_once(" and read").unwrap();
            let options = format!(" weight=design_weight replicates=\"replicate_*\"{options}");
            (format!("{own}; estimate mean of y with {method}; save replicates"), options)
        });
        let outcome = match saved.or(replicated) {
            None => run(session, &format!("{start}; {design}; estimate {}", scenario.query)),
            Some((saving, options)) => {
                run(session, &format!("{start}; {saving} {path:?}")).unwrap();
                run(
                    &mut Session::new(Options::new()),
                    &format!("{start}; sample {path:?}{options}; estimate {}", scenario.query),
                )
            }
        };
        let is_about_the_sample = |error: &samplan::Error| {
            error.diagnostics().iter().any(|fault| fault.is_error() && fault.code.as_str().starts_with("E4"))
        };
        outcome.inspect_err(|error| assert!(is_about_the_sample(error), "{error}")).ok()
    }
}

/// Whether the interval holds the truth, whether there is a warning, and whether the interval is widened. In a table
/// only a row's own mark counts.
fn verdict(outcome: Option<&Outcome>, truth: &samplan::outcome::Estimate, is_alone: bool) -> (bool, bool, bool) {
    let Some(outcome) = outcome else { return (false, true, false) };
    let Some(row) = outcome.estimates.iter().find(|row| row.domain == truth.domain && row.category == truth.category)
    else {
        return (false, false, false);
    };
    let slack = 1e-9 * truth.estimate.abs();
    let covers = row.ci.is_some_and(|[low, high]| low - slack <= truth.estimate && truth.estimate <= high + slack);
    // That trimming has moved a calibrated total is a fact about the weights. It is no false alarm, and excuses no miss.
    let is_about_estimates = |warning: &samplan::Diagnostic| {
        warning.code.as_str().starts_with("W4") && !warning.message.starts_with("trimming undoes")
    };
    (covers, row.caution.is_some() || (is_alone && outcome.warnings.iter().any(is_about_estimates)), row.widened)
}
