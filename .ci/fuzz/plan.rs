//! Any text is parsed, formatted, checked and run, or refused with an error that can be shown.

#![no_main]

#[path = "../../tests/suite/exercise.rs"]
mod exercise;

// The text stands alone, and in place of some words of a plan that is likely to run.
libfuzzer_sys::fuzz_target!(|input: ([u8; 11], u8, u8, &str)| {
    let (choices, start, length, text) = input;
    let plan: String = exercise::composed(&choices);
    let mut words: Vec<&str> = plan.split_inclusive([' ', '\n', '(', '=']).collect();
    let start: usize = words.len().min(start.into());
    words.splice(start..words.len().min(start + usize::from(length % 3)), [text]);
    exercise::exercise(&words.concat());
    exercise::exercise(text);
});
