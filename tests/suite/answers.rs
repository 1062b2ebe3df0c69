//! Answers as questionnaires code them: codes for a missing answer, and several choices in one cell.

use samplan::{Code, Frame, Options, Outcome};

use crate::support::*;

fn of_answers(answers: &[&str], rest: &str) -> Result<Outcome, samplan::Error> {
    let rows = answers.iter().zip(1..).map(|(answer, weight)| format!("\"{answer}\",{weight}\n"));
    let text = rows.fold("q,w\n".to_owned(), |text, row| text + &row);
    Folder::new().write("f.csv", text).attempt(&format!("sample \"f.csv\" weight=w; {rest}"))
}

fn shares(outcome: &Outcome) -> Vec<(&str, f64)> {
    let share = |estimate: f64| (estimate * 1e9).round() / 1e9;
    outcome.estimates.iter().map(|row| (row.category.as_deref().unwrap_or(""), share(row.estimate))).collect()
}

#[test]
fn each_choice_has_the_share_of_those_who_made_it() {
    for (answers, separator, [a, b, c]) in [
        (["2,10", "2", "3,10", "2,3"], "", ["2", "3", "10"]),
        (["2 10", "2", "3 10", "2 3"], "", ["2", "3", "10"]),
        (["bike\u{A0}tram", "bike", "car  tram", "bike car"], "", ["bike", "car", "tram"]),
        (
            ["A bike,Tram, at times", "A bike", "Car,Tram, at times", "A bike,Car"],
            "",
            ["A bike", "Car", "Tram, at times"],
        ),
        (["a, b;e", "a, b", "c; e", "a, b;c"], ", \";\"", ["a, b", "c", "e"]),
    ] {
        let table = succeed(of_answers(&answers, &format!("estimate proportion of choices(q{separator})")));
        assert_eq!(shares(&table), [(a, 0.7), (b, 0.7), (c, 0.4)]);
        let one = succeed(of_answers(&answers, &format!("estimate proportion of \"{c}\" in choices(q{separator})")));
        assert_close(one.estimates[0].se.unwrap(), table.estimates[2].se.unwrap(), 1e-12);
    }
    let answers = ["1,12", "", "2", "1"];
    assert_fault(of_answers(&answers, "estimate proportion of choices(q)"), Code::MissingValue, "row 2");
    let plan = "estimate proportion of 2 in choices(q), \"1\" not in choices(q), \"7\" in choices(q) missing=drop";
    let outcome = succeed(of_answers(&answers, plan));
    assert!(estimates(&outcome) == [0.375, 0.375, 0.0] && says(&outcome, "no row has \"7\""));
}

#[test]
fn choices_work_with_domains_replicates_and_simulation() {
    let frame = Frame::new()
        .labels("q", (0..40).map(|unit| ["1", "1,2", "2,3", "1,2,3", "3"][unit % 5]))
        .labels("g", (0..40).map(|unit| ["a", "b"][unit / 20]));
    for clauses in ["by g", "by g with jackknife", "by g versus=\"a\""] {
        let table = run_on(&frame, &format!("select srs n=24; estimate proportion of choices(q) {clauses}"));
        let one = run_on(&frame, &format!("select srs n=24; estimate proportion of 2 in choices(q) {clauses}"));
        let second = table.estimates.iter().filter(|row| row.category.as_deref() == Some("2"));
        assert_eq!(second.clone().count(), one.estimates.len());
        for (row, expected) in second.zip(&one.estimates) {
            assert_eq!((row.estimate, row.se), (expected.estimate, expected.se), "{clauses}");
        }
    }
    let evaluated = run_on(&frame, "select srs n=24; evaluate proportion of choices(q)");
    assert_eq!(evaluated.evaluations.iter().map(|row| row.truth).collect::<Vec<f64>>(), [0.6; 3]);
}

#[test]
fn a_separator_that_is_in_doubt_is_not_guessed() {
    let plan = "estimate proportion of choices(q)";
    assert_fault(of_answers(&["Light rail", "Bus"], plan), Code::Ambiguous, "one choice or several");
    assert_fault(of_answers(&["a,b", "a;c"], plan), Code::Ambiguous, "\"a;c\"");
    assert_fault(of_answers(&["1", "1.2", "2"], plan), Code::Ambiguous, "a spreadsheet may have");
    assert_fault(of_answers(&["1,2,10", "2,1", "10"], plan), Code::Ambiguous, "the answer 2,1;");
    assert_fault(of_answers(&["1", "2"], "estimate mean of w by choices(q)"), Code::Type, "several values");
}

