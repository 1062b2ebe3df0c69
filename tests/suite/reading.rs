//! One frame in every form that people save it in, and files that are truly ambiguous.

use samplan::{Code, Outcome};

use crate::support::*;

const DESIGN: &str =
    "keep where born >= \"1956-01-01\"; stratify region, x by quantile(L=2); order by born; select systematic n=24
estimate total of x*share by region; estimate mean of y missing=drop";

fn clean() -> String {
    std::fs::read_to_string(root().join("tests/files/frame.csv")).unwrap()
}

fn attempt_on(content: impl AsRef<[u8]>, rest: &str) -> Result<Outcome, samplan::Error> {
    Folder::new().write("f", content).attempt(&format!("frame \"f\" {rest}"))
}

fn results(outcome: &Outcome) -> String {
    format!("{:?} {:?} {:?}", outcome.sample, outcome.strata, outcome.estimates)
}

/// The clean frame with this delimiter, and with each cell below the header rewritten by column.
fn rewritten(delimiter: &str, cell: impl Fn(usize, &str) -> String) -> String {
    let line = |(row, line): (usize, &str)| {
        let cells = line
            .split(',')
            .enumerate()
            .map(|(column, text)| if row == 0 || text.is_empty() { text.to_owned() } else { cell(column, text) });
        cells.collect::<Vec<_>>().join(delimiter) + "\n"
    };
    clean().lines().enumerate().map(line).collect()
}

fn grouped(text: &str, separator: &str, mark: &str) -> String {
    let (whole, decimals) = text.split_once('.').unwrap();
    let (high, low) = whole.split_at(whole.len().saturating_sub(3));
    format!(
        "{high}{}{low}{mark}{decimals}",
        if high.len() > usize::from(text.starts_with('-')) { separator } else { "" }
    )
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_form_of_a_frame_gives_the_same_sample_and_estimates() {
    let text = clean();
    let dates = |form: &str| {
        rewritten(";", |column, cell| {
            if column == 5 { cell.parse::<chrono::NaiveDate>().unwrap().format(form).to_string() } else { cell.into() }
        })
    };
    let numbers = |delimiter, spell: &dyn Fn(&str) -> String| {
        rewritten(delimiter, |column, cell| if (2..5).contains(&column) { spell(cell) } else { cell.into() })
    };
    let texts =
        [
            text.replace(',', ";"),
            text.replace(',', "\t"),
            text.replace(',', "|"),
            text.replace(',', " , "),
            format!("sep=;\r\n{}", text.replace(',', ";")),
            format!("\u{FEFF}{text}"),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.trim_end().to_owned(),
            text.replace('\n', ",,\n,,,\n \n"),
            format!("Register of firms\nExported:,2026-01-05\n\n{text}"),
            format!("Register,,,,,\n,,,,,\n{text}\u{1A}"),
            text.replacen("id,region,x,share,y", "ID, Region ,X,SHARE,Y", 1),
            text.replace('ü', "u\u{308}"),
            text.replace(",,", ",NA,"),
            text.replace(",,", ",#N/A,"),
            text.replace(",,", ",.,"),
            text.replace('\n', ",\"a \"\"note\"\",\non two lines\"\n"),
            rewritten(",", |_, cell| format!("\"{cell}\"")),
            numbers(";", &|cell| grouped(cell, ".", ",")),
            numbers("\t", &|cell| grouped(cell, "\u{A0}", ",").replace('-', "−")),
            numbers(",", &|cell| format!("\"${}\"", grouped(cell, ",", "."))),
            numbers(";", &|cell| format!("{} CHF", grouped(cell, "'", "."))),
            rewritten(",", |column, cell| {
                if column == 3 { format!("{:.0}%", 100.0 * cell.parse::<f64>().unwrap()) } else { cell.into() }
            }),
            dates("%d/%m/%Y"),
            dates("%-m/%-d/%Y"),
            dates("%d.%m.%Y"),
            dates("%d %b %Y"),
            dates("%B %-d, %Y"),
            dates("%Y/%m/%d 00:00"),
            dates("%d-%b-%y"),
        ];
    let encoded = [
        utf16(&format!("\u{FEFF}{}", text.replace(',', "\t")), u16::to_le_bytes),
        utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&text).0.to_vec(),
        gzip(text.as_bytes()),
    ];
    let foreign = files(&root().join("tests/files"))
        .into_iter()
        .filter(|path| !path.ends_with("make.py"))
        .map(|path| std::fs::read(path).unwrap())
        .flat_map(|content| [zstd(&content), zip(&[("table", &content)]), content]);
    let plan = format!("id=id; {DESIGN}");
    let expected = succeed(attempt_on(&text, &plan));
    assert_eq!(codes(&expected), [Code::DoubtfulVariance; 2]);
    for content in texts.into_iter().map(String::into_bytes).chain(encoded).chain(foreign) {
        let start = String::from_utf8_lossy(&content[..120.min(content.len())]).into_owned();
        let found = attempt_on(&content, &plan).unwrap_or_else(|error| panic!("{start:?}: {error}"));
        assert_eq!(results(&found), results(&expected), "{start:?}");
    }
    let folder = Folder::new();
    let piped = folder
        .command(&["run", "--seed", "1", "-e", &format!("frame \"-\"; {DESIGN}")])
        .write_stdin(gzip(text.as_bytes()))
        .output()
        .unwrap();
    assert_eq!(String::from_utf8(piped.stdout).unwrap(), expected.to_string());
}

