//! Help that proposes plan text: each proposal is applied, and gets further.

use indexmap::IndexSet;
use samplan::{Diagnostic, Options, Plan, Session};

use crate::advice_cases::CASES;
use crate::support::*;

/// An edit that adds one of these measures the fault, and need not remove it.
const SHOWS: [&str; 2] = ["; inspect probabilities", "; evaluate "];

/// Texts that quote the plan or name a thing, and propose nothing.
const NO_ADVICE: &[&str] = &[
    "boundaries are optimal for `neyman(",
    "`ties=split` needs a cut",
    "`take all` takes",
    "needs the true size",
    "needs the frame's total for",
    "is for one share",
    "does not apply to a sample",
    "`response=` is ignored",
    "they count towards n",
    "no unit meets the `take all`",
    "`ulimit -",
];

/// Help that depends on how the plan is run, and has a test of its own, below or among those of commitments.
const TRIED_APART: &[&str] = &[
    "write `seed",
    "add `seed",
    "declare it with `let",
    "so that the lock records which units were drawn",
    "write the seed from that source",
    "so that nobody can reorder",
];

fn folder() -> Folder {
    let folder = Folder::new();
    let rows = |header: &str, count: usize, row: &dyn Fn(usize) -> String| {
        (1..=count).fold(format!("{header}\n"), |text, i| text + &row(i) + "\n")
    };
    let gap = |i: usize, value: String| if i.is_multiple_of(9) { String::new() } else { value };
    folder.write(
        "f.csv",
        rows("id,region,sex,ea,code,a,b,x,y,turnover,income,w,gappy,note,day", 120, &|i| {
            let (region, sex) = (["N", "S", "E"][(i - 1) / 40], ["f", "m"][i % 2]);
            let (x, turnover) = (10 + i * 37 % 101, 1 + 5000 / (i * i));
            let note = if i == 7 { "n.k.".to_owned() } else { i.to_string() };
            let y = x + i * 13 % 17;
            format!(
                "{i},{region},{sex},{},{},1,200,{x},{y},{turnover},{y}.5,10,{},{note},2024-01-{}",
                (i - 1) / 10,
                i % 4,
                gap(i, x.to_string()),
                10 + i % 9
            )
        }),
    );
    folder.write("returns.csv", rows("id,answer", 100, &|i| format!("{i},{}", i * 7 % 11)));
    folder.write("2026.plan", "frame \"f.csv\" id=id; seed 1; select srs n=9");
    folder.write("listing.csv", rows("ea,flat", 44, &|i| format!("{},{i}", i % 11)));
    folder.write("sizes.csv", "place,first,second\nN,5,5\n").write("sizes_n.csv", "region,n\nE,5\nN,5\nS,5\n");
    folder.write("totals.csv", "variable,total\nN,1200\nx,72000\ngappy,72000\nanswer,600\n");
    folder.write("shared.plan", "let k = 1");
    folder.write("codes.csv", "x\n1\n2\n3\n-999\n");
    folder.write("tagged.csv", "id,x\n#id,#x\n1,5\n2,6\n3,7\n");
    folder.write(
        "export.csv",
        "id,form,modes,codes,w,r1,r2,rp1,rp2\n1,,Bus,1,2,1,3,2,2\n1,visit,Light rail,1.2,2,3,1,2,2\n",
    );
    folder.write("scales.csv", "scale\n0.5\n0.5\n");
    folder.write("german.csv", "id;x\n1;1.234\n2;56\n").write("days.csv", "day\n01/02/2024\n03/04/2024\n");
    folder
        .write("na.csv", "land\nNA\nSpain\nItaly\n")
        .write("titled.csv", "Firms\n\nid,x\n1,2\n")
        .write("bare.csv", "1,2\n3,4\n5,6\n");
    folder.write("land.csv", "land\nNA\nSpain\nItaly\nSpain\nItaly\n");
    folder.write("lands.csv", "variable,level,total\nland,Spain,48\nland,Italy,59\n");
    folder.write("total.csv", "id,x\n1,2\nTotal,2\n").write("latin.csv", b"town\nZ\xFCrich\nBern\n");
    folder
        .write("flats.csv", "variable,total\nN,44\nflat,990\n")
        .write("short.csv", "w,N,y\n10,50,1\n10,50,2\n10,50,4\n");
    folder.write("labelled.csv", "size,code(size)\nSmall,1\nLarge,2\n");
    // It is in UTF-8, and is made to state windows-1252.
    let mut sas = std::fs::read(root().join("tests/files/sas.sas7bdat")).unwrap();
    sas[70] = 62;
    let at = sas.windows(7).position(|bytes| bytes == "Zürich".as_bytes()).unwrap();
    sas[at..at + 6].copy_from_slice("北京".as_bytes());
    folder.write("misstated.sas7bdat", sas);
    folder.write("kids.csv", "kids,code(kids)\n0,1\n1,2\n1,2\n2,3\n2,3\n0,1\n");
    folder.write("two.csv", "id,x,\n,a,b\n1,2,3\n").write("spaced.txt", "id x\n1 2\n");
    folder
        .write("ids.txt", "1234567890A\n1234567891A\n1234567892A\n")
        .write("two.zip", zip(&[("a", b"x\n1"), ("b", b"")]));
    let transport = std::fs::read(root().join("tests/meaning/times.xpt")).unwrap();
    folder.write("two.xpt", [&transport[..], &transport[240..]].concat());
    let mut book = rust_xlsxwriter::Workbook::new();
    for name in ["Firms", "Staff"] {
        book.add_worksheet().set_name(name).unwrap().write(0, 0, "x").unwrap().write(1, 0, 1).unwrap();
    }
    book.save(folder.path("book.xlsx")).unwrap();
    let frame = "frame \"f.csv\"; select poisson n=60 size=x; save sample \"poisson.csv\"";
    folder.run(frame);
    folder.write("unnamed.csv", folder.read("poisson.csv").replace(",design_method", "").replace(",poisson", ""));
    folder.write("mixed.csv", folder.read("poisson.csv").replacen(",poisson", ",pareto", 1));
    folder.run("frame \"f.csv\"; cluster ea; select srs n=6; save sample \"clusters.csv\"");
    folder.run("frame \"f.csv\"; select srs n=30; calibrate linear(x); save sample \"weighted.csv\"");
    folder
}

