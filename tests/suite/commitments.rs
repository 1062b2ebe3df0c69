//! Seeds of any text, commitments, and what the report gives an auditor.

use samplan::{Code, Lock, Options};

use crate::support::*;

const DICE: &str = "83920174659302817465";
const PLAN: &str = "frame \"frames/firms.csv\" id=unit\nstratify region\nselect srs n=40\n";

#[test]
fn a_text_is_a_seed_and_a_number_in_quotes_is_that_number() {
    let rows = |seed: &str| {
        succeed(attempt(Options::new(), &format!("frame units(N=999); seed {seed}; select srs n=9"))).sample.rows
    };
    for number in ["7", "007", "18446744073709551615"] {
        assert_eq!(rows(&format!("\"{number}\"")), rows(number));
    }
    assert_eq!(rows(DICE), rows(&format!("\"{DICE}\"")));
    assert_ne!(rows(DICE), rows("83920174659302817466"));
    // The published BLAKE3 hash of "abc" starts with 6437b3ac38465133.
    let outcome = succeed(attempt(Options::new().seed_text("abc"), "frame units(N=999); seed 1; select srs n=9"));
    assert_eq!((outcome.seed, outcome.seed_text.as_deref()), (Some(0x3351_4638_acb3_3764), Some("abc")));
    assert_eq!(outcome.sample.rows, rows(&outcome.seed.unwrap().to_string()));
    refuses("frame units(N=9); seed \" \"", Code::Argument, "empty");
    assert_fault(attempt(Options::new().seed_text(""), "frame units(N=9)"), Code::Argument, "empty");
}

fn committed() -> (Folder, String) {
    let folder = Folder::gallery();
    let (status, output, _) = folder.write("a.plan", PLAN).samplan(&["commit", "a.plan", "--source", "20 <dice>"]);
    let fingerprint = output.lines().last().unwrap().to_owned();
    assert_eq!((status, fingerprint.len()), (0, 64));
    (folder, fingerprint)
}

fn refusal(folder: &Folder, arguments: &[&str]) -> String {
    let (status, _, messages) = folder.samplan(arguments);
    assert!(status == 1 && messages.contains("E508"), "{arguments:?}: {messages}");
    messages.split_whitespace().filter(|word| *word != "│").collect::<Vec<_>>().join(" ")
}

#[test]
fn a_lock_records_its_commitment_and_the_seed_s_text() {
    let (folder, fingerprint) = committed();
    assert!(refusal(&folder, &["lock", "a.plan"]).contains("no seed"));
    assert_eq!(folder.write("a.plan", format!("seed \"{DICE}\"; {PLAN}")).samplan(&["lock", "a.plan"]).0, 0);
    folder.write("a.plan", format!("# Now with results.\n{PLAN}save report \"r.html\"\nestimate mean of assets"));
    let verified = folder.samplan(&["verify", "a.plan"]).1;
    assert!([&fingerprint, DICE, "20 <dice>"].iter().all(|part| verified.contains(part)), "{verified}");
    assert_eq!(folder.samplan(&["run", "--locked", "a.plan"]).0, 0);
    assert!(
        [&fingerprint, DICE, "20 &lt;dice&gt;", "ChaCha20"].iter().all(|part| folder.read("r.html").contains(part))
    );
    let forged = folder.read("a.plan.lock").replace(DICE, "83920174659302817466");
    assert!(Lock::parse(&forged).unwrap_err().to_string().contains("does not follow"));
    // The lock alone is enough to check the commitment.
    std::fs::remove_file(folder.path("a.plan.commit")).unwrap();
    assert_eq!(folder.samplan(&["verify", "a.plan"]).0, 0);
    folder.write("a.plan", PLAN.replace("40", "41"));
    assert!(refusal(&folder, &["verify", "a.plan"]).contains(&fingerprint));
}

