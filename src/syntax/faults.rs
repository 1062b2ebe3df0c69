//! Saying what is wrong with text that does not parse.

use pest::Parser;
use pest::error::InputLocation;

use super::{Grammar, Rule};
use crate::catalogue::{Family, Keyword, Word};
use crate::diagnostic::{Code, Diagnostic, Result, Span, figure, nearest, suggest};
use crate::limits;

/// The characters of `text` outside strings, quoted names and comments; a comment shows as its `#`.
pub fn significant(text: &str) -> impl Iterator<Item = (usize, char)> + Clone {
    let mut until: Option<char> = None;
    text.char_indices().filter(move |&(_, character)| {
        let outside = until.is_none() || matches!(character, '\n' | '\r');
        until = match (until, character) {
            (_, '\n' | '\r') => None,
            (None, '"' | '\'' | '`') => Some(character),
            (None, '#') => Some('\n'),
            (open, _) => open.filter(|&closer| closer != character),
        };
        outside
    })
}

/// Refuses text that would overflow the parser's stack, before the parser sees it.
pub fn check_limits(text: &str) -> Result<()> {
    limits::require(text.len(), limits::PLAN_BYTES, "the plan's size in bytes", "keep data in files, not in the plan")?;
    let mut depth: usize = 0;
    for (at, character) in significant(text) {
        match character {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > limits::BRACKET_DEPTH {
            let help = "close the brackets, or split the expression with `derive`";
            let error = limits::exceeded("the depth of brackets", limits::BRACKET_DEPTH, help);
            return Err(error.at(Span::new(at, at + 1)));
        }
    }
    Ok(())
}

/// The byte at which the statement that starts at `start` stops making sense.
fn failure(text: &str, start: usize) -> Option<usize> {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) =
        Grammar::parse(Rule::diagnose, &text[start..]).err()?.location;
    Some(start + at)
}

/// Where the statement starts that fails `at` this byte, if it stands between the braces of the one at `start`.
fn inner_start(text: &str, start: usize, at: usize) -> Option<usize> {
    // For each open brace, the places after it at which a statement may begin.
    let mut open: Vec<Vec<usize>> = Vec::new();
    for (offset, character) in significant(&text[start..at]) {
        match (character, open.last_mut()) {
            ('{', _) => open.push(vec![start + offset + 1]),
            ('}', _) => drop(open.pop()),
            (';' | '\n' | '\r', Some(places)) => places.push(start + offset + 1),
            _ => {}
        }
    }
    let starts = open.pop()?.into_iter().map(|place| text.len() - text[place..].trim_start_matches([' ', '\t']).len());
    starts.filter(|&start| !word_at(&text[start..]).is_empty()).find(|&start| failure(text, start) == Some(at))
}

/// The keyword that the faulty statement at `span` seems to have meant, and its error.
pub fn describe(text: &str, span: Span) -> (Option<Keyword>, Diagnostic) {
    let rest: &str = &text[span.start..];
    let (keyword, error) = match failure(text, span.start).filter(|&at| at > span.start) {
        Some(at) => {
            let keyword = keyword_meant(word_at(rest));
            let error: Diagnostic = match inner_start(text, span.start, at) {
                Some(start) => describe(text, Span::new(start, span.end.max(start))).1,
                None => unexpected(text, span.start, at, keyword),
            };
            (keyword, error)
        }
        None => unknown_start(text, span.start),
    };
    (keyword, error.at(span))
}

/// Advice for a statement that other programs have. The word that is spelled most like it would mean something else.
fn lacking_statement(word: &str) -> Option<&'static str> {
    Some(match word {
        "import" | "source" => "use `include \"PATH\"` for the statements of another file",
        "foreach" | "forvalues" | "loop" | "while" => "write a loop as in `for k in [1, 2] { .. }`",
        "def" | "function" | "macro" => "define a function as in `let rate(part, whole) = 100*part/whole`",
        "regress" | "glm" | "svyglm" => "fit a model as in `fit linear of y on x`",
        "impute" | "winsorize" | "winsorise" => "samplan does not replace values itself; do so with `derive`",
        "drop" | "filter" | "delete" => "use `keep`, with a condition that is true for the rows to keep",
        "merge" => "use `join` to add the columns of another file",
        _ => return None,
    })
}

fn keyword_meant(word: &str) -> Option<Keyword> {
    if lacking_statement(word).is_some() {
        return None;
    }
    Keyword::find(nearest(word, Family::Statement.names())?)
}

fn word_at(text: &str) -> &str {
    &text[..text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())]
}

fn unknown_start(text: &str, start: usize) -> (Option<Keyword>, Diagnostic) {
    let word: &str = word_at(&text[start..]);
    if word.is_empty() {
        return (None, unexpected(text, start, start, None));
    }
    let continues =
        ["by", "where", "with", "using", "of"].contains(&word) || text[start + word.len()..].starts_with('=');
    let help = if continues {
        "to continue the statement above, put this on the same line".to_owned()
    } else if let Some(advice) = lacking_statement(word) {
        advice.to_owned()
    } else {
        suggest(word, &Family::Statement.names())
    };
    let error = Diagnostic::new(Code::UnknownWord, format!("unknown statement `{word}`"), help);
    (keyword_meant(word).filter(|_| !continues), error.at(Span::new(start, start + word.len())))
}