fn diagnostics(folder: &Folder, text: &str) -> Vec<Diagnostic> {
    let has_start = ["frame", "sample", "seed"].iter().any(|word| text.starts_with(word));
    folder.write("a.plan", if has_start { text.to_owned() } else { format!("frame \"f.csv\"; {text}") });
    let outcome = Plan::read(folder.path("a.plan")).and_then(|plan| Session::new(Options::new().seed(1)).run(&plan));
    outcome.map_or_else(|error| error.diagnostics().to_vec(), |outcome| outcome.warnings)
}

/// What stands in backticks and is plan text, as against a lone word, an option's name or a command.
fn proposals(help: &str) -> Vec<&str> {
    let is_plan_text = |text: &&str| {
        text.contains(['=', '(', ' '])
            && !text.ends_with('=')
            && !text.starts_with("samplan")
            && !text.starts_with("--")
    };
    help.split('`').skip(1).step_by(2).filter(is_plan_text).collect()
}

fn has_in_order<'a>(mut text: &str, pieces: impl IntoIterator<Item = &'a str>) -> bool {
    pieces.into_iter().all(|piece| text.split_once(piece).map(|halves| text = halves.1).is_some())
}

fn is_instance(text: &str, proposal: &str) -> bool {
    let open = ["COLS", "COL", "COND", "PATH", "PATTERN", "ID", " .. ", ".."]
        .iter()
        .fold(proposal.replace("A, B", "COL, COL"), |text, word| text.replace(word, "\0"));
    has_in_order(text, open.split('\0'))
}

fn edited(plan: &str, edit: &str) -> String {
    edit.split(" & ").fold(plan.to_owned(), |plan, part| match part.split_once(" ->") {
        Some((old, new)) => {
            assert!(plan.contains(old), "`{old}` is not in `{plan}`");
            plan.replacen(old, new.trim_start(), 1)
        }
        None => format!("{plan} {part}"),
    })
}

/// The text literals of the library, split where values are filled in.
fn literals() -> IndexSet<Vec<String>> {
    let is_advising = |path: &std::path::PathBuf| {
        let path = path.to_string_lossy().replace('\\', "/");
        let others = ["/catalogue/", "/codes.rs", "/correction.rs", "/cli/", "/workbench/", "/report/", "/sampling/"];
        path.ends_with(".rs") && !others.iter().any(|part| path.contains(part))
    };
    let mut all = IndexSet::new();
    for path in files(&root().join("src")).into_iter().filter(is_advising) {
        let source = std::fs::read_to_string(path).unwrap();
        let lines = source.lines().take_while(|line| *line != "#[cfg(test)]").map(str::trim_start);
        let code = lines.filter(|line| !line.starts_with("//")).collect::<Vec<_>>().join("\n");
        let code = code.replace("\\\n", "").replace("'\"'", "").replace("\\\\", "").replace("\\\"", "\u{1}");
        for literal in code.split('"').skip(1).step_by(2).filter(|literal| !proposals(literal).is_empty()) {
            let literal = literal.replace('\u{1}', "\"").replace("{{", "\u{2}").replace("}}", "\u{3}");
            let pieces = literal.split(['{', '}']).step_by(2);
            all.insert(pieces.map(|piece| piece.replace('\u{2}', "{").replace('\u{3}', "}")).collect());
        }
    }
    all
}

