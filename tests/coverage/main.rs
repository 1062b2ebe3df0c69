//! The coverage study: how often intervals hold the truth, and whether they warn when they do not.
//!
//! Every draw is a whole run of a plan, as a user would make it. `cargo test` runs the quick part, and
//! `cargo test --test coverage -- --ignored --nocapture` all of it.

mod analysis;
mod change;
mod household;
mod scenarios;
mod skewed;
mod study;

use std::path::Path;

use scenarios::{Kind, MUNICIPALITIES, SCENARIOS, SCHOOLS, SWISS, Scenario};
use study::{Population, Tally};

const MOST_SILENT_MISSES: f64 = 8.5;
const LEAST_COVERAGE: f64 = 91.5;
const LEAST_COVERAGE_ALONG_A_TREND: f64 = 92.0;
const MOST_COVERAGE: f64 = 98.5;
const MOST_WARNED: f64 = 10.0;
const MOST_WIDENED: f64 = 10.0;

fn broken_limits(kind: Kind, tally: &Tally) -> Vec<&'static str> {
    let is_sound = kind == Kind::Sound;
    let limits = [
        (tally.silent_misses() > MOST_SILENT_MISSES, "misses silently"),
        (kind != Kind::Hard && tally.coverage() < LEAST_COVERAGE, "covers too seldom"),
        (is_sound && tally.coverage() > MOST_COVERAGE, "covers too often"),
        (is_sound && tally.warned() > MOST_WARNED, "warns too often"),
        (is_sound && tally.widened() > MOST_WIDENED, "is widened too often"),
    ];
    limits.into_iter().filter(|limit| limit.0).map(|limit| limit.1).collect()
}

/// Prints each scenario's figures, and fails after the last if any has broken a limit.
fn judge<'a>(population: &Population, scenarios: impl Iterator<Item = &'a Scenario>) -> Vec<(&'a Scenario, Tally)> {
    let mut results = Vec::new();
    let mut failures = Vec::new();
    println!("covers  warns silent  wider");
    for scenario in scenarios {
        let tally = population.study(scenario);
        let mut broken = broken_limits(scenario.kind, &tally);
        let follows_list = ["systematic", "chromy"].iter().any(|method| scenario.design.contains(method));
        if follows_list && scenario.kind == Kind::Mended && tally.coverage() < LEAST_COVERAGE_ALONG_A_TREND {
            broken.push("covers a trend too seldom");
        }
        let broken = broken.join(", ");
        let line = format!(
            "{:6.1} {:6.1} {:6.1} {:6.1}  {:?}: {}; {}",
            tally.coverage(),
            tally.warned(),
            tally.silent_misses(),
            tally.widened(),
            scenario.kind,
            scenario.design,
            scenario.query
        );
        println!("{line}");
        if !broken.is_empty() {
            failures.push(format!("{line}: {broken}"));
        }
        results.push((scenario, tally));
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
    results
}

/// The table of the manual.
fn summary(results: &[(&Scenario, Tally)]) -> String {
    let mut table = String::new();
    for (kind, name) in [(Kind::Sound, "Sound"), (Kind::Mended, "Awkward"), (Kind::Hard, "Hard")] {
        let tallies: Vec<&Tally> = results.iter().filter(|row| row.0.kind == kind).map(|row| &row.1).collect();
        let range = |figure: fn(&Tally) -> f64| {
            let figures = tallies.iter().map(|tally| figure(tally));
            format!("{:.1} to {:.1}%", figures.clone().fold(100.0, f64::min), figures.fold(0.0, f64::max))
        };
        let figures = [Tally::coverage, Tally::widened, Tally::warned, Tally::silent_misses].map(range).join(" | ");
        table += &format!("| {name} | {} | {figures} |\n", tallies.len());
    }
    table
}

#[test]
fn quick_part() {
    judge(&Population::generated(), SCENARIOS.iter().filter(|scenario| scenario.is_quick));
}

#[test_with::env(SAMPLAN_SHARED)]
#[test]
fn real_populations() {
    let folder = option_env!("SAMPLAN_SHARED").unwrap_or_default();
    for (name, scenarios) in [("swissmunicipalities", SWISS), ("apipop", SCHOOLS), ("mu284", MUNICIPALITIES)] {
        judge(&Population::of(&Path::new(&folder).join(format!("data/{name}.csv"))), scenarios.iter());
    }
}

fn judge_household(draws: u64, method: &str) {
    for (query, tally) in household::study(draws, method) {
        let line =
            format!("{:6.1} {:6.1} {:6.1}  {query} {method}", tally.coverage(), tally.warned(), tally.silent_misses());
        println!("{line}");
        assert_eq!(broken_limits(Kind::Sound, &tally), [""; 0], "{line}");
    }
}

#[test]
fn three_stages_with_nonresponse_at_two() {
    judge_household(500, "");
}

#[test]
#[ignore = "takes minutes"]
fn three_stages_in_full() {
    judge_household(2_000, "");
    judge_household(500, "with bootstrap(50)");
}

fn judge_changes(all: &[change::Waves], draws: u64) {
    let mut failures = Vec::new();
    for waves in all {
        let change::Findings { tally, variance_ratio } = change::study(waves, draws);
        let figures = format!(
            "{:6.1} {:6.1} {:6.1} {variance_ratio:6.3}",
            tally.coverage(),
            tally.warned(),
            tally.silent_misses()
        );
        let line = format!("{figures}  {}; {}", waves.design, waves.query);
        println!("{line}");
        if !broken_limits(Kind::Sound, &tally).is_empty() || (waves.is_rotating && (variance_ratio - 1.0).abs() > 0.1) {
            failures.push(line);
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn change_between_waves() {
    judge_changes(&change::WAVES[..2], 2_000);
}

#[test]
#[ignore = "takes minutes"]
fn change_in_full() {
    judge_changes(change::WAVES, 4_000);
}

#[test]
#[ignore = "takes minutes"]
fn whole_study() {
    let wanted = std::env::var("SAMPLAN_SCENARIO").unwrap_or_default();
    let chosen =
        SCENARIOS.iter().filter(|scenario| format!("{}; {}", scenario.design, scenario.query).contains(&wanted));
    let table = summary(&judge(&Population::generated(), chosen));
    println!("{table}");
    let manual = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/intervals.md")).unwrap();
    assert!(!wanted.is_empty() || manual.contains(&table), "docs/intervals.md has other figures");
}