#[test]
fn ambiguity_is_an_error_that_names_the_place_and_the_option() {
    let total = "select srs n=N; estimate total of x";
    let cases = [
        ("id;x\n1;7\n2;1.234\n", "`x` has \"1.234\" in row 2 (line 3)", "decimal=\",\"", 1241.0),
        ("id\tx\n1\t7\n2\t1,234\n", "decimals or thousands", "decimal=\".\"", 1241.0),
        ("id,x\n1,7\n\n2,?\n", "\"?\" in row 2 (line 4)", "missing=\"?\"; keep where not missing(x)", 7.0),
    ];
    for (content, words, option, sum) in cases {
        let message = fault(attempt_on(content, &format!("; {total}"))).1;
        assert!(message.contains(words) && message.contains(option.split('=').next().unwrap()), "{message}");
        assert_eq!(succeed(attempt_on(content, &format!("{option}; {total}"))).estimates[0].estimate, sum);
    }
    for (content, words) in
        [("x;k\n1,5;a\n2.5;b\n", "decimal commas"), ("x\n5%\n7\n", "percentages"), ("x\n$5\n€7\n", "currencies")]
    {
        assert_fault(attempt_on(content, &format!("; {total}")), Code::Ambiguous, words);
    }
    let dates = "d,x\n01/02/2024,1\n02/01/2024,2\n";
    assert_fault(attempt_on(dates, "; order by d; select systematic n=1"), Code::Ambiguous, "dates=dmy");
    assert_eq!(
        succeed(attempt_on(dates, &format!("dates=mdy; keep where d < \"2024-02-01\"; {total}"))).estimates[0].estimate,
        1.0
    );
    assert_fault(attempt_on(dates, "dates=dmy; keep where d < \"31/01/2024\""), Code::Ambiguous, "2024-01-31");
    assert_fault(attempt_on(["g\né\n".as_bytes(), b"\xE9\n"].concat(), "; stratify g"), Code::Ambiguous, "line 3");
    assert_fault(attempt_on("d\n45000\n45001\n", "; keep where d > \"2024-01-31\""), Code::Type, "cannot be compared");
    assert_fault(attempt_on("a,b\n1,\"open\n2,x\n3,\"y\"\n", ""), Code::Malformed, "quote in line 2");
    assert_fault(attempt_on("a,b\n1,2\n3", ""), Code::Malformed, "line 3 of f has 1 field");
    assert_fault(attempt_on("1,2\n3,4\n", ""), Code::Malformed, "no header");
    assert_fault(attempt_on("Ab,aB\n1,2\n", "; stratify ab"), Code::UnknownColumn, "`ab`");
    assert_fault(attempt_on(b"\xD0\xCF\x11\xE0", ""), Code::Malformed, "save it as .xlsx");
}

#[test]
fn doubts_are_warnings() {
    let cases = [
        ("g\nNorth\nnorth\n", "; stratify g", Some(Code::LookAlike)),
        ("g\nNorth\nNA\n", "; stratify g", Some(Code::Assumed)),
        ("g\nZA\nNA\n", "; stratify g", None),
        ("g,x\na,1\nb,2\nTotal,3\n", "", Some(Code::NotAUnit)),
        ("g,x\na,1\nb,2\nc,3\nd,4\n,10\n", "; keep where x > 0", Some(Code::NotAUnit)),
        ("g,x\na,1\nb,2\nc,3\nd,4\nAll of it,10\n", "; keep where x > 0", Some(Code::NotAUnit)),
        ("g,x\na,1\nTotal a,1\nb,2\nb,2\nb,2\nb,2\n", "; stratify g", Some(Code::NotAUnit)),
        ("d\n2020-01-31 10:00\n2020-02-01\n", "; keep where d <= \"2020-01-31\"; assert N == 1", None),
        ("g,x\n,kg\nb,2\nc,3\n", "", Some(Code::NotAUnit)),
        ("Firms\n\ng,x\na,1\n", "", Some(Code::Assumed)),
        ("Firms\n\ng,x\na,1\n", "skip=2", None),
        ("g,x\na,\"1,234\"\n", "; keep where x == 1234", Some(Code::Assumed)),
        ("x\n1,5\n2,5\n", "; keep where x == 2.5", None),
        ("x\n1\n10\n2\nca. 3\n", "; order by x; select systematic n=2", Some(Code::Assumed)),
    ];
    for (content, rest, code) in cases {
        assert_eq!(succeed(attempt_on(content, rest)).warnings.first().map(|warning| warning.code), code, "{content}");
    }
    assert_eq!(succeed(attempt_on("g\nZA\nNA\n", "; stratify g")).strata[0].label, "NA");
}