#[test]
fn every_proposal_gets_further() {
    let folder = folder();
    let mut shown = Vec::new();
    let mut faults = Vec::new();
    let chain = ["x == 47"; 130].join(" or ");
    let (long_plan, long_edit) = (format!("keep where {chain}"), format!("{chain} -> x in [47]"));
    let long = (&*long_plan, "for a long list", &[&*long_edit][..]);
    for &(plan, words, edits) in CASES.iter().chain([&long]) {
        let all = diagnostics(&folder, plan);
        let Some(first) = all.iter().find(|diagnostic| diagnostic.help.contains(words)) else {
            faults.push(format!(
                "`{plan}` gets no help with \"{words}\": {:?}",
                all.iter().map(|own| (&own.message, &own.help)).collect::<Vec<_>>()
            ));
            continue;
        };
        shown.extend([first.help.clone(), first.message.clone()]);
        let mended: Vec<String> = edits.iter().map(|edit| edited(plan, edit)).collect();
        for proposal in proposals(&first.help) {
            if !mended.iter().any(|mended| is_instance(mended, proposal) != is_instance(plan, proposal)) {
                faults.push(format!("no edit of `{plan}` applies `{proposal}`"));
            }
        }
        for mended in mended {
            let is_stuck = |later: &&Diagnostic| {
                later.is_error() || (first.message == later.message && !SHOWS.iter().any(|word| mended.contains(word)))
            };
            faults.extend(
                diagnostics(&folder, &mended)
                    .iter()
                    .find(is_stuck)
                    .map(|later| format!("`{mended}` gives: {} -- {}", later.message, later.help)),
            );
        }
    }
    for pieces in literals() {
        let is_tried = shown.iter().any(|text| has_in_order(text, pieces.iter().map(String::as_str)));
        if !is_tried && !NO_ADVICE.iter().chain(TRIED_APART).any(|words| pieces.concat().contains(words)) {
            faults.push(format!("no case has the help \"{}\"", pieces.join("{}")));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn the_reported_seed_draws_the_same_sample() {
    let plan = "frame units(N=900); select srs n=9";
    let first = succeed(attempt(Options::new(), plan));
    let second = succeed(attempt(Options::new(), &format!("{plan}; {}", proposals(&first.warnings[0].help)[0])));
    assert!(second.warnings.is_empty() && second.sample.rows == first.sample.rows);
}

#[test]
fn the_locked_seed_verifies() {
    let plan = |seed: &str| Plan::parse(&format!("frame units(N=900); {seed}; select srs n=9")).unwrap();
    let mut session = Session::new(Options::new());
    let lock = session.lock(&plan("seed 3")).unwrap();
    let error = session.verify(&plan("seed 4"), &lock).unwrap_err();
    assert!(session.verify(&plan(proposals(&error.diagnostics()[0].help)[0]), &lock).is_ok());
}

#[test]
fn a_setting_works_once_it_is_declared() {
    let plan = "frame units(N=900); select srs n=9";
    let with_setting = |plan: &str| attempt(Options::new().seed(1).set("size", "4"), plan);
    assert!(fault(with_setting(plan)).1.contains("`let size = ..`"));
    assert_eq!(succeed(with_setting(&format!("let size = 9; {}", plan.replace("n=9", "n=size")))).sample.rows.len(), 4);
}

#[test]
fn a_lock_knows_the_units_once_they_have_an_id() {
    let folder = Folder::new();
    let warnings = |option: &str| {
        let plan = format!("frame \"f.csv\" {option}; seed 1; select srs n=1");
        let plan = Plan::read(folder.write("f.csv", "COL\n7\n8\n").write("p.plan", plan).path("p.plan")).unwrap();
        Session::new(Options::new()).draw(&plan).unwrap().outcome().warnings.clone()
    };
    assert!(warnings(proposals(&warnings("")[0].help)[0]).is_empty());
}
