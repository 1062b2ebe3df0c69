//! One canonical layout, with the comments kept.

use std::fmt::{self, Display};
use std::ops::Range;

use super::ast::{Key, KeyNames, Kind, Query, Statement, Term};
use super::faults::significant;
use crate::catalogue::{Keyword, Word};
use crate::diagnostic::join;

const WIDTH: usize = 100;
const INDENT: &str = "    ";

fn clause<T: Display>(word: &str, parts: impl IntoIterator<Item = T>) -> String {
    Some(join(parts)).filter(|parts| !parts.is_empty()).map(|parts| format!(" {word} {parts}")).unwrap_or_default()
}

fn block(statements: &[Statement]) -> String {
    format!("{{ {} }}", statements.iter().map(Statement::to_string).collect::<Vec<String>>().join("; "))
}

impl Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.variable, clause("by", &self.cut))
    }
}

impl Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.variable, if self.descending { " desc" } else { "" })
    }
}

impl Display for KeyNames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.in_table, clause("=", &self.in_file))
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let clauses: [String; 6] = [
            clause("of", &self.of),
            clause("to", &self.to),
            clause("by", &self.by),
            clause("where", &self.filter),
            clause("using", &self.using),
            clause("with", &self.with),
        ];
        write!(f, "{}{}", self.statistic, clauses.concat())
    }
}

/// The statement on one line.
impl Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let options: String = self.options.iter().map(|option| format!(" {option}")).collect();
        let keyword: &str = self.keyword.map_or("", Keyword::name);
        let rest = match &self.kind {
            Kind::Frame { source: path, on }
            | Kind::Observe { path, on }
            | Kind::Join { path, on }
            | Kind::Exclude { path, on } => format!("{path}{}", clause("on", on)),
            Kind::Seed(value) | Kind::Sample(value) | Kind::Assert(value) | Kind::Include(value) => value.to_string(),
            Kind::Function { name, parameters, body } => format!("{name}({}) = {body}", join(parameters)),
            Kind::For { name, list, body } => format!("{name} in {list} {}", block(body)),
            Kind::Let(name, value) | Kind::Derive(name, value) => format!("{name} = {value}"),
            Kind::Keep(condition) | Kind::Suppress(condition) | Kind::Flag(condition) => format!("where {condition}"),
            Kind::Subsample(Some(condition)) => format!("where {condition}"),
            Kind::TakeAll(condition) => format!("all where {condition}"),
            Kind::Stratify(terms) => join(terms),
            Kind::Allocate(Some(method)) | Kind::Select(method) | Kind::Calibrate(method) => method.to_string(),
            Kind::Order { keys, serpentine } => {
                format!("by {}{}", join(keys), if *serpentine { " serpentine" } else { "" })
            }
            Kind::Cluster(columns) => join(columns),
            Kind::Adjust { by, using } => format!("nonresponse{}{}", clause("by", by), clause("using", using)),
            Kind::Allocate(None) | Kind::Extend | Kind::Subsample(None) => return write!(f, "{keyword}{options}"),
            Kind::Trim(by) => return write!(f, "trim{options}{}", clause("by", by)),
            Kind::Estimate(query) | Kind::Evaluate(query) | Kind::Target(query) | Kind::Test(query) => {
                query.to_string()
            }
            Kind::Table(title, query) => format!("{title} {query}"),
            Kind::Fit(Query { statistic, of, by, filter, with, .. }, terms) => {
                let clauses = [
                    clause("of", of),
                    clause("on", terms),
                    clause("by", by),
                    clause("where", filter),
                    clause("with", with),
                ];
                format!("{statistic}{}", clauses.concat())
            }
            Kind::Recommend(query, columns) => format!("{query}{}", clause("from", columns)),
            Kind::Compare(names, query) => format!("{} on {query}", join(names)),
            Kind::Design(name, inner) => format!("{name} {}", block(inner)),
            Kind::Use(name) | Kind::Inspect(name) => name.to_string(),
            Kind::Save(what, path) => format!("{what} {path}"),
            Kind::Broken => String::new(),
        };
        write!(f, "{keyword} {rest}{options}")
    }
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split("\r\n").flat_map(|part| part.split(['\n', '\r']))
}

