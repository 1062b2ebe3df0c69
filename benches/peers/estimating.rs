//! Weighting and estimating on large samples.

use std::io::Result;

use crate::MILLION;
use crate::frames::{Kind, frame, write_margins};
use crate::timing::{Contender, plain, python, r, race, run, weigh, written};

const RAKING: &str = "calibrate raking(factor(id % 10), factor(cell % 7), factor(region % 5))";

pub fn domains() -> Result<()> {
    let file: &str = &frame(Kind::Sample, MILLION)?;
    let by = |domains: &str| {
        plain(format!("sample \"{file}\" weight=weight strata=stratum cluster=psu; estimate mean of y by {domains}"))
    };
    race(
        "means for 50 domains of a 1M-row sample",
        5,
        &[("samplan", by("region")), ("svy", python("domains", file)), ("survey", r("domains", file))],
    )?;
    race("the number of domains", 9, &[("10", by("floor(100y) % 10")), ("10,000", by("floor(100y) % 10000"))])
}

pub fn calibration() -> Result<()> {
    let file: &str = &frame(Kind::Register, 2 * MILLION)?;
    let after = |weighting: &str| run(file, &format!("select srs n={MILLION}; {weighting} estimate mean of y"));
    let contenders = [
        ("no calibration", after("")),
        ("5,000 cells", after("calibrate raking(cross(region, factor(id % 100)));")),
        ("three margins", after("calibrate raking(factor(cell), factor(id % 1999), factor(id % 2003));")),
    ];
    race("raking 1M rows to 5,000 totals", 3, &contenders)?;
    weigh(&contenders)
}

pub fn given_replicates() -> Result<()> {
    let file: &str = &frame(Kind::Replicated, MILLION)?;
    let typed: &str = &written("write", file.replace(".csv", "-polars.parquet"))?;
    let ours = |file: &str| {
        plain(format!(
            "sample \"{file}\" weight=weight replicates=\"rep*\" type=bootstrap; estimate mean of y by region"
        ))
    };
    let contenders = [("samplan", ours(file)), ("svy", python("replicates", file)), ("survey", r("replicates", file))];
    race("means for 50 domains of 1M rows, with 80 given replicates", 5, &contenders)?;
    weigh(&contenders[..1])?;
    race("the same from Parquet", 5, &[("samplan", ours(typed)), ("svy", python("replicates", typed))])
}

pub fn raking() -> Result<()> {
    write_margins()?;
    let rake = |file: &str| {
        let raking: &str = "calibrate raking(factor(first), factor(second)) totals=\"margins.csv\"";
        plain(format!("sample \"{file}\" weight=weight; {raking}; estimate mean of y"))
    };
    let [small, large]: [String; 2] = [frame(Kind::Unraked, MILLION / 10)?, frame(Kind::Unraked, MILLION)?];
    race("raking 100,000 rows to 2,000 totals", 3, &[("samplan", rake(&small)), ("survey", r("raking", &small))])?;
    race("raking 1M rows to 2,000 totals", 3, &[("samplan", rake(&large)), ("survey", r("raking", &large))])
}

/// A plan on a sample of this size, from a frame twice as large.
fn on_sample(size: usize, plan: &str) -> Result<Contender> {
    Ok(run(&frame(Kind::Register, 2 * size)?, &format!("select srs n={size}; {plan}")))
}

/// Work that would grow with the square of the sample, if it were done plainly.
pub fn scaling() -> Result<()> {
    let by = |size: usize, domains: usize| {
        on_sample(size, &format!("calibrate linear(x, factor(region)); estimate mean of y by floor(100g1) % {domains}"))
    };
    race("domains after calibration", 5, &[("n = 50,000, 200", by(50_000, 200)?), ("ten times", by(500_000, 2000)?)])?;

    let jackknife = |size: usize| on_sample(size, &format!("{RAKING}; estimate mean of y with jackknife"));
    race("jackknife after raking", 5, &[("n = 2,000", jackknife(2000)?), ("n = 20,000", jackknife(20_000)?)])?;

    let bootstrap = |what: &str| on_sample(50_000, &format!("{RAKING}; estimate {what} with bootstrap(500)"));
    let contenders = [
        ("one mean", bootstrap("mean of y")?),
        ("a proportion of 10 categories", bootstrap("proportion of factor(cell % 10)")?),
        ("a mean and a total", bootstrap("mean of y with bootstrap(500); estimate total of x")?),
    ];
    race("bootstrap after raking, n = 50,000", 5, &contenders)
}