/// The innermost bracket that is opened before `at` and never closed.
fn unclosed(text: &str, start: usize, at: usize) -> Option<(usize, char)> {
    let mut open: Vec<(usize, char)> = Vec::new();
    for (offset, character) in significant(&text[start..]) {
        match character {
            '(' | '[' | '{' => open.push((start + offset, character)),
            ')' | ']' | '}' => drop(open.pop()),
            _ => {}
        }
        if open.is_empty() && start + offset >= at {
            break;
        }
    }
    open.into_iter().rfind(|bracket| bracket.0 < at)
}

fn first_line(statement: &str) -> &str {
    statement.split(['\n', '\r', ';', '#']).next().unwrap_or(statement).trim_end()
}

/// Advice for a form that is valid in other programs. `statement` runs to the end of the plan, and fails `at` this byte.
fn common_slip(statement: &str, at: usize, keyword: Option<Keyword>) -> Option<Diagnostic> {
    let line: &str = first_line(statement);
    let slip = |message: &str, help: String| Some(Diagnostic::new(Code::Syntax, message, help));
    if let Some(rest) =
        line.strip_prefix("stratify").and_then(|rest| rest.trim_start().strip_prefix("by ")).map(str::trim)
    {
        let help =
            format!("write `stratify {rest}` for categories, or `stratify {rest} by quantile(L=4)` to cut a number");
        return slip("the variables come directly after `stratify`, without `by`", help);
    }
    if matches!(keyword, Some(Keyword::Join | Keyword::Exclude | Keyword::Observe | Keyword::Frame))
        && let Some((_, key)) = statement[..at].rsplit_once(" on ").filter(|_| statement[at..].starts_with("=="))
        && key.trim() == word_at(key.trim())
    {
        let other: &str = word_at(statement[at..].trim_start_matches(['=', ' ']));
        return slip(
            "`on` pairs two column names with a single =, not ==",
            format!("write `on {} = {other}`", key.trim()),
        );
    }
    // At the end of a line, % takes the next statement for its divisor.
    let before: &str = statement[..at.min(line.len())].trim_end().strip_suffix('%').filter(|_| keyword.is_some())?;
    let digits: &str = &before[before.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').len()..];
    let fraction = figure(digits.parse::<f64>().ok()? / 100.0);
    let is_size =
        keyword == Some(Keyword::Select) && before[..before.len() - digits.len()].replace(' ', "").ends_with("n=");
    let help = if is_size {
        format!("write `rate={fraction}` for that share of the units")
    } else {
        format!("write {fraction}")
    };
    slip("% means the remainder of a division, not a percentage", help)
}

fn unexpected(text: &str, start: usize, at: usize, keyword: Option<Keyword>) -> Diagnostic {
    let fault = |message: String, help: &str, from: usize, length: usize| -> Diagnostic {
        Diagnostic::new(Code::Syntax, message, help).at(Span::new(from, from + length))
    };
    let usage = match keyword {
        Some(keyword) => format!("the form is: {}", keyword.entry().usage),
        None => "start the statement with a word such as `frame`, `select` or `estimate`".to_owned(),
    };
    if let Some(fault) = common_slip(&text[start..], at - start, keyword) {
        return fault.at(Span::new(start, start + first_line(&text[start..]).len()));
    }
    let next = text[at..].chars().next().unwrap_or('\n');
    let hint: Option<&str> = match next {
        '“' | '”' | '„' | '«' | '»' | '‘' | '’' => {
            Some("replace typographic quotes with straight ones: \"")
        }
        '"' | '\'' | '`' if !text[at + 1..].lines().next().unwrap_or("").contains(next) => {
            Some("close the quote on the same line")
        }
        '–' | '—' => Some("replace the dash with a minus sign: -"),
        '≤' | '≥' | '≠' | '×' => Some("write <=, >=, != and * with plain characters"),
        '&' | '|' | '!' => Some("write `and`, `or` and `not`"),
        '.' => Some("put a column name with a dot in backticks, and a path in double quotes"),
        _ if !next.is_ascii() && !next.is_alphanumeric() => Some("delete this character, which may be invisible"),
        _ => None,
    };
    if let Some(hint) = hint {
        let code_point = if next.is_ascii() { String::new() } else { format!(" (U+{:04X})", u32::from(next)) };
        return fault(format!("unexpected `{next}`{code_point}"), hint, at, next.len_utf8());
    }
    if let Some((position, bracket)) = unclosed(text, start, at) {
        return fault(format!("this `{bracket}` is never closed"), "add the closing bracket", position, 1);
    }
    if matches!(next, '\n' | '\r' | ';' | '#') {
        return fault("the statement ends too early".to_owned(), &usage, start, text[start..at].trim_end().len());
    }
    let length = word_at(&text[at..]).len().max(next.len_utf8());
    fault(format!("unexpected `{}`", &text[at..at + length]), &usage, at, length)
}