/// Breaks a long line after its outermost commas, which for a table are those between its rows.
fn wrapped(line: &str, margin: usize) -> Vec<String> {
    let depths = significant(line).scan(0, |depth: &mut isize, (at, character)| {
        *depth += isize::from("([".contains(character)) - isize::from(")]".contains(character));
        Some((character == ',').then_some((*depth, at + 1)))
    });
    let commas: Vec<(isize, usize)> = depths.flatten().collect();
    let outermost: Option<isize> = commas.iter().map(|comma| comma.0).min();
    let ends = commas.iter().filter(|comma| Some(comma.0) == outermost).map(|comma| comma.1);
    let mut wrapped: Vec<String> = vec![String::new()];
    let mut start: usize = 0;
    let mut width: usize = margin;
    for end in ends.chain([line.len()]) {
        let mut piece: &str = &line[start..end];
        let length = line[start..end].chars().count();
        if start > 0 && width + length > WIDTH {
            wrapped.push(String::new());
            (piece, width) = (piece.trim_start(), margin + INDENT.len() - 1);
        }
        wrapped.last_mut().into_iter().for_each(|last| last.push_str(piece));
        (start, width) = (end, width + length);
    }
    wrapped
}

/// A statement with others between its braces.
struct Block<'a> {
    /// The canonical text before the opening brace.
    heading: String,
    /// The byte at which the heading ends in the original text.
    heading_end: usize,
    inner: &'a [Statement],
}

impl<'a> Block<'a> {
    fn of(statement: &'a Statement) -> Option<Self> {
        match &statement.kind {
            Kind::Design(name, inner) => {
                Some(Self { heading: format!("design {name}"), heading_end: name.span.end, inner })
            }
            Kind::For { name, list, body } => {
                Some(Self { heading: format!("for {name} in {list}"), heading_end: list.span.end, inner: body })
            }
            _ => None,
        }
    }
}

struct Formatter<'a> {
    text: &'a str,
    lines: Vec<String>,
}

impl Formatter<'_> {
    /// Writes the comments and blank lines between two statements. A comment on the first line belongs to the statement
    /// before.
    fn gap(&mut self, range: Range<usize>, indent: &str, is_last: bool) {
        let gap: Vec<&str> = lines(&self.text[range]).collect();
        for (number, line) in gap.iter().enumerate() {
            let may_be_blank = self.lines.last().is_some_and(|last| {
                !last.is_empty() && !significant(last).any(|found| found.1 == '{') || last.contains('}')
            });
            match (line.find('#').map(|at| line[at..].trim_end()), self.lines.last_mut()) {
                (Some(comment), Some(last)) if number == 0 => *last += &format!("  {comment}"),
                (Some(comment), _) => self.lines.push(format!("{indent}{comment}")),
                (None, _) if number > 0 && number + 1 < gap.len() && may_be_blank => self.lines.push(String::new()),
                _ => {}
            }
        }
        self.lines.pop_if(|last| is_last && last.is_empty());
    }

    fn sequence(&mut self, statements: &[Statement], range: Range<usize>, indent: &str) {
        let mut done: usize = range.start;
        for statement in statements {
            self.gap(done..statement.span.start, indent, false);
            self.statement(statement, indent);
            done = statement.span.end;
        }
        self.gap(done..range.end, indent, true);
    }

    fn statement(&mut self, statement: &Statement, indent: &str) {
        let written: &str = &self.text[statement.span.start..statement.span.end];
        let line = statement.to_string();
        let has_comment = significant(written).any(|found| found.1 == '#');
        if let Some(Block { heading, heading_end, inner }) = Block::of(statement)
            && statement.options.is_empty()
            && (has_comment || inner.len() > 1 || line.len() > WIDTH || inner.iter().any(|it| Block::of(it).is_some()))
        {
            self.write(
                &format!("{heading} {{"),
                &format!("{} {{", &self.text[statement.span.start..heading_end]),
                indent,
            );
            self.sequence(inner, heading_end..statement.span.end, &format!("{indent}{INDENT}"));
            return self.lines.push(format!("{indent}}}"));
        }
        // The original lines are kept if one line would parse differently, or if a comment would move.
        let is_faithful = || matches!(&super::parse(&line), (again, errors) if errors.is_empty() && format!("{again:?}") == format!("[{statement:?}]"));
        self.write(if has_comment || is_faithful() { &line } else { "" }, written, indent);
    }

    /// Writes a statement or a heading as its canonical `line`. It stays as it was `written` if it holds a comment, or if
    /// there is no such line.
    fn write(&mut self, line: &str, written: &str, indent: &str) {
        let parts: Vec<String> = if line.is_empty() || significant(written).any(|found| found.1 == '#') {
            lines(written).map(|line| line.trim().to_owned()).filter(|line| !line.is_empty()).collect()
        } else {
            wrapped(line, indent.len())
        };
        for (number, part) in parts.iter().enumerate() {
            let hanging = if number == 0 || part.starts_with([')', ']']) { "" } else { INDENT };
            self.lines.push(format!("{indent}{hanging}{part}"));
        }
    }
}

