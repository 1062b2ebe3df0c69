//! A survey of areas, dwellings and one adult, with nonresponse at the last two stages. As in the field, each file is
//! made only for the units that the stage before has drawn.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use samplan::{Frame, Options, Outcome, Plan, Session};

use crate::study::Tally;

const STAGES: [&str; 4] = [
    r#"frame "areas" id=area; stratify region, urban; select systematic n=120 size=dwellings"#,
    r#"frame "listing" on area; select systematic n=25"#,
    r#"observe "households" on area, dwelling
    adjust nonresponse by design_stratum respondents=status == "complete" ineligible=status == "vacant" unknown=status == "no contact"
    frame "roster" on area, dwelling; select srs n=1"#,
    r#"observe "adults" on area, dwelling, person
    adjust nonresponse using propensity(sex, classes(age, [29, 49]), urban); trim max=5*median
    calibrate raking(cross(sex, classes(age, [29, 49])), region) totals="census""#,
];
const QUERIES: [&str; 3] =
    ["proportion of smokes", "proportion of smokes by region", "proportion of smokes by region versus=\"A\""];
const REGIONS: [&str; 4] = ["A", "B", "C", "D"];
const AREAS: usize = 480;

#[derive(Clone, Copy)]
struct Adult {
    is_female: bool,
    age: usize,
    smokes: bool,
}

/// The adults of each dwelling of each area. A vacant one has none.
type Country = Vec<Vec<Vec<Adult>>>;

fn is_urban(area: usize) -> bool {
    !area.is_multiple_of(3)
}

fn country() -> Country {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut areas = Country::new();
    for area in 0..AREAS {
        let habit = 0.15 + 0.03 * (area % 4) as f64 + random.random_range(0.0..0.2);
        let mut dwellings = Vec::new();
        for _ in 0..random.random_range(40..110) {
            let count = [0, 1, 1, 1, 2, 2, 2, 2, 2, 3, 4][random.random_range(0..11)];
            let habit = habit * random.random_range(0.3..1.7);
            let adult = |_| {
                let (is_female, age) = (random.random_bool(0.5), random.random_range(18..80));
                Adult {
                    is_female,
                    age,
                    smokes: random
                        .random_bool(habit * if is_female { 0.8 } else { 1.0 } + if age < 30 { 0.1 } else { 0.0 }),
                }
            };
            dwellings.push((0..count).map(adult).collect());
        }
        areas.push(dwellings);
    }
    areas
}

/// With the columns `area`, `dwelling` and `person`, as far as the keys go.
fn keyed(keys: &[Vec<usize>]) -> Frame {
    let names = ["area", "dwelling", "person"].into_iter().take(keys[0].len()).enumerate();
    names.fold(Frame::new(), |frame, (place, name)| frame.numbers(name, keys.iter().map(|key| key[place] as f64)))
}

fn sex(adult: Adult) -> &'static str {
    if adult.is_female { "f" } else { "m" }
}

fn census(country: &Country) -> Frame {
    let mut counts: BTreeMap<(&str, String), f64> = BTreeMap::new();
    for (area, dwellings) in country.iter().enumerate() {
        for &adult in dwellings.iter().flatten() {
            let ages = ["18-29", "30-49", "50+"][usize::from(adult.age > 29) + usize::from(adult.age > 49)];
            *counts.entry(("sex:age", format!("{}:{ages}", sex(adult)))).or_default() += 1.0;
            *counts.entry(("region", REGIONS[area % 4].to_owned())).or_default() += 1.0;
        }
    }
    let frame = Frame::new().labels("variable", counts.keys().map(|key| key.0));
    frame.labels("level", counts.keys().map(|key| &key.1)).numbers("total", counts.values().copied())
}

