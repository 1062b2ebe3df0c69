//! What a program or a binding uses: tables in and out, and a session that reuses its work.

use std::sync::Arc;

use arrow::array::*;
use arrow::datatypes::{DataType, Int32Type};
use arrow::ffi_stream::{ArrowArrayStreamReader, FFI_ArrowArrayStream};
use samplan::{ArrowStream, Code, Frame, Options, Plan, ResultTable, Session};

use crate::support::*;

/// As a library in another language would: through nothing but the layout of the C struct.
fn imported(batches: Vec<RecordBatch>) -> Frame {
    let schema = batches[0].schema();
    let mut theirs = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches.into_iter().map(Ok), schema)));
    let mut ours = ArrowStream::default();
    // SAFETY: both are valid, distinct streams with one layout.
    unsafe { std::ptr::swap((&raw mut theirs).cast::<ArrowStream>(), &raw mut ours) };
    Frame::from_arrow(ours).unwrap()
}

fn exported(frame: &Frame) -> RecordBatch {
    let mut stream = frame.to_arrow().unwrap();
    // SAFETY: it is a valid stream, which is left released.
    let mut reader = unsafe { ArrowArrayStreamReader::from_raw((&raw mut stream).cast()) }.unwrap();
    reader.next().unwrap().unwrap()
}

fn batch(units: std::ops::Range<i32>) -> RecordBatch {
    let each = || units.clone();
    let regions: DictionaryArray<Int32Type> =
        each().map(|unit| ["North", "South", "West"][unit as usize % 3]).collect();
    let columns: [(&str, ArrayRef); 6] = [
        ("id", Arc::new(Int64Array::from_iter_values(each().map(|unit| 9_007_199_254_740_993 + i64::from(unit))))),
        ("region", Arc::new(regions)),
        ("x", Arc::new(Float64Array::from_iter(each().map(|unit| (unit % 11 > 0).then_some(f64::from(unit) / 8.0))))),
        ("born", Arc::new(Date32Array::from_iter_values(each().map(|unit| 40 * unit)))),
        ("large", Arc::new(BooleanArray::from_iter(each().map(|unit| Some(unit % 4 == 0))))),
        ("visits", Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(each().map(|unit| Some([Some(unit)]))))),
    ];
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, array)| (name, array, true))).unwrap()
}

#[test]
fn an_arrow_stream_gives_what_its_parquet_file_does() {
    let plan =
        "frame \"f.parquet\" id=id; seed 4; keep where born > \"1970-06-01\" and not missing(x); stratify region, large
        select systematic n=30; estimate mean of x by region";
    let folder = Folder::new();
    let mut writer = parquet::arrow::ArrowWriter::try_new(Vec::new(), batch(0..1).schema(), None).unwrap();
    writer.write(&batch(0..200)).unwrap();
    folder.write("f.parquet", writer.into_inner().unwrap()).write("p.plan", plan);
    let frame = imported(vec![batch(0..70), batch(70..70), batch(0..200).slice(70, 130)]);
    let mut in_memory = Session::new(Options::new().table("f.parquet", frame).forbid_files());
    let (plan, mut on_file) = (Plan::read(folder.path("p.plan")).unwrap(), Session::new(Options::new()));

    let [ours, theirs] = [&mut in_memory, &mut on_file].map(|session| session.compute(&plan).unwrap());
    assert_eq!(ours.outcome().to_string(), theirs.outcome().to_string());
    assert!(says(ours.outcome(), "columns of lists"));
    in_memory.verify(&plan, &on_file.lock(&plan).unwrap()).unwrap();
    let [ours, theirs] = [ours, theirs].map(|run| exported(&run.table(ResultTable::Sample).unwrap().unwrap()));
    assert_eq!(ours, theirs);
    let kind = |name: &str| ours.column_by_name(name).unwrap().data_type().clone();
    assert_eq!(
        ["x", "born", "large", "region"].map(kind),
        [DataType::Float64, DataType::Date32, DataType::Boolean, DataType::Utf8View]
    );
}

