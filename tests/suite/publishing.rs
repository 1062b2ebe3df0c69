//! `table`, the files of `save tables`, and SPSS and SAS files.

use calamine::{Data, Reader};
use samplan::Code;

use crate::support::*;

const HEALTH: &str = "sample \"jobs/data/health.csv\" weight=weight strata=stratum cluster=psu\n";

#[test]
fn every_cell_and_test_is_that_of_its_own_statement() {
    let folder = Folder::gallery();
    let table = "table \"T\" proportion of smoker rows=[cross(sex, diabetes)] columns=[education] test=true";
    let table = folder.run(&format!("{HEALTH}{table}")).tables.remove(0);
    let apart = folder.run(&format!(
        "{HEALTH}for g in [[], education, [sex, diabetes], [sex, diabetes, education]] {{ estimate proportion of smoker by g }}
         test proportion of smoker by education; test proportion of smoker by sex, diabetes
         test proportion of smoker by education where sex == \"Female\" and not diabetes"
    ));
    let figures = |rows: &[samplan::outcome::Estimate]| {
        Vec::from_iter(rows.iter().map(|it| (it.domain.clone(), it.estimate, it.ci)))
    };
    assert_eq!(figures(&table.cells), figures(&apart.estimates));
    assert_eq!(table.tests.len(), 6);
    table.tests.iter().zip(&apart.tests).for_each(|(one, other)| assert_close(one.p_value, other.p_value, 1e-9));
}

#[test]
fn letters_are_the_comparisons_that_holm_s_rule_leaves() {
    let levels = ["Primary", "Secondary", "Tertiary"];
    let mut found = 0;
    for query in
        ["proportion of smoker", "mean of bmi missing=drop", "proportion of sex == \"Male\"", "median of weight"]
    {
        let pairs: String =
            levels[..2].iter().map(|base| format!("estimate {query} by education versus=\"{base}\"\n")).collect();
        let outcome =
            Folder::gallery().run(&format!("{HEALTH}table \"T\" {query} columns=[education] test=true\n{pairs}"));
        let mut pairs = [0, 1, 3].map(|at| &outcome.estimates[at]);
        pairs.sort_by(|a, b| a.p_value.partial_cmp(&b.p_value).unwrap());
        let mut expected = Vec::new();
        for (row, _) in
            pairs.into_iter().zip([3.0, 2.0, 1.0]).take_while(|(row, left)| row.p_value.unwrap() * left <= 0.05)
        {
            let pair = (row.domain["education"].clone(), row.versus.clone().unwrap());
            expected.push(if row.estimate > 0.0 { pair } else { (pair.1, pair.0) });
        }
        let cells = outcome.tables[0].cells.iter();
        let mut marked = Vec::from_iter(
            cells.flat_map(|cell| cell.exceeds.iter().map(|lower| (cell.domain[0].clone(), lower[0].clone()))),
        );
        expected.sort();
        marked.sort();
        assert_eq!(marked, expected, "{query}");
        found += marked.len();
    }
    assert!((4..12).contains(&found));
}

#[test]
fn the_layouts_in_a_terminal_and_in_markdown() {
    let folder = Folder::gallery();
    let outcome = folder.run(&format!(
        "{HEALTH}suppress where cases < 8; flag where cv > 0.2
         table \"Nested\" proportion of diabetes rows=[education] columns=[cross(sex, age_group)] note=\"Invented data.\"
         table \"Across\" proportion of education rows=[sex, age_group] test=true totals=false
         table \"Means\" mean of age, bmi columns=[sex] show=[se, n] digits=1 missing=drop
         table \"Compared\" proportion of smoker by education versus=\"Tertiary\" as=ratio columns=[sex] show=[ci]
         save tables \"t.md\""
    ));
    insta::assert_snapshot!(format!("{outcome}\n{}", folder.read("t.md")));
}