/// `statements` are those of `text`, which has no syntax errors.
pub fn format(text: &str, statements: &[Statement]) -> String {
    let mut formatter = Formatter { text, lines: Vec::new() };
    formatter.sequence(statements, 0..text.len(), "");
    formatter.lines.into_iter().map(|line| line + "\n").collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::parse;
    use super::*;

    fn expression() -> impl Strategy<Value = String> {
        let leaf = "x|by|of|not|desc|e3|`a #b`|`in`|`not`|3N|2`e3`|1_000|\\.5|'it''s'|\"#;,\"|count\\(\\)";
        leaf.prop_recursive(4, 24, 3, |inner| {
            let gap = "( ?|\n| # inner\r\n)";
            prop_oneof![
                (inner.clone(), " ?(\\+|-|\\*|/|\\^|<=|==) ?| (and|or|in|not in) ", gap, inner.clone())
                    .prop_map(|parts| [parts.0, parts.1, parts.2, parts.3].concat()),
                ("-|not |2", inner.clone()).prop_map(|(sign, operand)| format!("{sign}({operand})")),
                (prop::collection::vec(inner.clone(), 0..9), gap)
                    .prop_map(|(items, gap)| format!("[{}]", items.join(&format!(",{gap}")))),
                (inner.clone(), inner).prop_map(|(a, b)| format!("f( {a}, k = {b},)")),
            ]
        })
    }

    fn statement() -> impl Strategy<Value = String> {
        let forms = vec![
            "frame  A id = B",
            "derive z=A",
            "take all where A",
            "stratify A by emas( B ),B",
            "order by A asc,B desc serpentine",
            "select cube(A,B) cv=A on B",
            "estimate mean with w() level=A where B by A of B",
            "compare a,b on ratio of A to B",
            "design d{select srs n=A}",
            "design d # head\n{\n\n stratify A; select srs n=B # tail\n\n}",
            "for g in A{estimate mean of B}",
            "for  g in A # head\n{ let k=B\n\n for h in B { save sample A } # tail\n}",
            "let f( a,b )=A",
            "include A",
            "allocate min=A",
            "target mean cv=A by B of A",
            "recommend total of A n=B from A,B",
            "save sample A",
            "observe A on a,b",
            "join A on a=b,c rows=B",
        ];
        let end = "( ?;|\n|\r\n|\r| # note \n| #\n\n\n# [{]\n){1,3}";
        (prop::sample::select(forms), expression(), expression(), end)
            .prop_map(|(form, a, b, end)| form.replace('A', &a).replace('B', &b) + &end)
    }

    fn comments(text: &str) -> Vec<String> {
        let starts = significant(text).filter(|found| found.1 == '#');
        starts.map(|found| lines(&text[found.0..]).next().unwrap().trim_end().to_owned()).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn formatting_keeps_the_plan_and_its_comments_and_is_idempotent(parts in prop::collection::vec(statement(), 0..4)) {
            let text = parts.concat();
            let (statements, errors) = parse(&text);
            prop_assume!(errors.is_empty());
            let once = format(&text, &statements);
            let (again, errors) = parse(&once);
            prop_assert!(errors.is_empty(), "{once}");
            prop_assert_eq!(format!("{again:?}"), format!("{statements:?}"));
            prop_assert_eq!(comments(&once), comments(&text));
            prop_assert_eq!(format(&once, &again), once);
        }
    }
}
