//! The frames that the benchmark reads. Each is written once, and kept for later runs.

use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::path::Path;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;

#[derive(Clone, Copy)]
pub enum Kind {
    /// Ten numeric columns: an id, a region, a cell, a lognormal x, five gamma variables and y.
    Register,
    /// The same, with a quoted name and a quoted address of two lines.
    Quoted,
    /// The same, with 100,000 cells and with an x that has no ties.
    Fine,
    /// The same, with ids of ten digits in no order.
    Shuffled,
    /// A sample of 20,000 clusters from 100 strata, with weights.
    Sample,
    /// A weighted sample with 80 replicate weights.
    Replicated,
    /// A weighted sample with two variables of 1,000 categories each.
    Unraked,
    /// A cluster sample with six breakdowns, and with 40 questions of five answers each.
    Questions,
    /// A cluster sample with 20 risk factors, and an outcome of 0 or 1 that depends on them.
    Risks,
}

/// The categories of each variable of [`Kind::Unraked`].
const MARGIN: usize = 1000;
const REPLICATES: usize = 80;
/// The number of categories in each breakdown of [`Kind::Questions`].
const BREAKDOWNS: [f64; 6] = [2.0, 4.0, 6.0, 3.0, 4.0, 3.0];
pub const QUESTIONS: usize = 40;
pub const RISKS: usize = 20;

/// Column names such as `q1,q2,q3`.
pub fn series(stem: &str, count: usize) -> String {
    (1..=count).map(|number| format!("{stem}{number}")).collect::<Vec<_>>().join(",")
}

pub fn uniform(random: &mut ChaCha20Rng) -> f64 {
    ((random.next_u64() >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
}

fn row(kind: Kind, id: usize, random: &mut ChaCha20Rng, out: &mut impl Write) -> Result<()> {
    let mut next = || uniform(random);
    let x: f64 = (3.0 + (-2.0 * next().ln()).sqrt() * (std::f64::consts::TAU * next()).cos()).exp();
    let gammas: [f64; 5] = std::array::from_fn(|_| -20.0 * (next() * next()).ln());
    let (region, y): (usize, f64) = (1 + (50.0 * next()) as usize, 2.0 * x + gammas[0] + 50.0 * next());
    match kind {
        Kind::Sample => {
            return writeln!(out, "{},{},{region},{:.2},{y:.2}", (id - 1) / 10_000, (id - 1) / 50, 10.0 + gammas[1]);
        }
        Kind::Replicated => {
            let weight: f64 = 10.0 + gammas[1];
            write!(out, "{region},{y:.2},{weight:.0}")?;
            for _ in 0..REPLICATES {
                write!(out, ",{:.0}", weight * [0.3, 1.0, 1.0, 1.7][(4.0 * next()) as usize])?;
            }
            return writeln!(out);
        }
        Kind::Unraked => {
            let [first, second] = [next(), next()].map(|share| 1 + (MARGIN as f64 * share) as usize);
            return writeln!(out, "{first},{second},{:.2},{y:.2}", 10.0 + gammas[1]);
        }
        Kind::Questions => {
            write!(out, "{},{},{:.2}", (id - 1) / 1000, (id - 1) / 50, 10.0 + gammas[1])?;
            for count in BREAKDOWNS.into_iter().chain([5.0; QUESTIONS]) {
                write!(out, ",{}", char::from(b'a' + (count * next()) as u8))?;
            }
            return writeln!(out);
        }
        Kind::Risks => {
            let risks: [f64; RISKS] = std::array::from_fn(|_| next());
            let odds: f64 = (0.4 * risks.iter().sum::<f64>() - 5.0).exp();
            let ill = u8::from(next() < odds / (1.0 + odds));
            write!(out, "{},{},{:.2},{ill}", (id - 1) / 10_000, (id - 1) / 50, 10.0 + gammas[1])?;
            risks.iter().try_for_each(|risk| write!(out, ",{risk:.3}"))?;
            return writeln!(out);
        }
        Kind::Shuffled => {
            let id: u64 = 1_000_000_000 + u64::from((id as u32).wrapping_mul(0x9E37_79B1));
            write!(out, "{id},{region},{},{x:.3}", 1 + (1000.0 * next()) as usize)?
        }
        Kind::Fine => write!(out, "{id},{region},{},{x:.12}", 1 + id * 7919 % 100_000)?,
        _ => write!(out, "{id},{region},{},{x:.3}", 1 + (1000.0 * next()) as usize)?,
    }
    gammas.iter().try_for_each(|gamma| write!(out, ",{gamma:.2}"))?;
    match kind {
        Kind::Quoted => writeln!(out, ",{y:.2},\"Firm {id}, Ltd\",\"{region} High St\nNorth\""),
        _ => writeln!(out, ",{y:.2}"),
    }
}

/// The name of the frame, which is written if it is not there.
pub fn frame(kind: Kind, rows: usize) -> Result<String> {
    let (stem, header): (&str, &str) = match kind {
        Kind::Replicated => ("replicated", &format!("region,y,weight,{}", series("rep", REPLICATES))),
        Kind::Questions => ("questions", &format!("stratum,psu,weight,{},{}", series("b", 6), series("q", QUESTIONS))),
        Kind::Risks => ("risks", &format!("stratum,psu,weight,ill,{}", series("x", RISKS))),
        Kind::Unraked => ("unraked", "first,second,weight,y"),
        Kind::Register => ("register", "id,region,cell,x,g1,g2,g3,g4,g5,y"),
        Kind::Quoted => ("quoted", "id,region,cell,x,g1,g2,g3,g4,g5,y,name,address"),
        Kind::Shuffled => ("shuffled", "id,region,cell,x,g1,g2,g3,g4,g5,y"),
        Kind::Fine => ("fine", "id,region,cell,x,g1,g2,g3,g4,g5,y"),
        Kind::Sample => ("sample", "stratum,psu,region,weight,y"),
    };
    let name: String = format!("{stem}-{rows}.csv");
    if !Path::new(&name).exists() {
        let (mut out, mut random): (BufWriter<File>, ChaCha20Rng) =
            (BufWriter::new(File::create("unfinished")?), ChaCha20Rng::seed_from_u64(1));
        writeln!(out, "{header}")?;
        (1..=rows).try_for_each(|id| row(kind, id, &mut random, &mut out))?;
        out.into_inner()?.sync_all()?;
        std::fs::rename("unfinished", &name)?;
    }
    Ok(name)
}

/// Totals for [`Kind::Unraked`], which differ from each other by up to two fifths and have one sum.
pub fn write_margins() -> Result<()> {
    let mut text = String::from("variable,level,total\n");
    for variable in ["first", "second"] {
        for level in 1..=MARGIN {
            text += &format!("{variable},{level},{}\n", 40_000 + 5000 * (level % 5));
        }
    }
    std::fs::write("margins.csv", text)
}
