//! The plan behind the prompt. A statement that is entered takes its proper place, or that of the one it replaces.

use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::diagnostic::Span;
use crate::frame::STANDARD_INPUT;
use crate::syntax::ast::{Expr, ExprKind, Kind, Statement};
use crate::syntax::{self, quote_text};

/// The order of the statements within a frame's part of a plan.
const ORDER: [&str; 14] = [
    "seed", "let", "frame", "sample", "listing", "derive", "keep", "design", "cluster", "take", "stratify", "allocate",
    "order", "select",
];
const STAGE: [&str; 6] = ["cluster", "take", "stratify", "allocate", "order", "select"];
const FIELDWORK: [&str; 3] = ["observe", "adjust", "calibrate"];

#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub role: &'static str,
    /// What it defines, if anything.
    name: Option<String>,
    /// The comments and blank lines above it.
    lead: String,
    pub text: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Script {
    pub lines: Vec<Line>,
    /// The comments after the last statement.
    tail: String,
    /// The stage that design statements go to, from 0.
    pub stage: usize,
}

impl Line {
    pub fn is_of_stage(&self) -> bool {
        STAGE.contains(&self.role) || self.role == "listing"
    }
}

impl Script {
    /// `text` is formatted, so each statement starts a line.
    pub fn parse(text: &str) -> Self {
        let (mut lines, mut done): (Vec<Line>, usize) = (Vec::new(), 0);
        for statement in syntax::parse(text).0 {
            let Span { start, end } = statement.span;
            let end: usize = text[end..].find('\n').map_or(text.len(), |at| end + at + 1);
            let name: Option<String> = match &statement.kind {
                Kind::Let(name, _) | Kind::Derive(name, _) | Kind::Design(name, _) => Some(name.text.clone()),
                Kind::Save(_, path) => Some(path.to_string()),
                _ => None,
            };
            lines.push(Line {
                role: crate::check::role(&statement),
                name,
                lead: text[done..start].to_owned(),
                text: text[start..end].to_owned(),
            });
            done = end;
        }
        let script: Self = Self { lines, tail: text[done..].to_owned(), stage: 0 };
        Self { stage: script.stages().saturating_sub(1), ..script }
    }

    pub fn text(&self) -> String {
        self.lines.iter().flat_map(|line| [&line.lead, &line.text]).chain([&self.tail]).map(String::as_str).collect()
    }

    /// Where a statement is in the text.
    pub fn range(&self, line: usize) -> Range<usize> {
        let start: usize = self.lines[..line].iter().map(|line| line.lead.len() + line.text.len()).sum::<usize>()
            + self.lines[line].lead.len();
        start..start + self.lines[line].text.len()
    }

    /// The stages that have their `select`.
    pub fn stages(&self) -> usize {
        self.places(&["select", "use"]).count()
    }

    fn places<'a>(&'a self, roles: &'a [&str]) -> impl DoubleEndedIterator<Item = usize> + 'a {
        (0..self.lines.len()).filter(move |&line| roles.contains(&self.lines[line].role))
    }

    /// The lines of the current stage: up to its `select`, or else up to the fieldwork.
    fn stage_range(&self) -> Range<usize> {
        let end = |stage: usize| self.places(&["select", "use"]).nth(stage).map(|line| line + 1);
        let start: usize = self.stage.checked_sub(1).and_then(end).unwrap_or(0);
        start..end(self.stage).or(self.places(&FIELDWORK).find(|&line| line >= start)).unwrap_or(self.lines.len())
    }

    /// Before the first line of `range` that should come later, or that needs a sample.
    fn slot(&self, role: &str, range: Range<usize>) -> usize {
        let rank = |role: &str| {
            ORDER.iter().position(|&known| known == if role == "keep" { "derive" } else { role }).unwrap_or(ORDER.len())
        };
        range.clone().rfind(|&line| rank(self.lines[line].role) <= rank(role)).map_or(range.start, |line| line + 1)
    }

