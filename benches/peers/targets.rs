//! Allocations and boxes for precision targets.

use std::io::{Error, Result};

use crate::MILLION;
use crate::frames::{Kind, frame};
use crate::timing::{Contender, THREADS, race, run};

fn costs(contenders: &[(&str, Contender)]) -> Result<()> {
    for (name, contender) in contenders {
        let outcome: serde_json::Value = contender.json()?;
        let count = |key: &str| outcome[key].as_array().map_or(0, Vec::len);
        let [cost, bound] = ["cost", "lower_bound"].map(|key| outcome["sample"][key].as_f64().unwrap_or(f64::NAN));
        let gap: f64 = 100.0 * (cost / bound - 1.0);
        println!(
            "  {name}: {} strata, {} targets, cost {cost:.0}, {gap:.2}% above the bound",
            count("strata"),
            count("targets")
        );
    }
    Ok(())
}

/// The problems on real frames, in the folder that `SAMPLAN_SHARED` names.
pub fn references() -> Result<()> {
    let folder: String = std::env::var("SAMPLAN_SHARED").map_err(|_| Error::other("SAMPLAN_SHARED is not set"))?;
    let text: String = std::fs::read_to_string(format!("{folder}/reference/targets.jsonl"))?;
    let cases: Vec<serde_json::Value> = text.lines().map(serde_json::from_str).collect::<serde_json::Result<_>>()?;
    let mut contenders: Vec<(&str, Contender)> = Vec::new();
    for case in &cases {
        let plan: String = case["plan"].as_str().unwrap_or_default().replace("\"../", &format!("\"{folder}/"));
        contenders.push((case["id"].as_str().unwrap_or_default(), Contender::Samplan("run", plan, THREADS)));
    }
    race("targets on real frames", 3, &contenders)?;
    costs(&contenders)
}

pub fn many() -> Result<()> {
    let file: &str = &frame(Kind::Register, MILLION)?;
    let with = |targets: &str, cost: &str| {
        run(file, &format!("stratify cell, x by cumrootf(L=5); {targets}; select srs cost={cost}"))
    };
    let nested = "target total of y, g1 by cell cv=0.08";
    let tied: String = format!("{nested}; target total of x, g2 cv=0.0018");
    let contenders = [
        ("domains made of strata", with(nested, "1")),
        ("tied by two totals, with costs", with(&tied, "1 + sqrt(cell)/10")),
        ("domains across the strata", with("target total of y, g1 by id % 1000 cv=0.15", "1")),
    ];
    race("5,000 strata and 2,000 targets on 1M rows", 3, &contenders)?;
    costs(&contenders)
}

pub fn boxes() -> Result<()> {
    let file: &str = &frame(Kind::Register, MILLION)?;
    let boxed = |terms: &str, domains: &str| {
        run(file, &format!("stratify {terms} by optimal(L=6); target total of y, g2 {domains}; select srs"))
    };
    let contenders = [
        ("reading the four columns", run(file, "select srs n=1000; estimate total of x, g1, y, g2")),
        ("boxes in two variables", boxed("[x, g1]", "cv=0.005")),
        ("in three", boxed("[x, g1, g2]", "cv=0.005")),
        ("in two, for each of 50 regions", boxed("region, [x, g1]", "by region cv=0.03")),
    ];
    race("boxes on 1M rows", 9, &contenders)
}
