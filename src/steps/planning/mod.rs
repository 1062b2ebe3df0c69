//! Finding a design: sizes and boxes for targets, and the search of `recommend`.

pub mod boxes;
mod candidate;
mod ranking;
pub mod recommend;
mod screening;
pub mod sizes;
mod trial;
mod verdicts;
pub mod wanted;
