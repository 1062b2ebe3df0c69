//! Any file is read, in each way that a plan can use a column, or refused with an error that can be shown.

#![no_main]

use std::path::PathBuf;

use samplan::{Options, Plan, Session};

const PLANS: [&str; 4] = [
    "frame \"f\" id=id; stratify region",
    "frame \"f\"; order by born; select systematic n=N; estimate mean of x missing=drop",
    "frame \"f\" decimal=\",\" skip=1 missing=[\"?\", 9]; derive z = x",
    "frame \"f\"; stratify x; assert N > 0",
];

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    let folder: PathBuf = std::env::temp_dir().join(format!("samplan-fuzz-{}", std::process::id()));
    std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(folder.join("f"), content)).expect("a temporary file");
    let mut session: Session = Session::new(Options::new().seed(1).frame_file(folder.join("f")));
    for plan in PLANS {
        let result = session.run(&Plan::parse(plan).expect("a sound plan"));
        drop(result.map_or_else(|error| error.to_string(), |outcome| outcome.to_string()));
    }
});
