//! Text and tables as HTML. All text goes through `escaped`.

use super::grid::Grid;
use super::numbers::whole;
use super::ruler::Pictures;
use crate::diagnostic::printable;

pub const STYLE: &str = include_str!("page.css");
/// A longer table shows its first rows, and folds the others away.
pub const LONGEST: usize = 40;
const SHOWN: usize = 20;
const FOLDED: usize = 5_000;
/// Widths in characters: the least for a label, the width at which a label wraps, a cell's padding, and a picture.
const SHORT_LABEL: usize = 8;
const WRAPPED_LABEL: usize = 14;
const PADDING: usize = 2;
const PICTURE: usize = 31;

pub fn escaped(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{}>\n", escaped(text), tag.split(' ').next().unwrap_or(tag))
}

/// A whole page that loads nothing and runs nothing. The `body` is HTML.
pub fn page(title: &str, body: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         {}<style>\n{STYLE}</style>\n{body}</html>\n",
        element("title", title),
    )
}

/// Counts the characters that a row needs, from which the style sheet chooses a font size that fits the page.
fn width(grid: &Grid, pictures: &Pictures) -> usize {
    let column = |place: usize| {
        let cells = grid.rows.iter().take(FOLDED).map(|row| row[place].chars().count()).max().unwrap_or(0);
        let widest = cells.max(grid.header[place].chars().count());
        PADDING + if place < grid.labels { widest.clamp(SHORT_LABEL, WRAPPED_LABEL) } else { widest }
    };
    (0..grid.header.len()).map(column).sum::<usize>() + if pictures.rows.is_empty() { 0 } else { PICTURE }
}

/// Renders a table without its note. `references` are the numbers of notes that stand elsewhere.
pub fn table(grid: &Grid, pictures: &Pictures, references: &str) -> String {
    let row = |tag: &str, cells: &[String], picture: Option<&String>| {
        let mut html = "<tr>".to_owned();
        for (column, text) in cells.iter().enumerate() {
            html += &format!("<{tag}{}>{}", if column < grid.labels { " class=\"label\"" } else { "" }, escaped(text));
        }
        html + &picture.map(|picture| format!("<{tag} class=\"picture\">{picture}")).unwrap_or_default() + "\n"
    };
    let width: usize = width(grid, pictures);
    let part = |caption: &str, rows: std::ops::Range<usize>| {
        let body: String = rows.map(|place| row("td", &grid.rows[place], pictures.rows.get(place))).collect();
        let head = row("th", &grid.header, pictures.rows.first().map(|_| &pictures.axis));
        format!(
            "<div class=\"table\"><table style=\"--width:{width}\">{caption}<thead>{head}<tbody>{body}</table></div>\n"
        )
    };
    let references = if references.is_empty() { String::new() } else { format!(" <sup>{references}</sup>") };
    let count = grid.rows.len();
    let caption = format!("<caption>{}{references}</caption>\n", escaped(&grid.title));
    let mut html: String = part(&caption, 0..if count > LONGEST { SHOWN } else { count });
    if count > LONGEST {
        let mut summary = format!("{} more rows", whole(count - SHOWN));
        if count > FOLDED {
            summary += &format!("; the page has the first {}, and `save` writes them all", whole(FOLDED));
        }
        html += &format!("<details>{}{}</details>\n", element("summary", &summary), part("", SHOWN..count.min(FOLDED)));
    }
    html
}

pub fn figure(picture: &str, caption: &str) -> String {
    format!("<figure>{picture}{}</figure>\n", element("figcaption", caption))
}

pub fn preformatted(text: &str) -> String {
    format!("<pre>{}</pre>\n", text.lines().map(escaped).collect::<Vec<String>>().join("\n"))
}

pub fn note(text: &str) -> String {
    element("p class=\"note\"", text)
}

/// Renders tables without pictures, followed by each distinct note once.
pub fn tables(grids: &[Grid]) -> String {
    let notes: indexmap::IndexSet<&str> = grids.iter().flat_map(|grid| grid.note.lines()).collect();
    grids.iter().map(|grid| table(grid, &Pictures::default(), "")).chain(notes.into_iter().map(note)).collect()
}
