//! SAS transport files, of version 5 and 8.

use std::fs::File;
use std::io::BufReader;

use encoding_rs::WINDOWS_1252;
use sas_xport::sas::xport::{XportDataset, XportError, XportReader, XportValue, XportVariable};

use super::formats::Shown;
use crate::diagnostic::wording::{join, suggest};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::options::ReadOptions;
use crate::frame::read::damaged;
use crate::frame::read::original::Original;
use crate::frame::read::recode::{self, Stated};
use crate::frame::read::stored::{Content, check_size};
use crate::frame::read::values::Values;
use crate::frame::source::Reader;

/// The file is a deck of cards of this many bytes.
const CARD: u64 = 80;

type DataSet = XportDataset<BufReader<File>>;

fn following(mut set: DataSet) -> std::result::Result<Option<DataSet>, XportError> {
    set.skip_to_end()?;
    set.next_dataset()
}

/// The data set that is wanted, or else the first.
fn find(original: &Original, wanted: Option<&str>) -> Result<DataSet> {
    let title: &str = &original.title;
    let fault = |error: XportError| damaged(title, error);
    let reader = XportReader::options().encoding(WINDOWS_1252).from_file(original.rewound()?).map_err(fault)?;
    let mut next: Option<DataSet> = reader.next_dataset().map_err(fault)?;
    let mut names: Vec<String> = Vec::new();
    while let Some(set) = next {
        if wanted.is_none_or(|wanted| set.schema().dataset_name().eq_ignore_ascii_case(wanted)) {
            return Ok(set);
        }
        names.push(set.schema().dataset_name().to_owned());
        next = following(set).map_err(fault)?;
    }
    let Some(wanted) = wanted else { return Err(damaged(title, "it holds no data set")) };
    let help: String = suggest(wanted, &names.iter().map(String::as_str).collect::<Vec<&str>>());
    Err(Diagnostic::new(Code::Unreadable, format!("{title} has no member \"{wanted}\""), help))
}

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original: Original = original.unpacked()?;
    if !original.length.is_multiple_of(CARD) {
        return Err(damaged(&original.title, "it ends within a record"));
    }
    let member: Option<String> = options.member.clone();
    let set: DataSet = find(&original, member.as_deref())?;
    let names: Vec<String> = set.schema().variables().iter().map(|variable| variable.full_name().to_owned()).collect();
    let title: String = original.title.clone();
    let decode = move || content(&original, member.as_deref());
    Ok(Box::new(recode::stored(&title, names, Stated::Nothing, options, decode)?))
}

fn shown(variable: &XportVariable) -> Shown {
    // A long format is stored with its width, as in DATETIME20.
    let name: &str = variable.full_format().trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    Shown::of(name, variable.format_length(), variable.format_precision())
}

fn content(original: &Original, member: Option<&str>) -> Result<Content> {
    let fault = |error: XportError| damaged(&original.title, error);
    let mut set: DataSet = find(original, member)?;
    let formats: Vec<Shown> = set.schema().variables().iter().map(shown).collect();
    let mut columns: Vec<Values> = formats.iter().map(|shown| shown.column()).collect();
    let mut rows: usize = 0;
    while let Some(record) = set.next_record().map_err(fault)? {
        rows += 1;
        check_size(rows, columns.len())?;
        for ((value, shown), values) in record.iter().zip(&formats).zip(&mut columns) {
            match value {
                XportValue::Character(text) => values.text(text),
                XportValue::Number(number) => shown.add(*number, values),
            }
        }
    }
    let mut names: Vec<String> = vec![set.schema().dataset_name().to_owned()];
    let mut next: Option<DataSet> = if member.is_none() { following(set).map_err(fault)? } else { None };
    while let Some(set) = next {
        names.push(set.schema().dataset_name().to_owned());
        next = following(set).map_err(fault)?;
    }
    let message = format!("{} has the data sets {}, and the first is read", original.title, join(&names));
    let notice =
        Diagnostic::new(Code::Assumed, message, format!("name one after the path, as in `member=\"{}\"`", names[0]));
    let notices = Vec::from_iter((names.len() > 1).then_some(notice));
    original.require_unchanged().map(|()| Content { columns, notices, ..Content::default() })
}
