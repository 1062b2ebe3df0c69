//! `inspect overlap`.

use std::sync::Arc;

use indexmap::IndexMap;

use super::roster::Roster;
use crate::diagnostic::Result;
use crate::graph::Context;
use crate::ir::{Comparison, OtherPlan};
use crate::outcome::{Inspection, Overlap};
use crate::sampling::StageSample;
use crate::sampling::variance::Listed;
use crate::steps::weighting::survey::Survey;

/// The label of each sampled unit's stratum.
fn labels(roster: &Roster<'_>, sampled: &StageSample) -> Vec<String> {
    sampled.strata.iter().flat_map(|stratum| vec![roster.label(stratum.index); stratum.units.len()]).collect()
}

pub fn overlap(comparison: &Comparison, (survey, earlier): (Survey, Arc<Survey>), _: &Context) -> Result<Inspection> {
    let Comparison { other, own_naming, other_naming } = comparison;
    let own = Roster::new(&survey, 0, own_naming[0].as_ref())?;
    let theirs = Roster::new(&earlier, 0, other_naming[0].as_ref())
        .map_err(|fault| OtherPlan::fault(&other.title, "", fault))?;
    let (own_labels, their_labels) =
        (labels(&own, &survey.drawn.sample.stages[0]), labels(&theirs, &earlier.drawn.sample.stages[0]));
    let (then, now): (Option<Vec<Option<Listed>>>, _) = (own.listed_in(&theirs), theirs.listed_in(&own));
    let blank = |label: &String| Overlap {
        label: label.clone(),
        births: then.as_ref().map(|_| 0),
        deaths: now.as_ref().map(|_| 0),
        ..Overlap::default()
    };
    let mut rows: IndexMap<String, Overlap> = survey
        .drawn
        .strata_summary()
        .into_iter()
        .map(|stratum| (stratum.label.clone(), blank(&stratum.label)))
        .collect();
    let own_strata: usize = rows.len();
    // Strata that are cut afresh have other labels, which is no move.
    let is_move = |rows: &IndexMap<String, Overlap>, from: &String, to: &String| {
        from != to && rows.get_index_of(from).is_some_and(|place| place < own_strata)
    };
    for (unit, (shared, label)) in own.shared_with(&theirs).into_iter().zip(&own_labels).enumerate() {
        let listed: Option<String> = then.as_ref().and_then(|all| Some(theirs.label(all[unit]?.stratum)));
        let before: Option<String> = shared.map(|same| their_labels[same as usize].clone()).or(listed);
        let has_moved: bool = before.as_ref().is_some_and(|before| is_move(&rows, before, label));
        let row: &mut Overlap = rows.entry(label.clone()).or_insert_with(|| blank(label));
        *(if shared.is_some() { &mut row.shared } else { &mut row.new }) += 1;
        row.births = row.births.map(|births| births + usize::from(before.is_none()));
        row.moved += usize::from(has_moved);
    }
    for (unit, _) in theirs.shared_with(&own).into_iter().enumerate().filter(|(_, shared)| shared.is_none()) {
        let listed: Option<String> = now.as_ref().and_then(|all| Some(own.label(all[unit]?.stratum)));
        let label: &String = listed.as_ref().unwrap_or(&their_labels[unit]);
        let has_moved: bool = is_move(&rows, &their_labels[unit], label);
        let row: &mut Overlap = rows.entry(label.clone()).or_insert_with(|| blank(label));
        row.dropped += 1;
        row.deaths = row.deaths.map(|deaths| deaths + usize::from(listed.is_none()));
        row.moved += usize::from(has_moved);
    }
    Ok(Inspection::Overlap { with: other.title.clone(), strata: rows.into_values().collect() })
}
