//! Tables as HTML and as Markdown.

use super::text;
use crate::frame::write::printed::{Line, LineKind, Printed, Spanning};
use crate::report::markdown::literal;
use crate::report::markup::page;
use crate::report::markup::{element, escaped, note};

const LABEL_WIDTH: usize = 20;

fn html_line(table: &Printed, Line { label, indent, kind, entries }: &Line) -> String {
    let (label, padding) = (escaped(label), format!("style=\"--indent:{indent}\""));
    if *kind == LineKind::Heading {
        return format!(
            "<tr class=\"heading\"><th scope=\"rowgroup\" colspan=\"{}\" {padding}>{label}\n",
            entries.len() + 1
        );
    }
    let mut html = format!(
        "<tr{}><th scope=\"row\" {padding}>{label}",
        if *kind == LineKind::Detail { " class=\"detail\"" } else { "" }
    );
    for (column, entry) in entries.iter().enumerate() {
        html += if table.starts_block(column) { "<td class=\"first\">" } else { "<td>" };
        html += &escaped(&text(entry.value));
        // Every cell of a column has the same room for letters, so that the digits line up.
        let room: usize = table.marks_width(column);
        html.extend((room > 0).then(|| format!("<sup style=\"--letters:{room}\">{}</sup>", entry.marks)));
    }
    html + "\n"
}

/// A heading wraps only between its words, and not within one such as 18-34.
fn unbroken(text: &str) -> String {
    text.split(' ').map(|word| format!("<span>{}</span>", escaped(word))).collect::<Vec<String>>().join(" ")
}

/// The characters that a line needs, from which the style sheet chooses a font size that fits the page.
fn width(table: &Printed) -> usize {
    let column = |place: usize| {
        let words = table.columns[place].path.last().into_iter().flat_map(|heading| heading.split(' '));
        let figures = table.lines.iter().map(|line| text(line.entries[place].value).len() + table.marks_width(place));
        2 + figures.chain(words.map(|word| word.chars().count())).max().unwrap_or(0)
    };
    LABEL_WIDTH + (0..table.columns.len()).map(column).sum::<usize>()
}

/// `number` makes the anchor that a list of contents links to.
pub fn to_html(table: &Printed, number: usize) -> String {
    let header: Vec<Vec<Spanning<'_>>> = table.header();
    let mut html = format!(
        "<h3 id=\"table-{number}\">{}</h3>\n<div class=\"table\"><table class=\"printed\" style=\"--width:{}\"><thead>",
        escaped(&table.title),
        width(table)
    );
    for (row, headings) in header.iter().enumerate() {
        let is_last: bool = row + 1 == header.len();
        html += &format!("<tr><th class=\"corner\">{}", if is_last { escaped(&table.corner) } else { String::new() });
        for Spanning { text, columns } in headings {
            let classes = [("first", table.starts_block(columns.start)), ("spanning", !is_last && !text.is_empty())];
            let classes: Vec<&str> = classes.into_iter().filter(|class| class.1).map(|class| class.0).collect();
            html += &format!(
                "<th scope=\"col\" colspan=\"{}\" class=\"{}\">{}",
                columns.len(),
                classes.join(" "),
                unbroken(text)
            );
        }
        html += "\n";
    }
    html += "<tbody>";
    html.extend(table.lines.iter().map(|line| html_line(table, line)));
    html + "</table></div>\n" + &table.notes.iter().map(|text| note(text)).collect::<String>()
}

/// A page of its own, with a list of contents if it has several tables.
pub fn to_page(tables: &[Printed]) -> String {
    let link =
        |(table, number): (&Printed, usize)| format!("<li><a href=\"#table-{number}\">{}</a>\n", escaped(&table.title));
    let mut body = String::new();
    if tables.len() > 1 {
        body = format!(
            "{}<ul class=\"contents\">{}</ul>\n",
            element("h1", "Tables"),
            tables.iter().zip(1..).map(link).collect::<String>()
        );
    }
    body.extend(tables.iter().zip(1..).map(|(table, number)| to_html(table, number)));
    page("Tables", &format!("<main class=\"book\">{body}</main>\n"))
}

/// Markdown has one row of headings, so each column is headed by its whole path.
fn markdown(table: &Printed) -> String {
    let row = |first: String, others: Vec<String>| format!("| {first} | {} |\n", others.join(" | "));
    let headings: Vec<String> = table.columns.iter().map(|column| literal(&column.path.join(": "))).collect();
    let mut all = format!("### {}\n\n", literal(&table.title));
    all += &row(literal(&table.corner), headings);
    all += &row(":--".to_owned(), vec!["--:".to_owned(); table.columns.len()]);
    for Line { label, indent, kind, entries } in &table.lines {
        let emphasis: &str = match kind {
            LineKind::Heading => "**",
            LineKind::Detail => "*",
            LineKind::Figures => "",
        };
        let cells =
            entries.iter().map(|entry| format!("{} {}", text(entry.value), entry.marks).trim().replace('<', "&lt;"));
        all += &row(format!("{}{emphasis}{}{emphasis}", "&emsp;".repeat(*indent), literal(label)), cells.collect());
    }
    all + &table.notes.iter().map(|note| format!("\n{}\n", literal(note))).collect::<String>()
}

pub fn to_markdown(tables: &[Printed]) -> String {
    tables.iter().map(markdown).collect::<Vec<String>>().join("\n")
}
