//! A survey specification under snapshot test, from Rust: `cargo test --example snapshot`.
//! `samplan test` does the same for plan files, without any Rust.

use samplan::{Error, Frame, Options, Outcome, Plan, Session};

fn survey() -> Result<Outcome, Error> {
    let pupils = (1..=200).map(|school: u32| f64::from(20 + school * 37 % 500));
    let plan: Plan =
        Plan::parse("seed 1; stratify pupils by quantile(L=2); select srs n=20; estimate total; assert cv < 0.1")?;
    Session::new(Options::new().frame(Frame::new().numbers("pupils", pupils))).run(&plan)
}

fn main() -> Result<(), Error> {
    survey().map(|outcome| println!("{outcome}"))
}

#[test]
fn the_survey_is_as_specified() {
    insta::assert_snapshot!(survey().unwrap());
}
