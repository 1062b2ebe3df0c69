//! SAS transport files, of version 5 and 8.
//!
//! The library reads the headers. The records are read here, since the library takes a record of zeros for padding.

use std::io::{BufReader, Read};
use std::ops::Range;

use encoding_rs::WINDOWS_1252;
use sas_xport::sas::SasVariableType;
use sas_xport::sas::xport::{XportReader, XportSchema, XportVariable};

use super::formats::DisplayFormat;
use crate::diagnostic::{Code, Diagnostic, Result, join, suggest};
use crate::frame::options::ReadOptions;
use crate::frame::read::damaged;
use crate::frame::read::original::Original;
use crate::frame::read::recode::{self, StatedEncoding};
use crate::frame::read::stored::{Content, check_size};
use crate::frame::read::values::Values;
use crate::frame::reader::Reader;

/// The file consists of cards of this many bytes. The first three cards are the file's header.
const CARD: u64 = 80;
const MEMBER: &[u8] = b"HEADER RECORD*******MEMB";
const RECORDS: &[u8] = b"HEADER RECORD*******OBS";

struct DataSet {
    schema: XportSchema,
    /// The bytes of the data set's records, including the spaces that fill the last card.
    bytes: Range<u64>,
}

fn data_sets(original: &Original) -> Result<Vec<DataSet>> {
    let mut sets: Vec<DataSet> = Vec::new();
    let mut input = BufReader::new(original.cursor(0));
    let mut card: [u8; CARD as usize] = [0; CARD as usize];
    let mut header: Option<u64> = None;
    for at in (0..original.length).step_by(CARD as usize) {
        input.read_exact(&mut card).map_err(|_| damaged(&original.title, "it ends within a record"))?;
        if card.starts_with(MEMBER) {
            header = Some(at);
            if let Some(last) = sets.last_mut() {
                last.bytes.end = at;
            }
        } else if let Some(start) = header.take_if(|_| card.starts_with(RECORDS)) {
            let headers = original.cursor(0).take(3 * CARD).chain(original.cursor(start).take(at + CARD - start));
            let reader = XportReader::options().encoding(WINDOWS_1252).from_reader(BufReader::new(headers));
            let set = reader.and_then(XportReader::next_dataset).map_err(|error| damaged(&original.title, error))?;
            sets.extend(set.map(|set| DataSet { schema: set.schema().clone(), bytes: at + CARD..original.length }));
        }
    }
    let is_whole = !sets.is_empty() && header.is_none();
    if is_whole { Ok(sets) } else { Err(damaged(&original.title, "it ends within a header")) }
}

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original = original.unpacked()?;
    let title: String = original.title.clone();
    let mut sets: Vec<DataSet> = data_sets(&original)?;
    let members: Vec<&str> = sets.iter().map(|set| set.schema.dataset_name()).collect();
    let mut notices: Vec<Diagnostic> = Vec::new();
    let mut chosen: usize = 0;
    if let Some(wanted) = &options.member {
        let message = format!("{title} has no member \"{wanted}\"");
        let absent = || Diagnostic::new(Code::Unreadable, message, suggest(wanted, &members));
        chosen = members.iter().position(|name| name.eq_ignore_ascii_case(wanted)).ok_or_else(absent)?;
    } else if let [first, _, ..] = members[..] {
        let message = format!("{title} has the data sets {}, and the first is read", join(&members));
        let help = format!("choose a data set after the path, as in `member=\"{first}\"`");
        notices.push(Diagnostic::new(Code::Assumed, message, help));
    }
    let set: DataSet = sets.swap_remove(chosen);
    let names: Vec<String> = set.schema.variables().iter().map(|variable| variable.full_name().to_owned()).collect();
    let labels: Vec<String> = set.schema.variables().iter().map(|variable| variable.full_label().to_owned()).collect();
    let decode =
        move || Ok(Content { columns: set.columns(&original)?, notices: notices.clone(), ..Content::default() });
    recode::stored(&title, names, labels, StatedEncoding::Nothing, options, decode)
}

fn shown(variable: &XportVariable) -> DisplayFormat {
    // A long format is stored with its width, as in DATETIME20.
    let name = variable.full_format().trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    DisplayFormat::of(name, variable.format_length(), variable.format_precision())
}

/// IBM's float: a sign, a power of 16, and a fraction that may be cut short. A letter without a fraction is missing.
fn number(bytes: &[u8]) -> f64 {
    let Some((&first, rest)) = bytes.split_first() else { return f64::NAN };
    let fraction: u64 = (0..7).fold(0, |fraction, at| fraction << 8 | u64::from(rest.get(at).copied().unwrap_or(0)));
    if fraction == 0 && matches!(first, b'.' | b'_' | b'A'..=b'Z') {
        return f64::NAN;
    }
    let size = libm::ldexp(fraction as f64, 4 * (i32::from(first & 0x7F) - 64) - 56);
    if first < 0x80 { size } else { -size }
}

impl DataSet {
    /// Counts the rows. Version 5 does not state their number, so blank records in the last card are taken for padding.
    fn rows(&self, original: &Original, width: u64) -> Result<u64> {
        let length: u64 = self.bytes.end - self.bytes.start;
        let mut last: Vec<u8> = vec![0; length.min(CARD - 1) as usize];
        let mut end = original.cursor(self.bytes.end - last.len() as u64);
        end.read_exact(&mut last).map_err(|error| original.fault(error))?;
        let filler: u8 = if length.is_multiple_of(width) || last.last() != Some(&0) { b' ' } else { 0 };
        let padding = last.iter().rev().take_while(|&&byte| byte == filler).count() as u64;
        let least: u64 = (length - padding).div_ceil(width);
        let rows: u64 = self.schema.record_count().filter(|&stated| stated > 0).unwrap_or(least);
        // With a filler of zero bytes, records of zeros could not be told from it.
        let is_certain = filler == b' ' || width >= CARD || self.schema.record_count() == Some(rows);
        if rows < least || rows > length / width || !is_certain {
            return Err(damaged(&original.title, "its last record does not end at the end of the file"));
        }
        Ok(rows)
    }

    fn columns(&self, original: &Original) -> Result<Vec<Values>> {
        let variables: &[XportVariable] = self.schema.variables();
        let mut record: Vec<u8> = vec![0; variables.iter().map(|variable| usize::from(variable.value_length())).sum()];
        let rows: u64 = self.rows(original, record.len().max(1) as u64)?;
        check_size(rows as usize, variables.len())?;
        let formats: Vec<DisplayFormat> = variables.iter().map(shown).collect();
        let mut columns: Vec<Values> = formats.iter().map(|shown| shown.column()).collect();
        let mut input = BufReader::new(original.cursor(self.bytes.start));
        for _ in 0..rows {
            input.read_exact(&mut record).map_err(|error| original.fault(error))?;
            let mut rest: &[u8] = &record;
            for ((variable, shown), values) in variables.iter().zip(&formats).zip(&mut columns) {
                let (field, later) = rest.split_at(variable.value_length().into());
                if variable.value_type() == SasVariableType::Numeric {
                    shown.add(number(field), values);
                } else {
                    values.text(WINDOWS_1252.decode_without_bom_handling(field).0.trim_end_matches([' ', '\0']));
                }
                rest = later;
            }
        }
        original.require_unchanged().map(|()| columns)
    }
}
