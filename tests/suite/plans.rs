//! The shipped plans and frames.

use samplan::{Options, Plan, Session};

use crate::support::*;

#[test]
fn every_plan_matches_its_snapshot() {
    let gallery = Folder::gallery();
    let plans: Vec<_> =
        files(&gallery.path("")).into_iter().filter(|path| path.extension().unwrap() == "plan").collect();
    assert!(plans.len() >= 4);
    for path in plans {
        let outcome = succeed(Session::new(Options::new()).run(&Plan::read(&path).unwrap()));
        let warnings: String =
            outcome.warnings.iter().map(|warning| format!("\n{}: {}", warning.code, warning.message)).collect();
        let folder = root().join("plans").join(path.parent().unwrap().strip_prefix(gallery.path("")).unwrap());
        insta::with_settings!({snapshot_path => folder, prepend_module_to_snapshot => false, omit_expression => true}, {
            insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), format!("{outcome}{warnings}"));
        });
        for saved in outcome.saved.iter().filter(|_| path.parent().unwrap().ends_with("frames")) {
            let (mut made, name) = (gallery.read(&format!("frames/{saved}")), path.file_stem().unwrap().display());
            if saved.ends_with("answers.csv") {
                let respondents =
                    made.lines().filter(|line| !line.ends_with(",0,0")).map(|line| line.split(',').collect::<Vec<_>>());
                made = respondents.map(|cells| format!("{},{}\n", cells[0], cells[7])).collect();
            }
            assert!(made == gallery.read(&format!("frames/{name}.csv")), "{name}.csv is not what its plan generates");
        }
    }
}
