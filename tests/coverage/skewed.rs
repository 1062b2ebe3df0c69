//! The interval for skewed data on real populations, beside the t interval.

use std::path::Path;

use samplan::outcome::Simulation;
use samplan::{Options, Plan, Session};
use serde_json::Value;

const HOLDS: f64 = 0.93;

fn simulated(plan: &str) -> Simulation {
    let outcome = Session::new(Options::new().seed(1)).run(&Plan::parse(plan).unwrap());
    outcome.unwrap_or_else(|error| panic!("{error}")).evaluations.remove(0).simulation.unwrap()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2].midpoint(values[(values.len() - 1) / 2])
}

#[test_with::env(SAMPLAN_SHARED)]
#[test]
fn the_reference_scenarios() {
    let shared = Path::new(option_env!("SAMPLAN_SHARED").unwrap_or_default());
    let scenarios = std::fs::read_to_string(shared.join("reference/coverage.jsonl")).unwrap();
    let (mut covering, mut false_alarms) = (0, 0);
    // The width over that of the t interval, where that fails and where it holds.
    let mut widths = [Vec::new(), Vec::new()];
    for line in scenarios.lines() {
        let scenario: Value = serde_json::from_str(line).unwrap();
        let design = scenario["design"].as_str().unwrap().replace("..", &shared.to_string_lossy());
        let plan = format!("{design}; evaluate {} reps=2000", scenario["query"].as_str().unwrap());
        let (plain, found) = (simulated(&format!("{plan} interval=t")), simulated(&plan));
        let [coverage, warned, silent] = [found.coverage, found.warned, found.unwarned_misses].map(Option::unwrap);
        let width = found.mean_width.unwrap() / plain.mean_width.unwrap();
        println!("{:.3} {coverage:.3} {warned:.3} {silent:.3} {width:.2}  {plan}", plain.coverage.unwrap());
        assert!(silent <= 0.075, "{plan}");
        covering += usize::from(coverage >= HOLDS);
        false_alarms += usize::from(coverage >= HOLDS && warned > 0.1);
        widths[usize::from(plain.coverage.unwrap() >= HOLDS)].push(width);
    }
    let [where_it_fails, where_it_holds] = widths.map(median);
    assert!(covering >= 31 && false_alarms <= 5, "{covering} cover, and {false_alarms} of them warn");
    assert!(where_it_fails <= 1.35 && where_it_holds <= 1.1, "{where_it_fails} and {where_it_holds}");
}

#[test]
fn the_first_plan_of_the_readme() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(root.join("plans/first.plan")).unwrap();
    let text = text.replace("frames/", &format!("{}/plans/frames/", root.display()));
    let found = simulated(&format!("{} reps=2000", text.trim_end().replace("estimate", "evaluate")));
    assert!(found.coverage.unwrap() >= 0.94 && found.warned.unwrap() < 0.05, "{found:?}");
}
