//! Workbooks as people lay them out, and as other programs pack them.

use samplan::Code;

use crate::support::*;

#[test]
fn a_header_may_have_two_rows() {
    let folder = Folder::meaning();
    let total = "select srs n=N; estimate total of `Turnover 2022`; estimate total of turnover_2023";
    let units = "1,3,2\n2,6,4\n3,54,36\n";
    let headers =
        ["id,Turnover,\n,2022,2023", "id,Turnover,Turnover\nid,2022,2023", "Firms\n\nid,Turnover,\n,2022,2023"];
    let mut frames = vec!["frame \"sheets.xlsx\" sheet=merged".to_owned()];
    for (number, header) in headers.iter().enumerate() {
        folder.write(format!("{number}.csv"), format!("{header}\n{units}"));
        frames.push(format!("frame \"{number}.csv\""));
    }
    for frame in frames {
        let detected = folder.run(&format!("{frame}; {total}"));
        assert!(estimates(&detected) == [63.0, 42.0] && says(&detected, "two rows"), "{frame}");
        let given = folder.run(&format!("{frame} header=2; {total}"));
        assert!(estimates(&given) == [63.0, 42.0] && !says(&given, "two rows"), "{frame}");
    }
    let old_name = folder.run("frame \"sheets.xlsx\" sheet=merged; select srs n=N; estimate total of Turnover");
    assert_eq!(estimates(&old_name), [63.0]);
    assert_eq!(folder.population("frame \"sheets.xlsx\" sheet=merged header=1"), 7);
    folder.write("f", ",Turnover,,Staff,\nid,Q1,Q2,Q1,Q2\n1,2,3,4,5\n");
    assert_eq!(folder.saved("frame \"f\""), "id,Turnover Q1,Turnover Q2,Staff Q1,Staff Q2\n1,2,3,4,5\n");
    folder.write("f", ",x,x\n,low,high\nid,,\n1,2,3\n");
    assert_eq!(folder.saved("frame \"f\""), "id,x low,x high\n1,2,3\n");
    folder.write("f", "school,Age,\n,15,16\na,7,3\nb,9,4\n");
    assert_eq!(folder.saved("frame \"f\""), "school,Age 15,Age 16\na,7,3\nb,9,4\n");
    assert_eq!(folder.write("f", "name,,staff\nAcme,Leeds,\nBolt,York,5\nCog,Hull,6\n").population("frame \"f\""), 3);
    // A first unit with gaps, beside a column without a name.
    for content in
        ["name,year,,income\nAnn,2020,x,\nBen,2021,y,5\nCem,2019,z,7\n", "id,name,\na,Ann,x\nb,Ben,y\nc,Cem,z\n"]
    {
        assert_eq!(folder.write("f", content).population("frame \"f\""), 3);
    }
}

#[test]
fn an_error_cell_is_missing_and_no_category() {
    let folder = Folder::meaning();
    folder.write("f.csv", "region\nN\n#REF!\nS\nN\n#DIV/0!\nS\n");
    for frame in ["frame \"sheets.xlsx\" sheet=errors", "frame \"f.csv\""] {
        let outcome = folder.run(&format!("{frame}; select srs n=N; estimate proportion of region missing=drop"));
        assert!(estimates(&outcome) == [0.5, 0.5] && says(&outcome, "\"#REF!\" in row 2"));
        let named = format!("{frame} missing=[\"#REF!\", \"#DIV/0!\"]; keep where not missing(region)");
        assert_eq!(codes(&folder.run(&named)), []);
    }
}

#[test]
fn other_columns_decide_the_decimal_mark() {
    let outcome = Folder::meaning().run("frame \"sheets.xlsx\" sheet=points; select srs n=N; estimate total of staff");
    assert_eq!(estimates(&outcome), [4224.0]);
}

#[test]
fn formulas_without_a_value_are_warned_of() {
    let folder = Folder::meaning();
    assert!(says(
        &folder.run("frame \"sheets.xlsx\" sheet=formulas"),
        "2 formulas with no stored value or only zeros, in `b`"
    ));
    for (results, is_doubted) in [(["0", "0"], true), (["0", "4"], false)] {
        let mut book = rust_xlsxwriter::Workbook::new();
        let sheet = book.add_worksheet().write(0, 0, "x").unwrap();
        for (result, row) in results.into_iter().zip(1..) {
            sheet.write(row, 0, rust_xlsxwriter::Formula::new("=2*2").set_result(result)).unwrap();
        }
        book.save(folder.path("f.xlsx")).unwrap();
        assert_eq!(says(&folder.run("frame \"f.xlsx\""), "formulas"), is_doubted);
    }
    // A formula that gives empty text has been calculated.
    let calculated = rezipped(&folder.bytes("sheets.xlsx"), |name, content| {
        let text = String::from_utf8(content).unwrap();
        (name, text.replace("\"><f>", "\" t=\"str\"><f>").into_bytes())
    });
    assert_eq!(codes(&folder.write("f.xlsx", calculated).run("frame \"f.xlsx\" sheet=formulas")), []);
}

#[test]
fn other_layouts_and_harmless_zip_faults_are_read() {
    let folder = Folder::meaning();
    let expected = folder.saved("frame \"times.xlsx\"");
    let moved = rezipped(&folder.bytes("times.xlsx"), |name, content| {
        let rename = |text: &str| text.replace("workbook.xml", "book.xml");
        (rename(&name), rename(&String::from_utf8(content).unwrap()).into_bytes())
    });
    // The time in the first part's own header.
    let mut restamped = folder.bytes("times.xlsx");
    restamped[10] ^= 1;
    for content in [moved, restamped] {
        assert_eq!(folder.write("f", content).saved("frame \"f\""), expected);
    }
    let mut damaged = folder.bytes("times.xlsx");
    damaged[100] ^= 1;
    assert_fault(folder.write("f", damaged).attempt("frame \"f\""), Code::Malformed, "damaged");
}
