//! Writing a Stata data file, in the format of Stata 14 and later.

use std::io::Cursor;

use dta::stata::dta::byte_order::ByteOrder;
use dta::stata::dta::dta_error::DtaError;
use dta::stata::dta::dta_writer::DtaWriter;
use dta::stata::dta::header::Header;
use dta::stata::dta::long_string_table::LongStringTable;
use dta::stata::dta::release::Release;
use dta::stata::dta::schema::Schema;
use dta::stata::dta::value::Value;
use dta::stata::dta::variable::Variable;
use dta::stata::dta::variable_type::VariableType;
use dta::stata::missing_value::MissingValue;
use dta::stata::stata_double::StataDouble;
use dta::stata::stata_long::StataLong;

use super::names::Naming;
use super::typed::{TimeKind, Typed, are_whole};
use super::{Cells, Encoded, Field, rows, unfit};
use crate::diagnostic::Diagnostic;
use crate::frame::cells;
use crate::frame::dates::DAYS_FROM_1960;

const COLUMNS: usize = 32_767;
const NAME_LENGTH: usize = 32;
const FIXED_BYTES: usize = 2045;
const LABEL_BYTES: usize = 32_000;
/// Stata uses values above these limits as the codes of missing values.
const LARGEST_LONG: f64 = 2_147_483_620.0;
const LARGEST_DOUBLE: f64 = 8.988e307;
const RESERVED: &str =
    "_all _b byte _coef _cons double float if in int long _n _N _pi _pred _rc _se _skip strL using with";
/// How a file without labels ends.
const END: &[u8] = b"</value_labels></stata_dta>";

/// Codes in ascending order, each with its label.
type Labels<'a> = Vec<(i32, &'a str)>;

/// A labelled column, if Stata can hold what its codes stand for: it has labels only for whole numbers.
fn labelled(column: &Cells) -> Option<Stored<'_>> {
    let Cells::Labelled(codes, book) = column else { return None };
    let Typed::Numbers(codes) = Typed::of("", codes, false) else { return None };
    if let Some(scale) = book.scale() {
        return Some(Stored::numbers(codes.into_owned(), &format!("%t{}", scale.letter()?)));
    }
    let mut labels: Labels<'_> = Vec::new();
    for (code, label) in book.entries()? {
        labels.push((code.parse().ok().filter(|_| label.len() <= LABEL_BYTES && !label.contains('\0'))?, label));
    }
    labels.sort_unstable();
    Some(Stored { labels, ..Stored::numbers(codes.into_owned(), "%12.0g") })
}

pub fn holds_labels(column: &Cells) -> bool {
    labelled(column).is_some()
}

/// A column as Stata stores it.
struct Stored<'a> {
    kind: VariableType,
    format: String,
    /// The values of a numeric column, or `None` for a text column.
    numbers: Option<Vec<f64>>,
    labels: Labels<'a>,
}

impl<'a> Stored<'a> {
    fn numbers(numbers: Vec<f64>, format: &str) -> Self {
        let is_long = are_whole(&numbers, LARGEST_LONG) && !format.starts_with("%tc");
        let kind = if is_long { VariableType::Long } else { VariableType::Double };
        Self { kind, format: format.to_owned(), numbers: Some(numbers), labels: Vec::new() }
    }

    fn counts<T>(values: Vec<Option<T>>, count: impl Fn(T) -> f64, format: &str) -> Self {
        Self::numbers(values.into_iter().map(|value| value.map_or(f64::NAN, &count)).collect(), format)
    }

    fn of(field: &'a Field<'_>) -> Self {
        if let Some(stored) = labelled(&field.cells) {
            return stored;
        }
        let since_1960 = |time: i64| (time / 1000) as f64 + DAYS_FROM_1960 as f64 * 864e5;
        match field.typed().in_milliseconds() {
            Typed::Numbers(values) => Self::numbers(values.into_owned(), "%16.0g"),
            Typed::Flags(flags) => {
                Self { labels: vec![(0, "false"), (1, "true")], ..Self::counts(flags, f64::from, "%8.0g") }
            }
            Typed::Times(TimeKind::Date, times) => Self::counts(times, |time| since_1960(time) / 864e5, "%td"),
            Typed::Times(TimeKind::Moment, times) => Self::counts(times, since_1960, "%tc"),
            Typed::Times(TimeKind::TimeOfDay, times) => Self::counts(times, |time| (time / 1000) as f64, "%tcHH:MM:SS"),
            Typed::Texts => {
                let width = field.cells.texts().map(|text| text.len()).max().unwrap_or(0).max(1);
                let is_fixed = width <= FIXED_BYTES;
                let kind = if is_fixed { VariableType::FixedString(width as u16) } else { VariableType::LongString };
                Self { kind, format: format!("%{}s", width.clamp(9, 80)), numbers: None, labels: Vec::new() }
            }
        }
    }
}

const NAMING: Naming = Naming { package: "Stata", legal, stem_length: NAME_LENGTH - 6, ignores_case: false };

/// Stata's names are letters, digits and `_`.
fn legal(name: &str) -> String {
    let is_taken = RESERVED.split(' ').any(|word| word == name)
        || name.strip_prefix("str").is_some_and(|width| width.parse::<u16>().is_ok());
    let prefix = if is_taken || name.starts_with(char::is_numeric) { "_" } else { "" };
    let letters = name.chars().map(|c| if c.is_alphabetic() || c.is_ascii_digit() { c } else { '_' });
    prefix.chars().chain(letters).take(NAME_LENGTH).collect()
}

