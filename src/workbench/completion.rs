//! What may come next in a statement.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::tokens::{Token, statement, tokens};
use crate::catalogue::{Entry, Family};
use crate::storage::Storage;
use crate::syntax::quote_name;

/// Knows the names that a plan has made or read.
#[derive(Clone, Debug, Default)]
pub struct Completer {
    pub(super) columns: Vec<String>,
    pub(super) functions: Vec<String>,
    pub(super) designs: Vec<String>,
    /// The names of the tables in memory.
    pub(super) tables: Vec<String>,
    /// The folder that paths start in. The default completer has none, and offers no paths.
    pub(super) folder: Option<PathBuf>,
    pub(super) storage: Storage,
}

/// What the word before the cursor may become.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Completions {
    /// The byte at which the word starts.
    pub start: usize,
    /// Each candidate replaces the whole word.
    pub candidates: Vec<Candidate>,
}

/// One thing that may come next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The candidate as a plan spells it.
    pub text: String,
    /// The kind of candidate, such as `column`, `path` or `selection method`.
    pub kind: &'static str,
    /// For a word of the language, how it is written.
    pub usage: Option<&'static str>,
    /// For a word of the language, what it does.
    pub summary: Option<&'static str>,
}

impl Candidate {
    pub(super) fn plain(text: &str, kind: &'static str) -> Self {
        Self { text: text.to_owned(), kind, usage: None, summary: None }
    }
}

/// The family whose word comes after these words of a statement.
pub fn family_after(words: &[&str]) -> Option<Family> {
    Some(match words {
        [] => Family::Statement,
        ["select"] => Family::Selection,
        ["allocate"] => Family::Allocation,
        ["calibrate"] => Family::Calibration,
        ["fit"] => Family::Model,
        ["estimate" | "evaluate" | "target" | "recommend" | "test"] | ["table", _] | ["compare", .., "on"] => {
            Family::Statistic
        }
        ["adjust", .., "using"] => Family::Response,
        ["stratify", _, .., "by"] => Family::Cut,
        ["estimate" | "evaluate" | "compare" | "test" | "table", .., "using"] => Family::Estimator,
        ["estimate" | "evaluate" | "compare" | "fit" | "test" | "table", .., "with"] => Family::Variance,
        _ => return None,
    })
}

/// The only words that can come next, if they are few.
fn fixed_words(words: &[&str]) -> Option<&'static str> {
    Some(match words {
        ["keep" | "suppress" | "flag"] | ["take", "all"] => "where",
        ["take"] => "all",
        ["for", _] => "in",
        [.., "since", "="] => "survey plan",
        ["order"] => "by",
        ["adjust"] => "nonresponse",
        ["inspect"] => "probabilities allocation balance weighting overlap",
        ["save"] => "sample reserve strata estimates tables report frame replicates scales",
        [.., "lonely", "="] => "collapse center certainty",
        ["estimate" | "evaluate" | "compare" | "target" | "recommend", .., "missing", "="] => "drop",
        [.., "interval", "="] => "t skewed log logit korn_graubard exact stringer",
        [.., "df", "="] => "design satterthwaite",
        [.., "landing", "="] => "pooled separate",
        ["target", "misstatement", .., "model", "="] => "poisson binomial hypergeometric",
        [.., "ties", "="] => "keep split",
        [.., "dates", "="] => "dmy mdy",
        [.., "unmatched", "="] => "missing",
        ["sample", .., "type", "="] => "brr fay sdr jk1 jk2 bootstrap",
        [.., "unlisted", "="] => "empty",
        _ => return None,
    })
}

fn clauses(keyword: &str) -> &'static str {
    match keyword {
        "estimate" | "evaluate" | "compare" => "of to by where using with",
        "target" => "of to by where",
        "recommend" => "of to where from",
        "stratify" | "trim" => "by",
        "adjust" => "by using",
        "order" => "desc serpentine",
        "frame" | "join" | "exclude" | "observe" | "select" => "on",
        _ => "",
    }
}

fn candidates(words: &[&str], names: &Completer) -> Vec<Candidate> {
    let plain = |kind: &'static str| move |text: &str| Candidate::plain(text, kind);
    let of = |family: Family| {
        family.entries().iter().map(move |entry| Candidate {
            text: entry.name().to_owned(),
            kind: family.noun(),
            usage: Some(entry.usage),
            summary: Some(entry.summary()),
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
        Some(name) => family_after(&words[..name]).unwrap_or(Family::Function).find(words[name]),
        None => Family::Statement.find(words[0]),
    };
    let options = owner.into_iter().flat_map(Entry::parameters).filter(|parameter| !parameter.repeats);
    let parameters = options.map(|parameter| plain("option")(&format!("{}=", parameter.name)));
    let operands = names.columns.iter().map(|name| plain("column")(&quote_name(name)));
    let operands = operands.chain(names.functions.iter().map(|name| plain("function")(&quote_name(name))));
    let operands = operands.chain(of(Family::Function));
    let last: &str = words[words.len() - 1];
    let wants_operand = words.len() == 1
        || "of to by where on and or not in".split(' ').any(|word| word == last)
        || (last.len() == 1 && "([,+-*/^%<>=".contains(last));
    match wants_operand {
        true if open.is_some() && ["(", ","].contains(&last) => operands.chain(parameters).collect(),
        true => operands.collect(),
        false => clauses(words[0]).split_whitespace().map(plain("keyword")).chain(parameters).collect(),
    }
}

impl Completer {
    /// The tables, files and folders whose paths start with `typed`.
    pub(super) fn paths(&self, typed: &str) -> Vec<Candidate> {
        let (parent, start) = typed.split_at(typed.rfind(['/', '\\']).map_or(0, |slash| slash + 1));
        let mut paths: BTreeSet<String> = self.tables.iter().cloned().collect();
        if let Some(folder) = self.folder.as_ref().map(|folder| Path::new(".").join(folder).join(parent)) {
            for name in self.storage.list(&folder).unwrap_or_default() {
                if let Some(name) = name.to_str().filter(|name| !name.starts_with('.') || !start.is_empty()) {
                    let slash = if self.storage.is_folder(&folder.join(name)) { "/" } else { "" };
                    paths.insert(format!("{parent}{name}{slash}"));
                }
            }
        }
        paths.retain(|path| path.starts_with(typed) && !path.contains(char::is_control));
        paths.iter().map(|path| Candidate::plain(path, "path")).collect()
    }

    /// `before` is the text up to the cursor.
    pub fn complete(&self, before: &str) -> Completions {
        let start: usize = match tokens(before).pop().filter(|last| last.1.end == before.len()) {
            Some((Token::Text, text)) if text.len() == 1 || !before.ends_with(['"', '\'']) => {
                return Completions { start: text.start + 1, candidates: self.paths(&before[text.start + 1..]) };
            }
            Some((Token::Word | Token::Quoted, word)) => word.start,
            Some((Token::Comment | Token::Number | Token::Text, _)) => {
                return Completions { start: before.len(), candidates: Vec::new() };
            }
            _ => before.len(),
        };
        let bare = |text: &str| text.trim_start_matches('`').to_lowercase();
        let mut found: Vec<Candidate> = candidates(&statement(&before[..start]), self);
        let mut seen: foldhash::HashSet<String> = foldhash::HashSet::default();
        found.retain(|candidate| {
            bare(&candidate.text).starts_with(&bare(&before[start..]))
                && !candidate.text.contains(char::is_control)
                && seen.insert(candidate.text.clone())
        });
        Completions { start, candidates: found }
    }
}
