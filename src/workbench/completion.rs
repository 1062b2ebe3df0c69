//! What may come next in a statement.

use std::path::Path;

use super::tokens::{Token, statement, tokens};
use crate::catalogue::{self, Entry, Family};
use crate::check::typed::Checked;
use crate::syntax::ast::{Kind, Statement};
use crate::syntax::quote_name;
use crate::{Plan, Session};

/// The names that a plan has made or read.
#[derive(Clone, Default)]
pub struct Names {
    pub columns: Vec<String>,
    designs: Vec<String>,
}

pub struct Candidate {
    pub text: String,
    /// What it is, in a word or two.
    pub kind: &'static str,
    pub entry: Option<&'static Entry>,
}

impl Names {
    /// From the statements that parse and the headers that can be read.
    pub fn of(session: &mut Session, plan: &Plan) -> Self {
        let checked: Checked = session.typed(plan).0;
        let mut names: Self = Self::default();
        names
            .columns
            .extend(checked.inputs.iter().flat_map(|input| &input.source).flat_map(|source| source.names()).cloned());
        for Statement { kind, .. } in &plan.statements {
            match kind {
                Kind::Let(name, _) | Kind::Derive(name, _) => names.columns.push(name.text.clone()),
                Kind::Design(name, _) => names.designs.push(name.text.clone()),
                _ => {}
            }
        }
        names
    }
}

/// The family whose word comes after these words of a statement.
pub fn family_after(words: &[&str]) -> Option<Family> {
    Some(match words {
        [] => Family::Statement,
        ["select"] => Family::Selection,
        ["allocate"] => Family::Allocation,
        ["calibrate"] => Family::Calibration,
        ["estimate" | "evaluate"] | ["compare", .., "on"] => Family::Statistic,
        ["stratify", _, .., "by"] => Family::Cut,
        ["estimate" | "evaluate" | "compare", .., "using"] => Family::Estimator,
        ["estimate" | "evaluate" | "compare", .., "with"] => Family::Variance,
        _ => return None,
    })
}

/// The only words that can come next, if they are few.
fn fixed_words(words: &[&str]) -> Option<&'static str> {
    Some(match words {
        ["keep"] | ["take", "all"] => "where",
        ["take"] => "all",
        ["order"] => "by",
        ["adjust"] => "nonresponse",
        ["inspect"] => "probabilities allocation balance",
        ["save"] => "sample strata estimates report frame replicates scales",
        [.., "lonely", "="] => "collapse center certainty",
        ["estimate" | "evaluate" | "compare", .., "missing", "="] => "drop",
        [.., "landing", "="] => "pooled separate",
        [.., "ties", "="] => "keep split",
        [.., "dates", "="] => "dmy mdy",
        [.., "unlisted", "="] => "empty",
        _ => return None,
    })
}

fn clauses(keyword: &str) -> &'static str {
    match keyword {
        "estimate" | "evaluate" | "compare" => "of to by where using with",
        "stratify" | "adjust" => "by",
        "order" => "desc serpentine",
        "frame" | "observe" | "select" => "on",
        _ => "",
    }
}

fn candidates(words: &[&str], names: &Names) -> Vec<Candidate> {
    let plain = |kind: &'static str| move |text: &str| Candidate { text: text.to_owned(), kind, entry: None };
    let of = |family: Family| {
        family.entries().iter().map(move |entry| Candidate {
            text: entry.name().to_owned(),
            kind: family.noun(),
            entry: Some(entry),
        })
    };
    if let Some(family) = family_after(words) {
        return of(family).collect();
    }
    if let Some(fixed) = fixed_words(words) {
        return fixed.split(' ').map(plain("keyword")).collect();
    }
    if let ["use"] | ["compare"] | ["compare", .., ","] = words
        && !words.contains(&"on")
    {
        return names.designs.iter().map(|name| plain("design")(&quote_name(name))).collect();
    }
    let mut depth: isize = 0;
    let open: Option<usize> = words.iter().rposition(|&word| {
        depth += isize::from(word == "(") - isize::from(word == ")");
        depth > 0
    });
    let owner: Option<&Entry> = match open.and_then(|open| open.checked_sub(1)) {
        Some(name) => catalogue::find(family_after(&words[..name]).unwrap_or(Family::Function), words[name]),
        None => catalogue::find(Family::Statement, words[0]),
    };
    let parameters = owner
        .into_iter()
        .flat_map(Entry::parameters)
        .filter(|parameter| !parameter.repeats)
        .map(|parameter| plain("option")(&format!("{}=", parameter.name)));
    let operands = names.columns.iter().map(|name| plain("column")(&quote_name(name))).chain(of(Family::Function));
    let last: &str = words[words.len() - 1];
    let wants_operand: bool = words.len() == 1
        || "of to by where on and or not in".split(' ').any(|word| word == last)
        || (last.len() == 1 && "([,+-*/^%<>=".contains(last));
    match wants_operand {
        true if open.is_some() && ["(", ","].contains(&last) => operands.chain(parameters).collect(),
        true => operands.collect(),
        false => clauses(words[0]).split_whitespace().map(plain("keyword")).chain(parameters).collect(),
    }
}

/// The files and folders whose paths start with `typed`.
pub fn paths(typed: &str, folder: &Path) -> Vec<Candidate> {
    let (parent, start): (&str, &str) = typed.split_at(typed.rfind(['/', '\\']).map_or(0, |slash| slash + 1));
    let entries = std::fs::read_dir(Path::new(".").join(folder).join(parent)).into_iter().flatten().flatten();
    let mut names: Vec<String> = entries
        .filter_map(|entry| Some(entry.file_name().into_string().ok()? + if entry.path().is_dir() { "/" } else { "" }))
        .collect();
    names.retain(|name| {
        name.starts_with(start) && (!name.starts_with('.') || !start.is_empty()) && !name.contains(char::is_control)
    });
    names.sort();
    names.into_iter().map(|name| Candidate { text: format!("{parent}{name}"), kind: "path", entry: None }).collect()
}

/// Where the word at the end of `before` starts, and what it may become. Paths are relative to `folder`.
pub fn complete(before: &str, names: &Names, folder: &Path) -> (usize, Vec<Candidate>) {
    let start: usize = match tokens(before).pop().filter(|last| last.1.end == before.len()) {
        Some((Token::Text, text)) if text.len() == 1 || !before.ends_with(['"', '\'']) => {
            return (text.start + 1, paths(&before[text.start + 1..], folder));
        }
        Some((Token::Word | Token::Quoted, word)) => word.start,
        Some((Token::Comment | Token::Number | Token::Text, _)) => return (before.len(), Vec::new()),
        _ => before.len(),
    };
    let bare = |text: &str| text.trim_start_matches('`').to_lowercase();
    let mut found: Vec<Candidate> = candidates(&statement(&before[..start]), names);
    let mut seen: foldhash::HashSet<String> = foldhash::HashSet::default();
    found.retain(|candidate| {
        bare(&candidate.text).starts_with(&bare(&before[start..]))
            && !candidate.text.contains(char::is_control)
            && seen.insert(candidate.text.clone())
    });
    (start, found)
}
