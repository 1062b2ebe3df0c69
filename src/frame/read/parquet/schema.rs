//! The columns of a Parquet file, and their types.

use std::fs::File;
use std::sync::Arc;

use arrow::array::timezone::Tz;
use arrow::datatypes::{DataType, Field, FieldRef, Fields, Schema, TimeUnit};
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::basic::Type as Physical;
use parquet::errors::Result;
use serde_json::Value;

use crate::frame::Scale;
use crate::frame::read::arrays;

/// A column that is no list.
pub struct Leaf {
    pub number: usize,
    pub scale: Option<Scale>,
    /// The time zone that the writer noted, which the library does not always apply.
    pub zone: Option<String>,
}

pub fn load(file: &File) -> Result<ArrowReaderMetadata> {
    // Arrow's own schema in the file is a refinement, and the file can be read without it.
    let without_hints = |_| ArrowReaderMetadata::load(file, ArrowReaderOptions::new().with_skip_arrow_metadata(true));
    let found = ArrowReaderMetadata::load(file, ArrowReaderOptions::new()).or_else(without_hints)?;
    let is_old_moment = |name: &str| {
        let mut columns = found.parquet_schema().columns().iter();
        columns.any(|column| column.physical_type() == Physical::INT96 && column.path().parts() == [name])
    };
    if found.parquet_schema().columns().iter().all(|column| column.physical_type() != Physical::INT96) {
        return Ok(found);
    }
    // In nanoseconds, Spark's moments would end with the year 2262.
    let mut fields: Vec<Field> = found.schema().fields().iter().map(|field| Field::clone(field)).collect();
    for field in fields.iter_mut().filter(|field| is_old_moment(field.name())) {
        if let DataType::Timestamp(_, zone) = field.data_type().clone() {
            field.set_data_type(DataType::Timestamp(TimeUnit::Microsecond, zone));
        }
    }
    let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(fields)));
    ArrowReaderMetadata::try_new(found.metadata().clone(), options)
}

/// The file's fields, with text as views. Those point into a page's dictionary, and copy nothing.
pub fn with_views(metadata: &ArrowReaderMetadata) -> Fields {
    let viewed = |field: &FieldRef| match field.data_type() {
        DataType::Utf8 | DataType::LargeUtf8 => Arc::new(Field::clone(field).with_data_type(DataType::Utf8View)),
        _ => field.clone(),
    };
    metadata.schema().fields().iter().map(viewed).collect()
}

fn note<'a>(metadata: &'a ArrowReaderMetadata, key: &str) -> Option<&'a str> {
    metadata.metadata().file_metadata().key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref()
}

fn pandas_columns(metadata: &ArrowReaderMetadata) -> Option<Vec<Value>> {
    serde_json::from_str::<Value>(note(metadata, "pandas")?).ok()?["columns"].as_array().cloned()
}

/// The library passes over a type of this schema whose unit is not the stored one, such as seconds.
fn written_schema(metadata: &ArrowReaderMetadata) -> Option<Schema> {
    let bytes: Vec<u8> = BASE64_STANDARD.decode(note(metadata, parquet::arrow::ARROW_SCHEMA_META_KEY)?).ok()?;
    arrow::ipc::convert::try_schema_from_ipc_buffer(&bytes).ok()
}

fn field<'a>(schema: &'a Schema, path: &[String]) -> Option<&'a Field> {
    let (first, rest) = path.split_first()?;
    let mut field = schema.fields().find(first)?.1;
    for name in rest {
        let DataType::Struct(fields) = field.data_type() else { return None };
        field = fields.find(name)?.1;
    }
    Some(field)
}

pub fn leaves(metadata: &ArrowReaderMetadata) -> Vec<Leaf> {
    let mut zones: foldhash::HashMap<String, String> = foldhash::HashMap::default();
    for column in pandas_columns(metadata).unwrap_or_default() {
        let zone: Option<&str> = column["metadata"]["timezone"].as_str().filter(|zone| zone.parse::<Tz>().is_ok());
        zones.extend(column["name"].as_str().map(str::to_owned).zip(zone.map(str::to_owned)));
    }
    let written = written_schema(metadata);
    let zone = |path: &[String]| match field(written.as_ref()?, path)?.data_type() {
        DataType::Timestamp(_, zone) => zone.as_deref().map(str::to_owned),
        _ => None,
    };
    let mut leaves: Vec<Leaf> = Vec::new();
    for (number, column) in metadata.parquet_schema().columns().iter().enumerate() {
        if column.max_rep_level() == 0 {
            let path = column.path();
            let scale = field(metadata.schema(), path.parts()).and_then(|field| arrays::scale(field.data_type()));
            leaves.push(Leaf { number, scale, zone: zone(path.parts()).or_else(|| zones.remove(&path.string())) });
        }
    }
    leaves
}
