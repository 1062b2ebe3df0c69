//! Times whole samplan processes beside their peers: `cargo bench`, or `cargo bench -- cube domains` for some cases.
//! docs/performance.md says what it needs.

mod analysing;
mod drawing;
mod estimating;
mod frames;
mod targets;
mod timing;
mod unpacking;

use std::io::Result;

use frames::{Kind, frame};
use timing::{Contender, THREADS, r, race, run};

const MILLION: usize = 1_000_000;
const HEADLINE: &str = "stratify x by emas(L=4); select moving(M=3N/n) n=10000; estimate mean with var_app";
const CUBE: &str = "select cube(g1, g2, g3, g4, g5) n=10000";

fn cube() -> Result<()> {
    let file: &str = &frame(Kind::Register, MILLION)?;
    race("cube on 1M rows", 3, &[("samplan", run(file, CUBE)), ("samplecube, method 2", r("cube", file))])
}

fn pooled() -> Result<()> {
    let (file, fine): (&str, &str) = (&frame(Kind::Register, MILLION)?, &frame(Kind::Fine, MILLION)?);
    // Every stratum needs a whole number of units, so 100,000 of them need a larger sample.
    let larger: String = CUBE.replace("10000", "200000");
    race(
        "pooled cube on 1M rows",
        9,
        &[("no strata", run(file, CUBE)), ("1,000 strata", run(file, &format!("stratify cell; {CUBE}")))],
    )?;
    race(
        "pooled cube on 1M rows",
        9,
        &[
            ("no strata", run(fine, CUBE)),
            ("100,000 strata, n = 200,000", run(fine, &format!("stratify cell; {larger}"))),
        ],
    )
}

fn optimal() -> Result<()> {
    let file: &str = &frame(Kind::Fine, MILLION)?;
    let cut = |cut: &str| run(file, &format!("stratify x by {cut}(L=6); select srs n=10000"));
    race("boundaries on 1M distinct values", 9, &[("quantile", cut("quantile")), ("optimal", cut("optimal"))])
}

fn spatial() -> Result<()> {
    let (file, tenth, plan): (&str, &str, &str) = (
        &frame(Kind::Register, MILLION)?,
        &frame(Kind::Register, MILLION / 10)?,
        "select local_pivotal(g1, g2) n=N/100",
    );
    let contenders = [
        ("srs, estimating a mean", run(file, "select srs n=10000; estimate mean")),
        ("local_pivotal, likewise", run(file, &format!("{plan}; estimate mean"))),
        ("the same on 100,000", run(tenth, &format!("{plan}; estimate mean"))),
    ];
    race("1M points", 9, &contenders)?;
    race(
        "1M points",
        9,
        &[("srs, nothing more", run(file, "select srs n=10000")), ("local_pivotal, likewise", run(file, plan))],
    )?;
    let saved = |plan: &str| run(file, &format!("{plan}; save sample \"drawn.csv\""));
    race(
        "1M points",
        9,
        &[("srs, sample saved", saved("select srs n=10000")), ("local_pivotal, likewise", saved(plan))],
    )
}

fn replicates() -> Result<()> {
    let plan: &str = "frame units(N=400); derive y = unit + normal(0, 20); select moving(M=3N/n) n=64; evaluate mean with var_app reps=200000";
    let on = |threads: usize| Contender::Samplan("run", plan.to_owned(), threads);
    race("200,000 replicates", 5, &[("their uniforms", Contender::Uniforms(400 * 200_000)), ("one thread", on(1))])?;
    race("200,000 replicates", 5, &[("two threads", on(2)), ("one thread", on(1))])
}

fn linear() -> Result<()> {
    for (title, last) in [
        ("var_app, n = 100,000 and 1M", "estimate mean with var_app"),
        ("equation 15, N = 1M and 10M", "evaluate mean"),
    ] {
        let on = |rows: usize| {
            Contender::Samplan(
                "run",
                format!("frame units(N={rows}); derive y = unit % 977; select moving(M=3N/n) n=N/10; {last}"),
                THREADS,
            )
        };
        race(title, 5, &[("a tenth", on(MILLION)), ("full size", on(10 * MILLION))])?;
    }
    Ok(())
}

fn derived() -> Result<()> {
    let on = |statements: usize| {
        let chain: String = (0..statements).map(|i| format!("derive v{} = v{i} + unit; ", i + 1)).collect();
        let plan = format!("frame units(N=2000); derive v0 = unit; {chain}select pareto n=100 size=v{statements}");
        Contender::Samplan("run", plan, THREADS)
    };
    race("a chain of derived columns", 9, &[("400", on(400)), ("4,000", on(4_000))])
}

fn check() -> Result<()> {
    let on = |rows: usize| {
        frame(Kind::Register, rows)
            .map(|file| Contender::Samplan("check", format!("frame \"{file}\"; {HEADLINE}"), THREADS))
    };
    race("check", 21, &[("100,000 rows", on(MILLION / 10)?), ("10M rows", on(10 * MILLION)?)])
}

fn main() -> Result<()> {
    type Case = fn() -> Result<()>;
    let cases: [(&str, Case); 29] = [
        ("draw", || drawing::stratified(Kind::Register)),
        ("quoted", || drawing::stratified(Kind::Quoted)),
        ("memory", drawing::in_memory),
        ("growth", drawing::growth),
        ("headline", drawing::headline),
        ("parquet", drawing::parquet),
        ("billion", drawing::billion),
        ("clusters", drawing::clusters),
        ("cube", cube),
        ("pooled", pooled),
        ("optimal", optimal),
        ("references", targets::references),
        ("targets", targets::many),
        ("boxes", targets::boxes),
        ("spatial", spatial),
        ("domains", estimating::domains),
        ("medians", estimating::medians),
        ("many", estimating::many_domains),
        ("calibration", estimating::calibration),
        ("given", estimating::given_replicates),
        ("raking", estimating::raking),
        ("scaling", estimating::scaling),
        ("book", analysing::book),
        ("logistic", analysing::logistic),
        ("ranks", analysing::ranks),
        ("replicates", replicates),
        ("linear", linear),
        ("derived", derived),
        ("check", check),
    ];
    let asked: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|word| word == "--bench") {
        return Ok(());
    }
    std::env::set_current_dir(env!("CARGO_TARGET_TMPDIR"))?;
    for (name, case) in cases.into_iter().filter(|case| asked.is_empty() || asked.iter().any(|name| name == case.0)) {
        case().unwrap_or_else(|error| println!("{name} was not measured: {error}"));
    }
    Ok(())
}
