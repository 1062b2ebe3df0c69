//! A first plan for a file, made from what its columns look like.

use serde::Serialize;

use super::overview::{ColumnSummary, Overview, table};
use crate::diagnostic::{Diagnostic, Error};
use crate::session::{Plan, Run, Session};
use crate::syntax::{quote_name, quote_text};

const SAMPLE_SIZE: usize = 200;
const MOST_CATEGORIES: usize = 20;
/// The sampled units that a stratum should get on average.
const PER_STRATUM: usize = 5;

/// The columns of a file, and a plan that draws a sample from it.
///
/// ```
/// use samplan::{Options, Session, files::MemoryFiles, workbench::Starter};
///
/// let files = MemoryFiles::new();
/// files.insert("firms.csv", "firm,sales\nAcme,10\nBest,14\nCity,12\nDuo,19\n");
/// let starter = Starter::for_file(&mut Session::new(Options::new().files(&files)), "firms.csv", "")?;
/// assert!(starter.plan.contains("id=firm") && starter.plan.contains("estimate mean of sales"));
/// # Ok::<(), samplan::Error>(())
/// ```
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Starter {
    /// The file's rows and columns.
    pub overview: Overview,
    /// The text of the plan. It has been tried, and it runs.
    pub plan: String,
    /// What had to be assumed in reading the file.
    pub warnings: Vec<Diagnostic>,
}

impl Starter {
    /// `path` is the file as the plan is to name it, and `options` are any reading options, such as `sheet="2024"`.
    /// Nothing is written.
    pub fn for_file(session: &mut Session, path: &str, options: &str) -> Result<Self, Error> {
        let frame: String = format!("frame {} {options}", quote_text(path)).trim_end().to_owned();
        let run: Run = session.compute(&Plan::parse(&frame)?)?;
        let overview = Overview::of(&*table(&run)?)?;
        let size: usize = SAMPLE_SIZE.min((overview.rows / 4).max(2)).min(overview.rows);
        let id: Option<&ColumnSummary> = identifier(&overview);
        let others = overview.columns.iter().filter(|column| id.is_none_or(|id| id.name != column.name));
        let others: Vec<&ColumnSummary> = others.collect();
        let wishes: [Option<String>; 3] = [
            id.map(|id| format!(" id={}  # the column that identifies a unit", quote_name(&id.name))),
            strata(&others, size),
            estimate(&others),
        ];
        // The summaries may come from a part of the rows, so each clause is kept only if the plan runs with it.
        let mut clauses: [String; 3] = Default::default();
        let text = |[id, strata, estimate]: &[String; 3]| {
            format!(
                "# This starter plan treats the file as a list of the whole population. If the file\n\
                 # is a sample that has been drawn already, begin with `sample` and not with `frame`.\n\
                 {frame}{id}\nseed 1\n\n{strata}select srs n={size}\n\n{estimate}save sample \"out/sample.csv\"\n"
            )
        };
        for (place, wish) in wishes.into_iter().enumerate() {
            let Some(wish) = wish else { continue };
            clauses[place] = wish;
            if Plan::parse(&text(&clauses)).and_then(|plan| session.compute(&plan)).is_err() {
                clauses[place].clear();
            }
        }
        session.compute(&Plan::parse(&text(&clauses))?)?;
        Ok(Self { overview, plan: text(&clauses), warnings: run.into_outcome().warnings })
    }
}

/// The first column, or one that is called an id, if it has a different code or name in every row.
fn identifier(overview: &Overview) -> Option<&ColumnSummary> {
    let is_called_id = |column: &&ColumnSummary| {
        column.name.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(|word| word == "id")
    };
    let mut candidates = overview.columns.iter().filter(is_called_id).chain(overview.columns.first());
    candidates.find(|column| column.distinct == overview.summarised_rows && !column.has_fractions)
}

fn is_category(column: &ColumnSummary) -> bool {
    ["text", "labels"].contains(&column.kind) && (2..=MOST_CATEGORIES).contains(&column.distinct)
}

fn strata(columns: &[&ColumnSummary], size: usize) -> Option<String> {
    let is_suitable = |column: &ColumnSummary| {
        is_category(column) && column.missing == Some(0) && column.distinct * PER_STRATUM <= size
    };
    let column = columns.iter().find(|column| is_suitable(column))?;
    Some(format!("stratify {}\n", quote_name(&column.name)))
}

/// The mean of the last column of amounts, or else the shares of the last column of categories.
fn estimate(columns: &[&ColumnSummary]) -> Option<String> {
    let amounts = columns.iter().rfind(|column| column.kind == "number" && column.distinct > 1);
    let column = amounts.or_else(|| columns.iter().rfind(|column| is_category(column)))?;
    let statistic: &str = if amounts.is_some() { "mean" } else { "proportion" };
    let missing: &str = if column.missing == Some(0) { "" } else { " missing=drop" };
    Some(format!("estimate {statistic} of {}{missing}\n", quote_name(&column.name)))
}