    /// Gives the statements that it replaced.
    pub fn enter(&mut self, line: Line) -> Vec<String> {
        let (role, all): (&str, Range<usize>) = (line.role, 0..self.lines.len());
        if role == "listing" && self.stage == 0 {
            self.stage = self.stages().min(1);
        }
        let is_staged: bool = line.is_of_stage();
        let scope: Range<usize> = if is_staged { self.stage_range() } else { all.clone() };
        let is_replaced = |old: &Line| match role {
            "keep" | "estimate" | "evaluate" | "compare" | "inspect" | "assert" => old.text == line.text,
            "use" => old.role == role || STAGE.contains(&old.role),
            _ => (old.role, &old.name) == (role, &line.name) || (STAGE.contains(&role) && old.role == "use"),
        };
        let old: Vec<usize> = scope.clone().filter(|&place| is_replaced(&self.lines[place])).collect();
        let end_of_design: usize = self.places(&FIELDWORK).next().unwrap_or(all.end);
        let place: usize = match role {
            "estimate" | "assert" | "save" | "inspect" => all.end,
            "evaluate" => self.places(&FIELDWORK[..2]).next().unwrap_or(all.end),
            "compare" => end_of_design,
            _ if !old.is_empty() => old[old.len() - 1],
            "derive" if end_of_design < all.end => all.end,
            "derive" | "keep" => self.slot(
                role,
                self.places(&["frame", "sample", "listing"]).next_back().unwrap_or(0)
                    ..self
                        .places(&STAGE)
                        .find(|&line| Some(line) > self.places(&["listing"]).next_back())
                        .unwrap_or(all.end),
            ),
            "seed" | "let" | "frame" | "design" => self.slot(role, 0..self.places(&STAGE).next().unwrap_or(all.end)),
            "use" => self.slot("select", all),
            _ if is_staged => self.slot(role, scope),
            // The returns and the weighting come before the estimates, so that those follow them.
            _ => self.places(&["select", "use", "sample", "observe", "adjust"]).next_back().map_or(all.end, |last| {
                (last + 1).max(self.places(&["derive"]).next_back().map_or(0, |last| last + 1))
            }),
        };
        let lead: String =
            old.iter().map(|&place| self.lines[place].lead.as_str()).chain([line.lead.as_str()]).collect();
        let replaced: Vec<String> =
            old.iter().map(|&place| self.lines[place].text.clone()).filter(|text| *text != line.text).collect();
        self.lines.insert(place, Line { lead, ..line });
        old.iter().rev().for_each(|&gone| drop(self.lines.remove(gone + usize::from(gone >= place))));
        self.stage = if role == "use" { 0 } else { self.stage };
        replaced
    }
}

fn path_expressions(statement: &Statement) -> Vec<&Expr> {
    let totals = statement
        .options
        .iter()
        .filter(|option| option.name.as_ref().is_some_and(|name| name.text == "totals"))
        .map(|option| &option.value);
    match &statement.kind {
        Kind::Frame { source: path, .. } | Kind::Sample(path) | Kind::Observe { path, .. } | Kind::Save(_, path) => {
            vec![path]
        }
        Kind::Allocate(rule) if rule.name.text == "sizes" => {
            rule.arguments.iter().map(|argument| &argument.value).collect()
        }
        Kind::Design(_, inner) => inner.iter().flat_map(path_expressions).collect(),
        _ => totals.collect(),
    }
}

/// The path without `.` and, where they can be undone, `..` and links.
fn resolved(path: &Path) -> PathBuf {
    let path: PathBuf = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
    path.ancestors()
        .find_map(|known| Some(known.canonicalize().ok()?.join(path.strip_prefix(known).ok()?)))
        .unwrap_or(path)
}

/// A plan whose paths are relative to `from`, with its paths relative to `to`.
pub fn rebased(text: &str, from: &Path, to: &Path) -> String {
    let statements: Vec<Statement> = syntax::parse(text).0;
    let definition = |wanted: &str| {
        statements.iter().find_map(|statement| {
            if let Kind::Let(name, value) = &statement.kind { (name.text == wanted).then_some(value) } else { None }
        })
    };
    let mut paths: Vec<&Expr> = statements
        .iter()
        .flat_map(path_expressions)
        .filter_map(|path| if let ExprKind::Name(name) = &path.kind { definition(name) } else { Some(path) })
        .collect();
    paths.sort_by_key(|path| std::cmp::Reverse(path.span.start));
    paths.dedup_by_key(|path| path.span.start);
    let mut text: String = text.to_owned();
    for path in paths.into_iter().filter(|_| resolved(from) != resolved(to)) {
        if let ExprKind::Text(old) = &path.kind
            && Path::new(old).is_relative()
            && old != STANDARD_INPUT
            && !old.starts_with("~/")
        {
            let target: PathBuf = resolved(&from.join(old));
            let new: PathBuf = pathdiff::diff_paths(&target, resolved(to)).unwrap_or(target);
            text.replace_range(
                path.span.start..path.span.end,
                &quote_text(&new.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")),
            );
        }
    }
    text
}
