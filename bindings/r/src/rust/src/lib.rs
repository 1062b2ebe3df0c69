//! The routines that the package's R code calls. `../init.c` registers them.
//!
//! savvy's own panic hook prints through R, which only R's thread may do. So each routine that can have a job at work
//! behind it starts with `hush_panics`.

#![deny(unsafe_code, clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod columns;
mod replies;
mod request;
mod stream;
mod value;

use samplan::{Frame, ResultTable};
use samplan_host::{Job, Question, Reply, Step, Wanted, Wording, hush_panics};
use savvy::{ListSexp, Sexp, StringSexp, savvy, savvy_err};

use value::Value;

#[savvy]
struct Engine(samplan_host::Engine);

#[savvy]
struct Table(Frame);

#[savvy]
struct Results(samplan_host::Results);

/// A job, and the column that it waits for.
#[savvy]
struct Work {
    job: Option<Job<Reply>>,
    wanted: Option<Wanted>,
}

impl From<Job<Reply>> for Work {
    fn from(job: Job<Reply>) -> Self {
        Self { job: Some(job), wanted: None }
    }
}

#[savvy]
fn engine() -> savvy::Result<Engine> {
    Ok(Engine(samplan_host::Engine::new(Wording { truth: "TRUE" })))
}

/// A data frame, which stays with R.
#[savvy]
fn table(names: StringSexp, rows: i32, name: Option<&str>) -> savvy::Result<Table> {
    let names: Vec<String> = names.iter().map(str::to_owned).collect();
    Ok(Table(samplan_host::deferred(name.map(str::to_owned), names, rows.max(0) as usize)))
}

#[savvy]
fn table_names() -> savvy::Result<Sexp> {
    Value::texts(ResultTable::ALL.iter().map(|table| table.name())).into_r()
}

#[savvy]
fn start(engine: &Engine, request: ListSexp) -> savvy::Result<Work> {
    hush_panics();
    Ok(engine.0.start(request::read(&request)?).into())
}

/// `statement` counts from 1, and is for the covariances.
#[savvy]
fn ask(results: &Results, question: &str, statement: i32) -> savvy::Result<Work> {
    hush_panics();
    let question: Question = match question {
        "covariances" => Question::Covariances((statement.max(0) as usize).wrapping_sub(1)),
        name => Question::named(name).ok_or_else(|| savvy_err!("a run has no `{name}`"))?,
    };
    Ok(results.0.ask(question).into())
}

/// Waits a moment. The list has `wanted`, `fault` or `reply`, or is NULL while the job works.
#[savvy]
fn step(work: &mut Work) -> savvy::Result<Sexp> {
    hush_panics();
    let job: &mut Job<Reply> = work.job.as_mut().ok_or_else(|| savvy_err!("the job has been stopped"))?;
    let state: Value = match job.step() {
        Step::Working => Value::Null,
        Step::Wants(wanted) => Value::record([("wanted", replies::wanted(work.wanted.insert(wanted)))]),
        Step::Done(Ok(reply)) => Value::record([("reply", replies::reply(reply)?)]),
        Step::Done(Err(fault)) => Value::record([("fault", replies::fault(fault))]),
    };
    state.into_r()
}

#[savvy]
fn supply(work: &mut Work, column: ListSexp) -> savvy::Result<()> {
    hush_panics();
    let wanted: Wanted = work.wanted.take().ok_or_else(|| savvy_err!("the job waits for no column"))?;
    wanted.supply(columns::from_r(&column)?);
    Ok(())
}

/// Stops the job if it is still at work.
#[savvy]
fn halt(work: &mut Work) -> savvy::Result<()> {
    (work.job, work.wanted) = (None, None);
    Ok(())
}

#[savvy]
fn tidy_up() -> savvy::Result<()> {
    samplan_host::tidy_up();
    Ok(())
}