fn unlabelled_file(fields: &[Field<'_>], columns: &[Stored<'_>], names: &[String]) -> Result<Vec<u8>, DtaError> {
    let mut schema = Schema::builder();
    for ((field, column), name) in fields.iter().zip(columns).zip(names) {
        let description: String = field.label(name).chars().take(80).collect();
        let set: &str = if column.labels.is_empty() { "" } else { name };
        let variable =
            Variable::builder(column.kind, name).format(&column.format).label(description).value_label_name(set);
        schema = schema.add_variable(variable);
    }
    let header: Header = Header::builder(Release::V118, ByteOrder::LittleEndian).build();
    let file = DtaWriter::new().from_writer(Cursor::new(Vec::new()));
    let mut records = file.write_header(header)?.write_schema(schema.build()?)?.into_record_writer()?;
    let mut long_texts = LongStringTable::for_writing();
    for row in 0..rows(fields) {
        let mut record: Vec<Value<'_>> = Vec::new();
        for ((field, column), number) in fields.iter().zip(columns).zip(1..) {
            let text = || field.cells.text(row);
            record.push(match (column.kind, column.numbers.as_ref().map(|numbers| numbers[row])) {
                (VariableType::Long, Some(value)) if value.is_nan() => {
                    Value::Long(StataLong::Missing(MissingValue::System))
                }
                (VariableType::Long, Some(value)) => Value::Long(StataLong::Present(value as i32)),
                (_, Some(value)) if value.is_nan() => Value::Double(StataDouble::Missing(MissingValue::System)),
                (_, Some(value)) => Value::Double(StataDouble::Present(value)),
                // The format ends a long text with a zero byte, which the library does not add.
                (VariableType::LongString, None) => {
                    Value::LongStringRef(long_texts.get_or_insert(number, row as u64 + 1, &*format!("{}\0", text())))
                }
                (_, None) => Value::String(text()),
            });
        }
        records.write_record(&record)?;
    }
    let mut rest = records.into_long_string_writer()?;
    // The format wants the long texts row by row, and haven finds them by that order. The library goes column by column.
    let mut texts = Vec::from_iter(long_texts.iter());
    texts.sort_by_key(|text| (text.observation(), text.variable()));
    for text in &texts {
        rest.write_long_string(text)?;
    }
    Ok(rest.into_value_label_writer()?.finish()?.into_inner())
}

/// One `<lbl>` of Stata's specification of format 118.
fn label_table(name: &str, labels: &Labels<'_>) -> Vec<u8> {
    let mut offsets: Vec<u8> = Vec::new();
    let mut codes: Vec<u8> = Vec::new();
    let mut texts: Vec<u8> = Vec::new();
    for (code, label) in labels {
        offsets.extend((texts.len() as u32).to_le_bytes());
        codes.extend(code.to_le_bytes());
        texts.extend(label.bytes().chain([0]));
    }
    let [count, length] = [labels.len(), texts.len()].map(|size| (size as u32).to_le_bytes());
    let table: Vec<u8> = [&count[..], &length, &offsets, &codes, &texts].concat();
    let mut padded: Vec<u8> = name.into();
    padded.resize(129 + 3, 0);
    [&b"<lbl>"[..], &(table.len() as u32).to_le_bytes(), &padded, &table, b"</lbl>"].concat()
}

/// The library writes only labels that it has read, so the tables are put into its file, and its map is moved.
fn add_labels(mut file: Vec<u8>, tables: &[u8]) -> Option<Vec<u8>> {
    let map: usize = file.windows(5).position(|tag| tag == b"<map>")? + 5;
    // The last two of the map's 14 offsets point to the closing tag and to the end of the file.
    for place in file.get_mut(map + 8 * 12..map + 8 * 14)?.as_chunks_mut::<8>().0 {
        *place = (u64::from_le_bytes(*place) + tables.len() as u64).to_le_bytes();
    }
    file.truncate(file.strip_suffix(END)?.len());
    file.extend(tables.iter().chain(END));
    Some(file)
}

fn check_limits(fields: &[Field<'_>], columns: &[Stored<'_>], title: &str) -> Result<(), Diagnostic> {
    if fields.len() > COLUMNS {
        return Err(unfit(title, format!("it has {} columns, and the format holds at most {COLUMNS}", fields.len())));
    }
    for (field, column) in fields.iter().zip(columns) {
        let is_unfit = |&row: &usize| match &column.numbers {
            Some(numbers) => numbers[row].abs() > LARGEST_DOUBLE,
            None => field.cells.text(row).contains('\0'),
        };
        if let Some(row) = (0..field.cells.len()).find(is_unfit) {
            let name: String = cells::excerpt(&field.name);
            let reason = format!("Stata cannot hold the value of `{name}` in row {} of the saved rows", row + 1);
            return Err(unfit(title, reason));
        }
    }
    Ok(())
}

pub fn encode(fields: &[Field<'_>], title: &str) -> Result<Encoded, Diagnostic> {
    let columns: Vec<Stored<'_>> = fields.iter().map(Stored::of).collect();
    check_limits(fields, &columns, title)?;
    let names: Vec<String> = NAMING.names(fields);
    let file: Vec<u8> = unlabelled_file(fields, &columns, &names).map_err(|error| unfit(title, error))?;
    let labelled = columns.iter().zip(&names).filter(|(column, _)| !column.labels.is_empty());
    let tables: Vec<u8> = labelled.flat_map(|(column, name)| label_table(name, &column.labels)).collect();
    let content: Vec<u8> =
        add_labels(file, &tables).ok_or_else(|| unfit(title, "its value labels could not be added"))?;
    Ok(Encoded { content, notices: NAMING.notices(fields, &names, title) })
}
