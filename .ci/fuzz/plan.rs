//! Any text is parsed, formatted and checked, or refused with an error that can be shown.

#![no_main]

use samplan::{Frame, Options, Plan, Session};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let frame: Frame = Frame::new().numbers("x", [1.0]).numbers("turnover", [2.0]).labels("region", ["N"]);
    let explained = Plan::parse(text).and_then(|plan| {
        let formatted: String = plan.formatted();
        assert_eq!(Plan::parse(&formatted).expect("a formatted plan parses").formatted(), formatted);
        Session::new(Options::new().frame(frame).forbid_files()).explain(&plan)
    });
    drop(explained.map_or_else(|error| error.to_string(), |graph| graph.to_string()));
});
