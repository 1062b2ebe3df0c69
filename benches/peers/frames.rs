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
    /// A sample of 20,000 clusters from 100 strata, with weights.
    Sample,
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
        Kind::Register => ("register", "id,region,cell,x,g1,g2,g3,g4,g5,y"),
        Kind::Quoted => ("quoted", "id,region,cell,x,g1,g2,g3,g4,g5,y,name,address"),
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
