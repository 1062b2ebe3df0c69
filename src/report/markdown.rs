//! Text and tables as Markdown. A user's text goes in code, where it cannot be taken for markup, a link or a mention.

use super::grid::Grid;
use super::phrases::capitalised;
use crate::diagnostic::printable;

/// More backticks than any run in the text has.
fn fence(text: &str, least: usize) -> String {
    let longest: usize = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(least.max(longest + 1))
}

/// Empty text stays empty.
pub fn code(text: &str) -> String {
    let (fence, space) = (fence(text, 1), if text.contains('`') { " " } else { "" });
    if text.is_empty() { String::new() } else { format!("{fence}{space}{}{space}{fence}", printable(text)) }
}

/// Text that is shown as it is, in the type of the page. It can start no markup, link, mention or list.
pub fn literal(text: &str) -> String {
    let text: String = printable(text.trim());
    let first_word: usize = text.find(' ').unwrap_or(text.len());
    let starts_list: bool = text[..first_word].chars().all(|c| c.is_ascii_digit() || "-+.)=".contains(c));
    let mut escaped = String::new();
    for (at, character) in text.char_indices() {
        let may_link: bool =
            (character == ':' && text[at..].starts_with("://")) || (character == '.' && text[..at].ends_with("www"));
        let is_marker: bool = starts_list && at + 1 == first_word && !character.is_ascii_digit();
        if "\\`*_[]<>|#~&$@".contains(character) || may_link || is_marker {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

pub fn block(language: &str, lines: &[String]) -> String {
    let text: String = lines.iter().map(|line| printable(line) + "\n").collect();
    let fence: String = fence(&text, 3);
    format!("{fence}{language}\n{text}{fence}\n")
}

/// `text` is our own.
pub fn title(text: &str) -> String {
    format!("**{}**\n\n", capitalised(text))
}

/// The grid's title, header and note are our own words, and its labels are the user's.
pub fn table(grid: &Grid) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let alignment = |column: usize| if column < grid.labels { "---" } else { "--:" }.to_owned();
    let mut text =
        title(&grid.title) + &line(grid.header.clone()) + &line((0..grid.header.len()).map(alignment).collect());
    for row in &grid.rows {
        let labels = row[..grid.labels].iter().map(|label| code(label).replace('|', "\\|"));
        text += &line(labels.chain(row[grid.labels..].iter().cloned()).collect());
    }
    if grid.note.is_empty() { text } else { format!("{text}\n{}\n", grid.note) }
}