/// Many blocks, with line breaks in quotes that look like rows, and what decides the types only in the last row.
#[test]
fn a_long_file_is_judged_by_all_its_rows() {
    let row = |row: usize| format!("{row};1.{:03};\"a;1;2;b\n{row};7;\"\"q\"\";x\n\";c{}\r\n", row % 1000, row % 7);
    let body: String = (1..=60_000).map(row).collect();
    let content = [format!("id;x;note;code\r\n{body}0007;0,5;Z").as_bytes(), b"\xFCrich;c0"].concat();
    let folder = Folder::new();
    let plan =
        "frame \"f\"; derive key = id; stratify code; select srs n=N; estimate total of x; save sample \"s.csv\"";
    let outcome = folder.write("f", &content).run(plan);
    assert_eq!(outcome.estimates[0].estimate, 60.0 * (1_000_000.0 + 499_500.0) + 0.5);
    let saved = folder.read("s.csv");
    assert!(
        saved.contains("\n0007,\"0,5\",Zürich,c0,0007,60001,")
            && saved.contains("\n31234,1.234,\"a;1;2;b\n31234;7;\"\"q\"\";x\n\",c0,")
    );
    let broken = [&content[..], b"\n1;many;;c1"].concat();
    assert_fault(folder.write("f", broken).attempt(plan), Code::NotANumber, "row 60002 (line 180003)");
}

#[test]
fn long_ids_keep_their_digits() {
    let ids = "id\n12345678901234567890\n12345678901234567891\n007\n7.0\n";
    assert_eq!(succeed(attempt_on(ids, "id=id")).frame.rows, Some(4));
    assert_fault(
        attempt_on(format!("{ids}7\n12345678901234567891\n"), "id=id"),
        Code::DuplicateId,
        "\"12345678901234567891\" is in row 2 (line 3) of f and in row 6",
    );
}

#[test]
fn plan_files_may_come_from_a_word_processor() {
    let (folder, text) = (Folder::new(), "\u{FEFF}frame\u{A0}units(N=9)\r\nselect srs n=3\r\n");
    for content in [text.as_bytes().to_vec(), utf16(text, u16::to_le_bytes)] {
        assert!(folder.write("a.plan", content).samplan(&["run", "a.plan"]).1.contains("n = 3"));
    }
    assert!(
        folder
            .write("a.plan", b"seed 1\n# Z\xFCrich")
            .samplan(&["run", "a.plan"])
            .2
            .contains("line 2 of a.plan is not UTF-8")
    );
    refuses("frame “f.csv”", Code::Syntax, "straight");
}

#[test]
fn limits_are_refused_quickly() {
    assert_fault(attempt_on(gzip(&vec![b'a'; 17 << 20]), ""), Code::Limit, "length in bytes");
    assert_fault(
        attempt_on([b"a,b\n".repeat(20), b"1,\"".to_vec(), vec![b'\n'; 17 << 20]].concat(), ""),
        Code::Limit,
        "line 21",
    );
    let wide: Vec<String> = (0..100_001).map(|column| format!("c{column}")).collect();
    assert_fault(attempt_on(wide.join(","), ""), Code::Limit, "number of columns");
    let member = gzip(&[b"a".repeat(1 << 20), b"\n".to_vec()].concat());
    assert_fault(
        attempt_on([gzip(&b"a\n".repeat(40_000)), member.repeat(600)].concat(), ""),
        Code::Limit,
        "unpacked size",
    );
    for text in [
        "(".repeat(100_000),
        format!("let a = {}1", "-".repeat(100_000)),
        "#".repeat(5 << 20),
        "frame units(N=1e12)".to_owned(),
    ] {
        assert_eq!(fault(attempt(samplan::Options::new(), &text)).0, Code::Limit);
    }
}