#[test]
fn a_table_survives_the_stream_in_both_directions() {
    let whole = batch(0..9).project(&[0, 2, 3, 4]).unwrap();
    assert_eq!(exported(&imported(vec![whole.slice(0, 4), whole.slice(4, 5)])), whole);
    let frame = Frame::new().numbers("x", [1.5, f64::NAN]).labels("g", ["", "007"]);
    let back = Frame::from_arrow(frame.to_arrow().unwrap()).unwrap();
    assert_eq!((back.names(), back.rows()), (frame.names(), 2));
    assert_eq!([back.to_texts("x").unwrap(), back.to_texts("g").unwrap()], [["1.5", ""], ["", "007"]]);
    let code = |error: samplan::Error| error.diagnostics()[0].code;
    assert_eq!(code(back.to_numbers("y").unwrap_err()), Code::UnknownColumn);
    assert_eq!(code(Frame::from_arrow(ArrowStream::default()).unwrap_err()), Code::Malformed);
    assert_eq!(code(frame.numbers("short", [1.0]).to_arrow().unwrap_err()), Code::Malformed);
}

#[test]
fn each_result_table_is_what_save_writes() {
    let folder = Folder::gallery();
    let saves: String = ResultTable::ALL.iter().map(|table| format!("save {0} \"{0}.csv\"\n", table.name())).collect();
    let plan = format!(
        "frame \"frames/firms.csv\"; seed 1; stratify region; select srs n=40; calibrate raking(sector)
        estimate total of investment by region with bootstrap(5)\n{saves}save report \"r.html\""
    );
    let plan = Plan::read(folder.write("p.plan", plan).path("p.plan")).unwrap();
    let run = Session::new(Options::new()).compute(&plan).unwrap();
    assert!(!folder.path("sample.csv").exists());
    let page = run.to_html().unwrap();
    let run = run.save().unwrap();
    assert_eq!(page, folder.read("r.html"));
    for &which in ResultTable::ALL {
        let table = run.table(which).unwrap().unwrap();
        let columns: Vec<Vec<String>> = table.names().iter().map(|name| table.to_texts(name).unwrap()).collect();
        let mut text = table.names().join(",") + "\n";
        for row in 0..table.rows() {
            text += &(columns.iter().map(|column| column[row].as_str()).collect::<Vec<_>>().join(",") + "\n");
        }
        assert_eq!(text, folder.read(&format!("{}.csv", which.name())));
    }
}

#[test]
fn a_named_table_stands_in_for_any_file_with_its_reading_options() {
    let areas = Frame::new().numbers("area", [1.0, 2.0]).labels("g", ["a", "b"]);
    let listing = Frame::new().numbers("area", [1.0, 1.0, 2.0]).numbers("unit", [1.0, 2.0, 3.0]);
    let returns = Frame::new().numbers("unit", [1.0, 2.0, 3.0]).numbers("y", [4.0, -99.0, 10.0]);
    let totals = Frame::new().labels("variable", ["g", "g"]).labels("level", ["a", "b"]).numbers("total", [30.0, 10.0]);
    let options = Options::new().seed(1).table("a.csv", areas).table("l.csv", listing).table("r.csv", returns);
    let plan = "frame \"a.csv\"; select srs n=N; frame \"l.csv\" on area; select srs n=N; observe \"r.csv\" on unit missing=-99
        adjust nonresponse respondents=not missing(y); calibrate raking(g) totals=\"t.csv\"; estimate total of y with none";
    let outcome = succeed(attempt(options.clone().table("t.csv", totals).partial(), plan));
    assert_close(outcome.estimates[0].estimate, 30.0 * 4.0 + 10.0 * 10.0, 1e-9);
    assert_fault(attempt(options.forbid_files(), plan), Code::Unreadable, "reading t.csv is forbidden");
}

#[test]
fn a_result_that_is_reused_points_at_where_its_statement_now_stands() {
    let sample = Frame::new().numbers("w", [2.0, f64::NAN, 2.0]).numbers("x", [1.0, 1.0, 2.0]);
    let mut session = Session::new(Options::new().seed(1).table("s", sample));
    for plan in ["sample \"s\" weight=w; estimate mean of x", "frame \"s\"; stratify x by optimal(L=3); select srs n=3"]
    {
        let mut place = |lead: &str| {
            let error = session.run(&Plan::parse(&format!("{lead}{plan}")).unwrap()).unwrap_err();
            (error.diagnostics()[0].line.unwrap(), error.diagnostics()[0].column)
        };
        let (line, column) = place("");
        assert_eq!(place("# A comment.\n"), (line + 1, column));
    }
}
