//! The statements of two versions, part by part.

use indexmap::{IndexMap, IndexSet};

use crate::catalogue::{Keyword, Phase};
use crate::lock::meaning::{SECOND_PHASE, SELECTION, of_stage};
use crate::outcome::PartChange;
use crate::syntax::ast::{Kind, Statement};

/// The text of each part's statements. The parts of the design have the names that a lock gives them.
#[derive(Default)]
struct Parts {
    design: IndexMap<String, Vec<String>>,
    others: IndexMap<String, Vec<String>>,
    /// All the statements, in order.
    all: Vec<String>,
}

fn part_of(statement: &Statement, stage: usize) -> Option<String> {
    let name: &str = match &statement.kind {
        Kind::Frame { on, .. } if !on.is_empty() => return Some(of_stage("frame", stage)),
        Kind::Cluster(_) => return Some(of_stage("clusters", stage)),
        Kind::TakeAll(_) | Kind::Stratify(_) => return Some(of_stage("strata", stage)),
        Kind::Allocate(_) => return Some(of_stage("allocation", stage)),
        Kind::Target(_) => return Some(of_stage("targets", stage)),
        Kind::Order { .. } => return Some(of_stage("order", stage)),
        Kind::Select(_) => return Some(of_stage(SELECTION, stage)),
        Kind::Design(name, _) => return Some(format!("design {name}")),
        Kind::Frame { .. } => "frame",
        Kind::Derive(..) => "derived columns",
        Kind::Keep(_) | Kind::Exclude { .. } | Kind::Join { .. } => "population",
        Kind::Use(_) => "chosen design",
        Kind::Extend => "batches",
        Kind::Subsample(_) => SECOND_PHASE,
        Kind::Sample(_) => "sample",
        Kind::Observe { .. } => "returns",
        Kind::Adjust { .. } | Kind::Trim(_) | Kind::Calibrate(_) => "weighting",
        Kind::Suppress(_) | Kind::Flag(_) => "rules for publishing",
        Kind::Estimate(_) => "estimates",
        Kind::Fit(..) | Kind::Test(_) => "models and tests",
        Kind::Table(..) => "tables",
        Kind::Evaluate(_) | Kind::Compare(..) | Kind::Recommend(..) => "evaluations",
        Kind::Inspect(_) | Kind::Save(..) | Kind::Assert(_) => "outputs and checks",
        // The seed is compared as it is used, since an option or a lock may give it.
        Kind::Seed(_) | Kind::Let(..) | Kind::Function { .. } | Kind::Include(_) | Kind::For { .. } | Kind::Broken => {
            return None;
        }
    };
    Some(name.to_owned())
}

impl Parts {
    fn of(statements: &[Statement]) -> Self {
        let mut parts = Self::default();
        let mut stage: usize = 1;
        for statement in statements {
            let Some(part) = part_of(statement, stage) else { continue };
            let is_other =
                statement.keyword.is_some_and(|word| matches!(word.phase(), Phase::Evaluation | Phase::Output));
            let lines: &mut Vec<String> =
                if is_other { &mut parts.others } else { &mut parts.design }.entry(part).or_default();
            match &statement.kind {
                Kind::Design(_, inner) => lines.extend(inner.iter().map(Statement::to_string)),
                _ => lines.push(statement.to_string()),
            }
            parts.all.push(statement.to_string());
            stage += usize::from(statement.is(Keyword::Select));
        }
        parts
    }
}

/// The lines that are not matched by an equal one among the `others`.
fn unmatched<'a>(lines: &'a [String], others: &[String]) -> Vec<&'a String> {
    let mut left: foldhash::HashMap<&String, usize> = foldhash::HashMap::default();
    for line in others {
        *left.entry(line).or_default() += 1;
    }
    let is_unmatched = |line: &&String| left.get_mut(*line).filter(|left| **left > 0).map(|left| *left -= 1).is_none();
    lines.iter().filter(is_unmatched).collect()
}

/// A line that a loop repeats is given once.
fn text<'a>(lines: impl IntoIterator<Item = &'a String>) -> Option<String> {
    let distinct: IndexSet<&str> = lines.into_iter().map(String::as_str).collect();
    (!distinct.is_empty()).then(|| Vec::from_iter(distinct).join("\n"))
}

fn change(part: &str, old: &[String], new: &[String]) -> Option<PartChange> {
    let (mut gone, mut come) = (unmatched(old, new), unmatched(new, old));
    if gone.is_empty() && come.is_empty() {
        // The same statements have changed places.
        let first: usize = old.iter().zip(new).position(|(before, now)| before != now)?;
        let last: usize = old.iter().zip(new).rposition(|(before, now)| before != now)?;
        (gone, come) = (old[first..=last].iter().collect(), new[first..=last].iter().collect());
    }
    Some(PartChange { part: part.to_owned(), old: text(gone), new: text(come) })
}

fn changes_among(old: &IndexMap<String, Vec<String>>, new: &IndexMap<String, Vec<String>>) -> Vec<PartChange> {
    let lines = |parts: &IndexMap<String, Vec<String>>, part: &String| parts.get(part).cloned().unwrap_or_default();
    let names: IndexSet<&String> = new.keys().chain(old.keys()).collect();
    names.into_iter().filter_map(|part| change(part, &lines(old, part), &lines(new, part))).collect()
}

/// The changes to the design and the weighting, and the changes to the other statements.
pub fn changes(old: &[Statement], new: &[Statement]) -> (Vec<PartChange>, Vec<PartChange>) {
    let (old, new) = (Parts::of(old), Parts::of(new));
    let (design, mut others) = (changes_among(&old.design, &new.design), changes_among(&old.others, &new.others));
    if design.is_empty() && others.is_empty() {
        others.extend(change("order of the statements", &old.all, &new.all));
    }
    (design, others)
}

/// The statements of the parts that a lock has by these names.
pub fn named(statements: &[Statement], names: &[String]) -> Vec<PartChange> {
    // A lock counts the size of the sample as a part of the allocation, and a plan gives it on `select`.
    let is_named = |part: &String| names.contains(part) || names.contains(&part.replace(SELECTION, "allocation"));
    let parts = Parts::of(statements).design.into_iter().filter(|(part, _)| is_named(part));
    parts.map(|(part, lines)| PartChange { part, old: None, new: text(&lines) }).collect()
}