fn survey(country: &Country, census: &Frame, seed: u64, method: &str) -> Outcome {
    let mut random = ChaCha8Rng::seed_from_u64(seed + 1);
    let run = |options: &Options, stages: usize, more: &str| {
        let plan = Plan::parse(&format!("{}\n{more}", STAGES[..stages].join("\n"))).unwrap();
        Session::new(options.clone()).run(&plan).unwrap_or_else(|error| panic!("{error}"))
    };
    let drawn = |options: &Options, stages: usize, keys: &[Vec<usize>]| -> Vec<Vec<usize>> {
        run(options, stages, "").sample.rows.iter().map(|&row| keys[row].clone()).collect()
    };
    let within = |above: &[Vec<usize>], count: &dyn Fn(&[usize]) -> usize| -> Vec<Vec<usize>> {
        above.iter().flat_map(|key| (0..count(key)).map(move |number| [&key[..], &[number]].concat())).collect()
    };
    let keys: Vec<Vec<usize>> = (0..AREAS).map(|area| vec![area]).collect();
    let areas = keyed(&keys).labels("region", (0..AREAS).map(|area| REGIONS[area % 4]));
    let areas = areas.numbers("urban", (0..AREAS).map(|area| f64::from(is_urban(area))));
    let areas = areas.numbers("dwellings", (0..AREAS).map(|area| (country[area].len() + area * 7 % 13) as f64));
    let options = Options::new().seed(seed).table("areas", areas).table("census", census.clone());

    let listing = within(&drawn(&options, 1, &keys), &|key| country[key[0]].len());
    let options = options.table("listing", keyed(&listing));
    let visited = drawn(&options, 2, &listing);
    let mut status = |key: &Vec<usize>| match (
        random.random_bool(0.08),
        random.random_bool(if is_urban(key[0]) { 0.3 } else { 0.15 }),
    ) {
        (true, _) => "no contact",
        _ if country[key[0]][key[1]].is_empty() => "vacant",
        (_, true) => "refused",
        _ => "complete",
    };
    let statuses: Vec<&str> = visited.iter().map(&mut status).collect();
    let complete: Vec<Vec<usize>> =
        visited.iter().zip(&statuses).filter(|pair| *pair.1 == "complete").map(|pair| pair.0.clone()).collect();

    let adult = |key: &Vec<usize>| country[key[0]][key[1]][key[2]];
    let roster = within(&complete, &|key| country[key[0]][key[1]].len());
    let people = keyed(&roster)
        .labels("sex", roster.iter().map(adult).map(sex))
        .numbers("age", roster.iter().map(|key| adult(key).age as f64));
    let options = options.table("households", keyed(&visited).labels("status", statuses)).table("roster", people);
    let mut answering = drawn(&options, 3, &roster);
    answering.retain(|key| {
        let logit = 0.9 + 0.5 * f64::from(adult(key).is_female)
            - 0.8 * f64::from(adult(key).age < 30)
            - 0.3 * f64::from(is_urban(key[0]));
        random.random_bool(1.0 / (1.0 + (-logit).exp()))
    });
    let answers = keyed(&answering).numbers("smokes", answering.iter().map(|key| f64::from(adult(key).smokes)));
    run(&options.table("adults", answers), 4, &QUERIES.map(|query| format!("estimate {query} {method}")).join("\n"))
}

pub fn study(draws: u64, method: &str) -> Vec<(&'static str, Tally)> {
    let country = country();
    let share = |areas: Vec<usize>| {
        let adults: Vec<&Adult> = areas.iter().flat_map(|&area| country[area].iter().flatten()).collect();
        adults.iter().filter(|adult| adult.smokes).count() as f64 / adults.len() as f64
    };
    let regions: Vec<f64> = (0..4).map(|region| share((region..AREAS).step_by(4).collect())).collect();
    let mut truths = vec![(0, share((0..AREAS).collect()))];
    truths.extend(
        regions.iter().map(|&truth| (1, truth)).chain(regions[1..].iter().map(|truth| (2, truth - regions[0]))),
    );
    let census = census(&country);
    let outcomes: Vec<_> =
        (1..=draws).into_par_iter().map(|seed| survey(&country, &census, seed, method).estimates).collect();
    let mut tallies = [Tally::default(); 3];
    for (row, &(query, truth)) in outcomes.iter().flat_map(|rows| rows.iter().zip(&truths)) {
        tallies[query].add(row.ci.is_some_and(|[low, high]| low <= truth && truth <= high), row.caution.is_some());
    }
    QUERIES.into_iter().zip(tallies).collect()
}