#[test]
fn text_stays_text_and_a_suppressed_figure_is_in_no_file() {
    let folder = Folder::new();
    let rows: String = (0..60).map(|unit| format!("{},{}\n", ["=1+1", "<b>x|*y*"][unit % 2], unit + 1)).collect();
    folder.write("d.csv", format!("g,y\n{rows}rare,7654321\nrare,7654321\n"));
    let saves: String = ["xlsx", "html", "md", "csv"].map(|end| format!("save tables \"t.{end}\"\n")).concat();
    let outcome = folder.run(&format!(
        "sample \"d.csv\" weight=equal; suppress where n < 5; table \"=<i>T\" mean of y rows=[g] totals=false show=[ci]\n{saves}save report \"r.html\""
    ));
    for text in ["t.html", "t.md", "t.csv", "r.html"]
        .map(|name| folder.read(name))
        .into_iter()
        .chain([outcome.to_json(), outcome.to_string()])
    {
        assert!(!text.replace(',', "").contains("7654321"), "{text}");
    }
    assert!(!folder.read("t.html").contains("<b>") && !folder.read("t.html").contains("<i>T"));
    assert!(folder.read("t.md").contains(r"\<b\>x\|\*y\*") && folder.read("t.csv").contains("'=1+1"));
    let mut book = calamine::open_workbook_auto(folder.path("t.xlsx")).unwrap();
    assert_eq!(book.sheet_names(), ["Contents", "Table 1"]);
    assert!(book.worksheet_formula("Table 1").unwrap().is_empty());
    let sheet = book.worksheet_range("Table 1").unwrap();
    let beside = |label: &str| sheet.rows().find(|row| row[0] == label).unwrap()[1].clone();
    assert_eq!((beside("=1+1"), beside("rare")), (Data::Float(30.0), Data::String("x".to_owned())));
}

#[test]
fn a_table_that_cannot_be_made_says_why() {
    let start = "frame units(N=50); derive g = unit % 2; select srs n=20;";
    refuses(&format!("{start} table \"T\" mean of unit rows=[g] columns=[g]"), Code::Repeated, "with itself");
    refuses(&format!("{start} table \"T\" mean of unit test=true"), Code::Misfit, "no groups");
    refuses(&format!("{start} estimate summary of unit"), Code::UnknownWord, "summary");
}

#[test]
fn a_changed_cell_or_coefficient_fails_a_snapshot() {
    for statement in
        ["table \"T\" mean of age*K columns=[sex]", "fit linear of age*K on sex", "test mean of age^K by sex"]
    {
        let [old, new] = ["1", "3"].map(|k| Folder::gallery().run(&format!("let K = {k}\n{HEALTH}{statement}")));
        assert!(matches!(new.compare_snapshot(&old.snapshot()), samplan::Verdict::Differs(_)), "{statement}");
    }
}

#[test]
fn spss_and_sas_files_are_read_back_with_their_values_and_labels() {
    let folder = Folder::new();
    let long = "é".repeat(300);
    folder.write(
        "d.csv",
        format!(
            "id,net income,day,ok,TO,text\n1,-2.5,2026-02-28,true,a,{long}\n2,,1950-01-01,false,b,\n3,123456789012,,true,a,x\n"
        ),
    );
    for (end, header) in [("sav", "id,net_income,day,ok,vTO,text"), ("xpt", "id,net_income,day,ok,TO,text")] {
        let saved = folder.run(&format!("frame \"d.csv\"; save frame \"d.{end}\""));
        assert!(warns(&saved, Code::Renamed));
        let table =
            folder.run(&format!("sample \"d.{end}\" weight=equal; table \"T\" mean of id, net_income missing=drop"));
        assert!(table.to_string().contains("net income"), "{table}");
        let back = folder.saved(&format!("frame \"d.{end}\""));
        let rows = [
            header.to_owned(),
            format!("1,-2.5,2026-02-28,true,a,{long}"),
            "2,,1950-01-01,false,b,".to_owned(),
            "3,123456789012,,true,a,x".to_owned(),
        ];
        assert!(
            back.lines().count() == 4 && back.lines().zip(rows).all(|(line, row)| line.starts_with(&row)),
            "{back}"
        );
    }
    assert_fault(
        folder.attempt("frame units(N=2); derive x = 1e200; save frame \"x.xpt\""),
        Code::Unwritable,
        "SAS cannot hold",
    );
}
