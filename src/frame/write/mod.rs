//! Tables on their way to a file.

mod book;
mod delimited;
mod geojson;
mod names;
mod pages;
mod parquet;
pub mod printed;
mod sas;
mod sheet;
mod spss;
mod stata;
mod typed;
mod workbook;

use std::borrow::Cow;
use std::path::Path;

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::held::{Chunks, Origin};
use crate::storage::unwritable;
pub use book::encode_book;
pub use pages::{Cell, Page, encode_pages};
pub(super) use parquet::{reals, texts};
use sheet::Generated;
pub use sheet::{Cells, Kind, Sheet};
use typed::Typed;
pub use typed::look_like_codes;

/// The format of a saved table. `guards` says whether to guard the cells that a spreadsheet would run as formulas.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Delimited { delimiter: u8, guards: bool },
    Xlsx,
    Parquet,
    Stata,
    Spss,
    Sas,
    GeoJson,
}

/// A column as a file gets it.
struct Field<'a> {
    name: Cow<'a, str>,
    cells: Cow<'a, Cells>,
    /// Whether the plan uses the column as a category, so that 10.10 is not taken for a number.
    is_category: bool,
    /// The label of the variable.
    description: Option<&'a str>,
}

impl Field<'_> {
    /// The variable's label in a file that calls it `name`. One that has none keeps a name that it has had to give up.
    fn label(&self, name: &str) -> &str {
        self.description.unwrap_or(if name == self.name { "" } else { &self.name })
    }

    fn typed(&self) -> Typed<'_> {
        Typed::of(&self.name, &self.cells, self.is_category)
    }
}

pub struct Encoded {
    pub content: Vec<u8>,
    pub notices: Vec<Diagnostic>,
}

impl Format {
    pub const EXTENSIONS: &[(&str, Format)] = &[
        ("csv", Format::Delimited { delimiter: b',', guards: true }),
        ("tsv", Format::Delimited { delimiter: b'\t', guards: true }),
        ("xlsx", Format::Xlsx),
        ("parquet", Format::Parquet),
        ("dta", Format::Stata),
        ("sav", Format::Spss),
        ("xpt", Format::Sas),
        ("geojson", Format::GeoJson),
    ];

    pub fn of(path: &Path) -> Option<Self> {
        let extension: &str = path.extension()?.to_str()?;
        Self::EXTENSIONS.iter().find(|known| known.0.eq_ignore_ascii_case(extension)).map(|known| known.1)
    }

    fn fields<'a>(self, sheet: &'a Sheet, categories: &[&str], title: &str) -> Result<Vec<Field<'a>>> {
        let mut fields: Vec<Field<'_>> = Vec::new();
        for (name, cells) in &sheet.columns {
            let is_category = categories.contains(&name.as_str());
            fields.push(Field {
                name: name.into(),
                cells: Cow::Borrowed(cells),
                is_category,
                description: sheet.descriptions.get(name).map(String::as_str),
            });
        }
        // Companions come last, so that every other column has the place that it has without labels.
        let holds_labels = |cells: &Cells| match self {
            Format::Stata => stata::holds_labels(cells),
            Format::Spss => spss::holds_labels(cells),
            _ => false,
        };
        let unlabelled = sheet.columns.iter().filter(|column| !holds_labels(column.1));
        for (name, cells) in unlabelled.filter_map(|(name, cells)| cells.companion(name)) {
            if sheet.columns.contains_key(&name) {
                let message = format!("cannot write {title}: the name `{name}` is needed for a labelled column");
                return Err(Diagnostic::new(Code::Unwritable, message, "rename the column that already has that name"));
            }
            fields.push(Field { name: name.into(), cells: Cow::Owned(cells), is_category: false, description: None });
        }
        Ok(fields)
    }

    /// `categories` are the columns that the plan uses as categories, and `title` names the file.
    pub fn encode(self, sheet: &Sheet, categories: &[&str], title: &str) -> Result<Encoded> {
        let fields: Vec<Field<'_>> = self.fields(sheet, categories, title)?;
        match self {
            Format::Delimited { delimiter, guards } => delimited::encode(&fields, delimiter, guards, title),
            Format::Xlsx => workbook::encode(&fields, title),
            Format::Parquet => parquet::encode(&fields, title),
            Format::Stata => stata::encode(&fields, title),
            Format::Spss => spss::encode(&fields, title),
            Format::Sas => sas::encode(&fields, title),
            Format::GeoJson => Ok(geojson::encode(&fields, &sheet.places)),
        }
    }
}

/// The columns by name. A column from a table in memory keeps its type. The columns that samplan adds have one type
/// whatever their values. A derived condition is boolean, and every other column has the type that Parquet would give
/// it.
pub fn arrays(sheet: &Sheet, categories: &[&str], title: &str) -> Result<Vec<(String, Chunks)>> {
    let array = |field: &Field<'_>| match (sheet.generated.get(&*field.name), &*field.cells) {
        (Some(Generated::Counts), Cells::Numbers(values)) => parquet::integers(values),
        (Some(_), Cells::Numbers(values)) => reals(values),
        (Some(_), cells) => texts(cells.texts()),
        (None, Cells::Texts(texts, Kind::Category)) if let Some(flags) = parquet::conditions(texts) => flags,
        (None, _) => parquet::array(field),
    };
    let mut columns: Vec<(String, Chunks)> = Vec::new();
    // A column that keeps its type keeps its labels too.
    let mut needless: Vec<String> = Vec::new();
    for field in Format::Parquet.fields(sheet, categories, title)? {
        let kept: Option<Chunks> = sheet.origins.get(&*field.name).map_or(Ok(None), Origin::taken)?;
        if kept.is_some() {
            needless.extend(field.cells.companion(&field.name).map(|companion| companion.0));
        }
        if !needless.iter().any(|name| *name == field.name) {
            columns.push((field.name.to_string(), kept.unwrap_or_else(|| Chunks::of(&field.name, array(&field)))));
        }
    }
    Ok(columns)
}

fn rows(fields: &[Field<'_>]) -> usize {
    fields.first().map_or(0, |field| field.cells.len())
}

/// The error for a table that a format cannot hold.
fn unfit(title: &str, reason: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(Code::Unwritable, format!("cannot write {title}: {reason}"), "save it as CSV or Parquet")
}
