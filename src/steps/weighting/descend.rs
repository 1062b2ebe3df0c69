//! Handing the weights of the stages so far down to the units of a further stage.

use std::sync::Arc;

use super::weights::{Response, Weights};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::graph::{Context, Id, named_inputs, out_of_order};
use crate::sampling::weighting::{Adjustment, Descent};
use crate::sampling::{Groups, gather};
use crate::steps::design::draw::require_listed;
use crate::steps::design::drawn::Drawn;

named_inputs! {
    Stages from StagesNodes {
        above: Id<Drawn>,
        weights: Id<Weights>,
        drawn: Id<Drawn>,
    }
}

pub fn descend((): &(), Stages { above, weights: earlier, drawn }: Stages, context: &Context) -> Result<Weights> {
    earlier.require_adjusted()?;
    let number: usize = above.stages().len();
    let (Some(stage), Some(before), Some(units)) =
        (drawn.stages().get(number), above.stages().last(), above.sample.stages.last())
    else {
        return Err(out_of_order());
    };
    let elements = 0..above.sample.rows.len() as u32;
    let members = Groups::by_code(elements, units.len(), |element| units.unit_of_element[element as usize]);
    let goes_on = |&element: &u32| earlier.counts(element as usize) && earlier.is_eligible(element as usize);
    let numbers = before.design.drawn_units(units).into_iter().zip(members.iter());
    let needed: Vec<u32> =
        numbers.filter(|(_, elements)| elements.iter().any(goes_on)).map(|(number, _)| number).collect();
    require_listed(stage, &needed, "responding unit", context)?;

    let holders: &[u32] = &drawn.sample.stages[number - 1].unit_of_element;
    let parents: Vec<u32> = if stage.strata.units.listing.is_some() {
        let is_mixed = |elements: &[u32]| {
            let state = |element: u32| (earlier.values()[element as usize], earlier.is_eligible(element as usize));
            elements.iter().any(|&element| state(element) != state(elements[0]))
        };
        if members.iter().any(is_mixed) {
            let message =
                "the rows of a cluster have unlike weights, so the units that are listed within it have none to take";
            return Err(Diagnostic::new(Code::Crossing, message, "weight whole clusters, or draw from their own rows"));
        }
        holders.iter().map(|&unit| members.get(unit as usize)[0]).collect()
    } else {
        let keys = units.unit_of_element.iter().copied().zip(above.sample.rows.iter().copied());
        let places: foldhash::HashMap<(u32, u32), u32> = keys.zip(0..).collect();
        let parent = |key: (&u32, &u32)| places.get(&(*key.0, *key.1)).copied().ok_or_else(out_of_order);
        holders.iter().zip(&drawn.sample.rows).map(parent).collect::<Result<_>>()?
    };

    let mut weights: Weights = earlier.next("stage", (number + 1).to_string());
    weights.step.units_in = Some(needed.len());
    weights.is_idle = parents.iter().map(|&parent| !earlier.counts(parent as usize)).collect();
    let responses: Option<Vec<Response>> = earlier.responses.as_ref().map(|responses| gather(responses, &parents));
    weights.responses = responses.filter(|responses| responses.iter().any(|&own| own != Response::Given));
    let descent = Descent { above: above.sample.clone(), parents, design: drawn.sample.weights.clone() };
    weights.add(Adjustment::Descent(Arc::new(descent)))?;
    Ok(weights)
}
