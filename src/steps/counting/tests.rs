//! A frame that is counted gives what it gives when it is held.

use std::path::Path;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, Date32Array, Float64Array, Int32Array, Int64Array, RecordBatch, StringArray,
};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::{WriterProperties, WriterVersion};

use crate::{Options, Plan, Session};

/// Three files in two folders. The second is longer than a batch, and the last has one row.
fn folder_with_frame() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut first: i64 = 0;
    for (name, rows) in [("year=2025/a", 3_000), ("year=2025/b", 35_000), ("year=2026/a", 1)] {
        let mut random = crate::sampling::testing::stream(rows as u64);
        let mut codes = |count: usize| Vec::from_iter((0..rows).map(|_| random.below(count)));
        let towns = codes(5).into_iter().map(|code| ["Aach", " Aach", "Zell", "NA", "zell"][code]);
        // Only the second file shows that these are no numbers.
        let kinds =
            codes(3).into_iter().map(|code| if rows == 35_000 { ["1", "10", "x"] } else { ["1", "10", "2"] }[code]);
        let sizes = codes(100_000).into_iter().map(|code| (code % 50 > 0).then_some(code as f64 / 7.0));
        let columns: [(&str, ArrayRef); 8] = [
            ("id", Arc::new(Int64Array::from_iter_values(first..first + rows))),
            ("town", Arc::new(StringArray::from_iter_values(towns))),
            ("kind", Arc::new(StringArray::from_iter_values(kinds))),
            ("size", Arc::new(Float64Array::from_iter(sizes))),
            ("region", Arc::new(Int32Array::from_iter_values(codes(6).into_iter().map(|code| 4 * code as i32)))),
            ("age", Arc::new(Int32Array::from_iter_values(codes(100).into_iter().map(|code| code as i32)))),
            ("active", Arc::new(BooleanArray::from_iter(codes(4).into_iter().map(|code| Some(code > 0))))),
            ("born", Arc::new(Date32Array::from_iter_values(codes(9).into_iter().map(|code| 100 * code as i32)))),
        ];
        let batch = RecordBatch::try_from_iter(columns).unwrap();
        let version = if first == 0 { WriterVersion::PARQUET_2_0 } else { WriterVersion::PARQUET_1_0 };
        let properties = WriterProperties::builder().set_writer_version(version).set_max_row_group_size(2_000);
        let properties = properties.set_compression(Compression::ZSTD(Default::default())).build();
        let path = folder.path().join(format!("frame/{name}.parquet"));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        let file = std::fs::File::create(path).unwrap();
        let mut writer = ArrowWriter::try_new(file, batch.schema(), Some(properties)).unwrap();
        writer.write(&batch).unwrap();
        writer.close().unwrap();
        first += rows;
    }
    folder
}

/// All that a user can get of a plan, and whether none of the frame's columns was held for it.
fn results(folder: &Path, text: &str, held_rows: usize) -> (Vec<String>, bool) {
    std::fs::write(folder.join("test.plan"), format!("{text}; save sample \"drawn.csv\"")).unwrap();
    let plan = Plan::read(folder.join("test.plan")).unwrap();
    let mut session = Session::new(Options { held_rows: Some(held_rows), ..Options::new().seed(3) });
    let mut all = match session.compute(&plan) {
        Ok(mut run) => {
            run.save().unwrap();
            let saved = std::fs::read_to_string(folder.join("drawn.csv")).unwrap();
            vec![run.outcome().to_json(), saved, run.to_html().unwrap(), format!("{:?}", run.handover().unwrap())]
        }
        Err(error) => vec![error.to_json()],
    };
    if let Ok(lock) = session.lock(&plan) {
        let verified = session.verified(&plan, &lock, Some(&folder.join("drawn.csv"))).unwrap();
        all.extend([lock.to_string(), verified.to_json()]);
    }
    let plan = session.expanded(&plan);
    let input = session.typed(&plan).0.inputs.remove(0);
    (all, !input.uses.iter().any(|used| input.source.as_ref().unwrap().is_loaded(used)))
}

#[track_caller]
fn compare(folder: &Path, text: &str, is_counted: bool, words: &str) {
    let (held, _) = results(folder, text, usize::MAX);
    let counted = results(folder, text, 0);
    assert!(held[0].contains(words), "{text}: {}", held[0]);
    assert_eq!(counted.0.len(), held.len(), "{text}");
    for (part, (counted, held)) in counted.0.iter().zip(&held).enumerate() {
        let lines = counted.lines().zip(held.lines()).find(|(a, b)| a != b);
        assert!(counted == held, "{text}: part {part} has {lines:?}");
    }
    assert_eq!(counted.1, is_counted, "{text}");
}

#[test]
fn it_draws_saves_reports_and_locks_the_same() {
    let folder = folder_with_frame();
    for text in [
        "; select srs n=40",
        " id=id; keep where age >= 18; stratify region; select srs n=90",
        "; keep where active and born < \"1971-06-01\" and kind != \"10\"; stratify town, year; select systematic n=90",
        "; keep where not missing(size); take all where size > 14280; stratify kind; allocate equal; select chromy n=70",
        "; derive half = age / 2; derive band = classes(half, [10, 30]); stratify band; select moving(M=3N/n) n=50",
        "; derive old = floor(age / 40); derive tag = concat(upper(town), kind); stratify old; select srs rate=0.002",
        " missing=\"8\"; keep where not missing(region) and coalesce(age, 99) > 5; stratify region; select srs n=50",
        "; keep where town != \"Zel\"; stratify if(age > 50, kind, \"young\"); select srs n=30; assert N == 38001",
    ] {
        compare(folder.path(), &format!("frame \"frame\"{text}"), true, "\"rows_read\": 38001");
    }
}

#[test]
fn its_errors_count_units_and_name_their_rows() {
    let folder = folder_with_frame();
    // After an error in a row, the columns of `keep` are read, to see whether it leaves that row out.
    for (text, is_counted, words) in [
        ("keep where size > 5", false, " units, first in row"),
        ("stratify classes(size, [100])", true, " units, first in row"),
        ("keep where age > 200", true, "no unit meets"),
        ("keep where year == 2026", true, "only 1 units"),
        ("keep where kind + 1 > 5", true, "which is not a number"),
    ] {
        compare(folder.path(), &format!("frame \"frame\"; {text}; select srs n=20"), is_counted, words);
    }
}

#[test]
fn a_plan_that_needs_more_than_counts_holds_its_frame() {
    let folder = folder_with_frame();
    for (text, words) in [
        ("; keep where age > mean(age, by=region); select srs n=20", "rows_read"),
        ("; derive u = uniform(0, 1) * age; keep where u > 3; select srs n=20", "rows_read"),
        ("; stratify age by quantile(L=2); select srs n=20", "rows_read"),
        ("; stratify region; allocate neyman(age); select srs n=20", "rows_read"),
        ("; order by age; select systematic n=20", "rows_read"),
        ("; select srs n=20; estimate mean of age", "rows_read"),
        (" id=age; select srs n=20", "is in row"),
    ] {
        compare(folder.path(), &format!("frame \"frame\"{text}"), false, words);
    }
}
