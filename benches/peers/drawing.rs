//! Drawing from large frames.

use std::io::Result;

use crate::frames::{Kind, frame};
use crate::timing::{Contender, python, r, race, run, weigh, written};
use crate::{HEADLINE, MILLION};

fn draw(file: &str, method: &str) -> Contender {
    run(file, &format!("stratify region; select {method} n=10000; save sample \"drawn.csv\""))
}

pub fn stratified(kind: Kind) -> Result<()> {
    let file: &str = &frame(kind, 10 * MILLION)?;
    let contenders = [
        ("samplan, srs", draw(file, "srs")),
        ("samplan, moving", draw(file, "moving(M=3N/n)")),
        ("wc -l", Contender::Lines(file.to_owned())),
        ("data.table", r("draw", file)),
        ("polars, eager", python("eager", file)),
        ("polars, two lazy passes", python("lazy", file)),
        ("DuckDB", python("duckdb_thinned", file)),
    ];
    race(&format!("{file}, 50 strata, sample saved"), 5, &contenders)?;
    weigh(&contenders[..2])
}

pub fn in_memory() -> Result<()> {
    let file: &str = &frame(Kind::Register, 10 * MILLION)?;
    let task = |task: &'static str| Contender::Peer("memory.py", task, file.to_owned());
    let (by_rows, by_groups) = ("polars, sampling row numbers", "polars, sampling each group");
    let numbers = [("samplan", task("samplan")), (by_rows, task("indices")), (by_groups, task("groups"))];
    race("10M rows in polars, 50 numbered strata", 3, &numbers)?;
    let words =
        [("samplan", task("samplan words")), (by_rows, task("indices words")), (by_groups, task("groups words"))];
    race("10M rows in polars, 50 named strata", 3, &words)
}

pub fn growth() -> Result<()> {
    let [small, large]: [String; 2] = [frame(Kind::Register, 10 * MILLION)?, frame(Kind::Register, 100 * MILLION)?];
    race(
        "100M rows, 50 strata, sample saved",
        3,
        &[
            ("10M rows, srs", draw(&small, "srs")),
            ("srs", draw(&large, "srs")),
            ("moving", draw(&large, "moving(M=3N/n)")),
        ],
    )?;
    draw(&large, "moving(M=3N/n)").megabytes().map(|peak| println!("  moving: {peak:.0} MB"))
}

pub fn headline() -> Result<()> {
    let file: &str = &frame(Kind::Register, 10 * MILLION)?;
    race(
        "10M rows, emas + moving + var_app",
        5,
        &[("samplan", run(file, HEADLINE)), ("data.table, reading only", r("read", file))],
    )
}

pub fn parquet() -> Result<()> {
    let text: String = frame(Kind::Register, 10 * MILLION)?;
    for writer in ["polars", "duckdb", "pyarrow"] {
        let file: &str = &written("write", text.replace(".csv", &format!("-{writer}.parquet")))?;
        let contenders = [
            ("samplan", draw(file, "srs")),
            ("unpacking alone", Contender::Unpacking(file.to_owned())),
            ("polars, eager", python("eager", file)),
            ("polars, two lazy passes", python("lazy", file)),
            ("polars, thinned", python("thinned", file)),
            ("DuckDB, thinned", python("duckdb_thinned", file)),
            ("DuckDB, by row numbers", python("duckdb_rows", file)),
        ];
        race(&format!("{file}, 50 strata, sample saved"), 5, &contenders)?;
        weigh(&contenders[..1])?;
    }
    Ok(())
}

pub fn billion() -> Result<()> {
    let folder: &str = &written("write_billion", "billion".to_owned())?;
    let plan: &str = "keep where age >= 18; stratify region; select srs n=10000; save sample \"drawn.csv\"";
    let contenders = [
        ("a billion rows", run(folder, plan)),
        ("a tenth of them", run(&format!("{folder}/part-0*.parquet"), plan)),
        ("DuckDB, a billion rows", python("duckdb_billion", folder)),
    ];
    race("a Parquet folder, keep, 50 strata, sample saved", 3, &contenders)?;
    weigh(&contenders[..2])
}

pub fn clusters() -> Result<()> {
    let plan: &str = "cluster id; select srs n=10000";
    for kind in [Kind::Register, Kind::Shuffled] {
        let file: &str = &frame(kind, 10 * MILLION)?;
        let contenders = [
            ("the ids as numbers", run(file, "select srs n=10000; estimate mean of id")),
            ("as clusters", run(file, plan)),
        ];
        race(&format!("{file}, 10M distinct ids"), 5, &contenders)?;
        weigh(&contenders)?;
    }
    Ok(())
}