#[test]
fn missing_if_takes_codes_out_of_one_column() {
    for (answers, codes) in [(["10", "7", "9", "20"], "[7, 9]"), (["10", "Refused", "9", "20"], "[\"Refused\", 9]")] {
        let plan = format!(
            "derive known = missing_if(q, {codes})
            estimate mean of known, missing_if(q, {codes}) missing=drop; estimate proportion of known missing=drop"
        );
        assert_eq!(shares(&succeed(of_answers(&answers, &plan))), [("", 18.0), ("", 18.0), ("10", 0.2), ("20", 0.8)]);
    }
    let other = of_answers(&["10", "Refused", "Unsure"], "estimate mean of missing_if(q, \"Refused\") missing=drop");
    assert_fault(other, Code::NotANumber, "\"Unsure\" in row 3");

    let folder = Folder::new();
    folder.write("f.csv", "q,code(q)\nYes,1\nNo,2\nNo,2\nNo,2\nRefused,9\n");
    for code in ["9", "\"Refused\""] {
        let plan =
            format!("sample \"f.csv\" weight=equal; estimate proportion of missing_if(q, [{code}]) missing=drop");
        assert_eq!(shares(&folder.run(&plan)), [("No", 0.75), ("Yes", 0.25)]);
    }
}

#[test]
fn missing_without_an_argument_is_a_missing_value_of_any_type() {
    let answers = ["1", "2", "9", "2"];
    let plan = "estimate mean of if(q == 9, missing(), q) missing=drop
        estimate proportion of if(q == 9, missing(), q == 1) missing=drop
        estimate proportion of case(q == 2, \"low\", q == 1, \"high\", missing()) missing=drop";
    let outcome = succeed(of_answers(&answers, plan));
    let [one, six, thirteen] = [1.0_f64, 6.0, 13.0].map(|count| (count / 7.0 * 1e9).round() / 1e9);
    assert_eq!(shares(&outcome), [("", thirteen), ("", one), ("low", six), ("high", one)]);
    assert_fault(of_answers(&answers, "keep where q != missing()"), Code::Type, "write `missing(q)`");
}

#[test]
fn the_new_words_can_name_columns_and_constants() {
    let folder = Folder::new();
    folder.write("f.csv", "rows,choices,missing_if\n1,\"1,2\",4\n2,2,9\n3,1,6\n");
    let plan = "let data_from = 2; sample \"f.csv\" data_from=data_from rows=rows < 3 weight=rows
        estimate mean of missing_if(missing_if, 9), 1 in choices(choices) missing=drop";
    let found = estimates(&folder.run(plan));
    assert!(found[0] == 4.0 && (found[1] - 1.0 / 3.0).abs() < 1e-15, "{found:?}");
}

#[test]
fn an_unweighted_summary_within_an_estimate_gets_a_warning() {
    let warned = |rest: &str| says(&succeed(of_answers(&["1", "5", "3", "8"], rest)), "is not weighted here");
    assert!(warned("estimate value of proportion(q < mean(q))"));
    assert!(warned("estimate mean of q/sum(q)") && warned("estimate mean of q where w < count()"));
    assert!(!warned("estimate value of mean(q)/count()") && !warned("derive m = mean(q); estimate mean of q - m"));
}

#[test]
fn a_word_that_does_not_exist_here_is_not_taken_for_a_misspelling() {
    for (plan, advice) in [
        ("import \"common.plan\"", "use `include"),
        ("derive top = min(q, by=w)", "only `sum`, `mean` and `count`"),
        ("derive low = q < median(q)", "`median` is a statistic"),
        ("derive z = coalesce(q, w, default=0)", "the form is: coalesce(A, B)"),
    ] {
        let (_, text) = fault(of_answers(&["1", "2"], plan));
        assert!(text.contains(advice) && !text.contains("did you mean"), "{text}");
    }
}

#[test]
fn one_value_is_a_list_of_one_where_the_constant_is_a_list() {
    let frame = Frame::new().numbers("x", [1.0, 2.0, 3.0, 3.0]).labels("area", ["N", "S", "S", "S"]);
    let kept = |name: &str, value: &str| {
        let plan = "let xs = [1, 2, 3]; let areas = [\"N\", \"S\"]; keep where x in xs and area in areas";
        succeed(attempt(Options::new().frame(frame.clone()).set(name, value), plan)).frame.rows.unwrap()
    };
    assert_eq!([kept("xs", "3"), kept("xs", "[1]"), kept("areas", "\"S\""), kept("areas", "N")], [2, 1, 3, 1]);
}
