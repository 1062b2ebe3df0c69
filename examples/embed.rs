//! Draws a sample from columns in memory, with no file access, and reads it back: `cargo run --example embed`.

use samplan::{Error, Frame, Options, Plan, ResultTable, Session};

fn main() -> Result<(), Error> {
    let area: Vec<f64> = (1..=500).map(|farm| 1.01_f64.powi(farm)).collect();
    let harvest: Vec<f64> =
        area.iter().enumerate().map(|(farm, area)| area * (5.0 + (farm % 7) as f64 / 10.0)).collect();
    let frame: Frame = Frame::new().numbers("area", area).numbers("harvest", harvest);

    let plan: Plan = Plan::parse("stratify area by emas(L=4); select moving(M=3N/n) n=64; estimate total of harvest")?;
    let run = Session::new(Options::new().frame(frame).seed(1).forbid_files()).compute(&plan)?;
    println!("{}", run.outcome());

    if let Some(sample) = run.table(ResultTable::Sample)? {
        println!("the sample has the columns {:?}", sample.names());
        println!("the first weights are {:?}", &sample.to_numbers("design_weight")?[..5]);
    }
    Ok(())
}
