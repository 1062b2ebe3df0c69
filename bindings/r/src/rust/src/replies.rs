//! What a job says, as lists for R.

use samplan::{Diagnostic, HandedStage, Handover};
use samplan_host::{Answer, Fault, Reply, Wanted};

use crate::columns;
use crate::value::Value;

pub fn wanted(wanted: &Wanted) -> Value {
    let rows = wanted.rows.as_ref().map(|rows| Value::positions(rows.iter().map(|&row| Some(row as usize))));
    Value::record([
        ("table", Value::text(wanted.table.as_deref())),
        ("column", Value::positions([Some(wanted.column)])),
        ("rows", rows.unwrap_or(Value::Null)),
    ])
}

/// The columns of a data frame.
fn diagnostics(all: &[Diagnostic]) -> Value {
    let place = |number: Option<usize>| i32::try_from(number?).ok();
    Value::record([
        ("code", Value::texts(all.iter().map(|diagnostic| diagnostic.code.as_str()))),
        ("message", Value::texts(all.iter().map(|diagnostic| &diagnostic.message))),
        ("help", Value::texts(all.iter().map(|diagnostic| &diagnostic.help))),
        ("line", Value::Integers(all.iter().map(|diagnostic| place(diagnostic.line)).collect())),
        ("column", Value::Integers(all.iter().map(|diagnostic| place(diagnostic.column)).collect())),
        ("file", Value::texts(all.iter().map(|diagnostic| diagnostic.file().unwrap_or_default()))),
    ])
}

pub fn fault(fault: Fault) -> Value {
    Value::record([("text", Value::texts([fault.text])), ("diagnostics", diagnostics(&fault.diagnostics))])
}

pub fn reply(reply: Reply) -> savvy::Result<Value> {
    let warnings: Vec<Diagnostic> = reply.warnings.iter().map(|notice| notice.diagnostic.clone()).collect();
    Ok(Value::record([
        ("answer", answer(reply.answer)?),
        ("warnings", diagnostics(&warnings)),
        ("texts", Value::texts(reply.warnings.into_iter().map(|notice| notice.text))),
    ]))
}

fn answer(answer: Answer) -> savvy::Result<Value> {
    Ok(match answer {
        Answer::Nothing => Value::Null,
        Answer::Text(text) => Value::texts([text]),
        Answer::Results(results) => Value::record([
            ("seed", Value::text(results.outcome().seed.map(|seed| seed.to_string()))),
            ("size", Value::Reals(vec![results.outcome().sample.rows.len() as f64])),
            ("native", Value::Results(results)),
        ]),
        Answer::Table(frame) => columns::to_r(&frame)?,
        Answer::Covariances(covariances) => Value::record([
            ("rows", Value::positions(covariances.rows.map(Some))),
            ("values", Value::Reals(covariances.matrix.concat())),
        ]),
        Answer::Handover(design) => handover(design),
    })
}

fn stage(stage: HandedStage) -> Value {
    let numbered = |numbers: &[u32]| Value::positions(numbers.iter().map(|&number| Some(number as usize)));
    Value::record([
        ("strata", numbered(&stage.strata)),
        ("units", numbered(&stage.units)),
        ("populations", stage.populations.map_or(Value::Null, Value::Reals)),
    ])
}

fn handover(design: Handover) -> Value {
    let missing =
        design.missing.into_iter().map(|gaps| (gaps.column, Value::positions(gaps.rows.into_iter().map(Some))));
    let levels = design.ordered.into_iter().map(|ordered| (ordered.column, Value::texts(ordered.levels)));
    Value::record([
        ("missing", Value::Record(missing.collect())),
        ("levels", Value::Record(levels.collect())),
        ("weights", Value::Reals(design.weights)),
        ("inside", Value::Flags(design.is_inside.into_iter().map(Some).collect())),
        ("stages", Value::List(design.stages.into_iter().map(stage).collect())),
        ("scales", Value::Reals(design.replicates.iter().map(|replicate| replicate.scale).collect())),
        ("replicates", Value::Reals(design.replicates.into_iter().flat_map(|replicate| replicate.weights).collect())),
        ("degrees", Value::Reals(design.degrees.iter().map(|&degrees| degrees as f64).collect())),
    ])
}