#[test]
fn a_changed_design_or_frame_fails_against_its_commitment() {
    let (folder, _) = committed();
    assert_eq!(folder.samplan(&["lock", "a.plan", "--seed", DICE]).0, 0);
    let (lock, frame) = (folder.read("a.plan.lock"), folder.read("frames/firms.csv"));
    let assert_refused = |words: &str| {
        for command in [&["verify"][..], &["run", "--locked"], &["lock"], &["lock", "--force", "--seed", DICE]] {
            assert!(refusal(&folder, &[command, &["a.plan"]].concat()).contains(words), "{command:?}");
        }
        assert_eq!(folder.read("a.plan.lock"), lock);
    };
    for (old, new) in [("n=40", "n=41"), ("region", "sector"), ("stratify", "keep where unit != 7; stratify")] {
        folder.write("a.plan", PLAN.replace(old, new));
        assert_refused("the design has changed since the commitment");
    }
    folder.write("a.plan", format!("{PLAN}extend n=5"));
    assert!(refusal(&folder, &["lock", "a.plan"]).contains("batch 2"));
    folder.write("a.plan", PLAN).write("frames/firms.csv", frame.replacen("North", "South", 1));
    assert_refused("the frame has changed since the commitment");
    insta::assert_snapshot!("E508", folder.samplan(&["lock", "--force", "--seed", DICE, "a.plan"]).2);
    folder
        .write("frames/firms.csv", frame)
        .write("a.plan.commit", folder.read("a.plan.commit").replace("dice", "coins"));
    assert_refused("damaged");
}

#[test]
fn a_commitment_is_not_replaced_unasked_and_does_not_vouch_for_an_earlier_lock() {
    let (folder, fingerprint) = committed();
    assert!(folder.samplan(&["commit", "a.plan", "--source", "20 <dice>"]).1.contains("up to date"));
    assert!(refusal(&folder, &["commit", "a.plan", "--source", "a lottery"]).contains("left as it is"));
    assert_eq!(folder.samplan(&["lock", "a.plan", "--seed", "1"]).0, 0);
    let (_, output, messages) = folder.samplan(&["commit", "a.plan", "--source", "a lottery", "--force"]);
    assert!(!output.contains(&fingerprint) && messages.contains("locked already"), "{messages}");
    assert!(refusal(&folder, &["verify", "a.plan"]).contains("another one"));
    let warnings =
        |text: &str| folder.write("c.plan", text).samplan(&["commit", "c.plan", "--source", "dice", "--force"]).2;
    assert!(warnings(&PLAN.replace(" id=unit", "")).contains("add `id=COL`") && warnings(PLAN).is_empty());
    folder.write("b.plan", PLAN.replace("n=40", "n=40 prn=prn(unit)"));
    assert!(folder.samplan(&["commit", "b.plan", "--source", "dice"]).2.contains("no seed can change it"));
}

/// The sample is drawn again by hand, from nothing but the report and the frame.
#[test]
fn the_start_and_the_interval_in_the_report_give_the_sample() {
    let folder = Folder::gallery();
    let (regions, turnover) =
        (folder.column("frames/firms.csv", "region"), folder.numbers("frames/firms.csv", "turnover"));
    for size in ["", "size=turnover"] {
        let design =
            format!("frame \"frames/firms.csv\"; seed \"{DICE}\"; stratify region; select systematic n=303 {size}");
        let outcome = folder.run(&format!("{design}; save report \"r.html\""));
        let sample = outcome.sample.rows.iter().zip(&outcome.sample.weights);
        let certain: Vec<usize> = sample.filter(|pair| *pair.1 == 1.0).map(|pair| *pair.0).collect();
        assert_eq!(certain.is_empty(), size.is_empty());
        let mut drawn = certain.clone();
        for line in
            folder.read("r.html").split("the systematic draw").nth(1).unwrap().split("<td class=\"label\">").skip(1)
        {
            let cells: Vec<&str> = line.lines().next().unwrap().split("<td>").collect();
            let [mut point, interval] = [1, 2].map(|cell| cells[cell].replace(',', "").parse::<f64>().unwrap());
            let mut end = 0.0;
            for row in (0..regions.len()).filter(|row| regions[*row] == cells[0] && !certain.contains(row)) {
                end += if size.is_empty() { 1.0 } else { turnover[row] };
                // With equal probabilities a point can lie on a boundary, and the printed digits may put it just below.
                if point + 1e-7 < end {
                    drawn.push(row);
                    point += interval;
                }
            }
        }
        drawn.sort_unstable();
        assert_eq!(drawn, outcome.sample.rows);
    }
}

#[test]
fn a_run_needs_a_seed_under_a_commitment_and_warns_of_a_broken_one() {
    let (folder, _) = committed();
    assert!(refusal(&folder, &["run", "a.plan"]).contains("no seed"));
    let (status, output, messages) = folder.samplan(&["run", "a.plan", "--seed", "03920174659302817465"]);
    assert!(status == 0 && output.contains("03920174659302817465") && !messages.contains("commitment"), "{output}");
    let messages = folder.write("a.plan", PLAN.replace("40", "41")).samplan(&["run", "a.plan", "--seed", "5"]).2;
    assert!(messages.contains("the design has changed since the commitment"), "{messages}");
}
