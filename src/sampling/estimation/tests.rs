//! The quick ways to many domains and many replicates, against the plain ones.

use std::sync::Arc;

use super::*;
use crate::sampling::sample::Entry;
use crate::sampling::testing::{assert_close, stream};
use crate::sampling::variance::{Lonely, Method, Recipe, Replication, Shortcut};
use crate::sampling::weighting::{Adjustment, Calibration, Distance, Nonresponse, Propensity, Term, Weighted};
use crate::sampling::{Draw, Groups, Sample, SampledStratum, StageSample};

const COUNT: usize = 1_200;

fn uniforms(seed: u64) -> Vec<f64> {
    let mut random = stream(seed);
    (0..COUNT).map(|_| random.uniform()).collect()
}

fn codes(seed: u64, levels: usize) -> Vec<u32> {
    uniforms(seed).iter().map(|u| (u * levels as f64) as u32).collect()
}

/// Four strata of elements, or of clusters of five with their elements as a second stage.
fn sample(is_clustered: bool) -> Sample {
    let stage = |strata: usize, each: usize, is_first: bool, probabilities: &dyn Fn(usize) -> f64| StageSample {
        strata: Vec::from_iter((0..strata).map(|index| SampledStratum {
            index,
            parent: if is_first { 0 } else { index },
            units: index * each..(index + 1) * each,
            population: each as f64 / probabilities(index * each),
        })),
        probabilities: (0..strata * each).map(probabilities).collect(),
        ..StageSample::default()
    };
    let stages = if is_clustered {
        vec![stage(4, 60, true, &|unit| 0.1 + (unit % 7) as f64 / 20.0), stage(240, 5, false, &|_| 0.5)]
    } else {
        vec![stage(4, 300, true, &|unit| 0.1 * (1 + unit / 300) as f64)]
    };
    Sample::nested((0..COUNT as u32).collect(), (0..COUNT as u32).collect(), stages)
}

fn recipe(sample: &Sample, method: Method, replication: Option<Replication>) -> Recipe {
    Recipe { methods: vec![method; sample.stages.len()], lonely: Lonely::Refuse, replication, is_named: true }
}

fn rule() -> IntervalRule {
    IntervalRule { level: 0.95, side: Side::Both, degrees: Degrees::Counted, form: None }
}

fn calibration(size: f64, has_amount: bool, is_relative: bool) -> Adjustment {
    let mut terms = vec![Term::Categories(codes(1, 3), 3), Term::Categories(codes(2, 2), 2)];
    let mut totals = vec![1.0, 0.3, 0.3, 0.4, 0.55, 0.45];
    if has_amount {
        terms.push(Term::Numbers(uniforms(3)));
        totals.push(0.52);
    }
    Adjustment::Calibration(Arc::new(Calibration {
        terms,
        totals: totals.iter().map(|share| share * size).collect(),
        is_relative,
        is_to_first_phase: false,
        distance: Distance::Raking,
        bounds: [f64::MIN, f64::MAX],
        households: None,
    }))
}

fn responded() -> Vec<bool> {
    (0..COUNT).map(|element| element % 4 > 0).collect()
}

fn classes() -> Adjustment {
    Adjustment::Nonresponse(Arc::new(Nonresponse { classes: codes(5, 3), responded: responded(), count: 3 }))
}

#[test]
fn the_shortcut_gives_the_variance_of_all_the_residuals() {
    let terms = vec![Term::Numbers(uniforms(6))];
    let model = Propensity { terms, is_asked: vec![true; COUNT], responded: responded(), classes: None };
    let model = Adjustment::Propensity(Arc::new(model));
    let y: Vec<f64> = uniforms(3).iter().zip(uniforms(7)).map(|(x, noise)| 5.0 * x + noise.powi(4)).collect();
    for (is_clustered, method) in [(false, Method::Taylor), (false, Method::Independent), (true, Method::Brewer)] {
        let sample = sample(is_clustered);
        let size = 1.1 * sample.weights.iter().sum::<f64>();
        for chain in [
            vec![calibration(size, true, false)],
            vec![classes(), calibration(size, true, true)],
            vec![model.clone(), calibration(size, false, false), calibration(size, true, false)],
        ] {
            let weighted = Weighted::new(&chain, sample.weights.clone()).unwrap();
            let recipe = recipe(&sample, method, None);
            let procedure = Procedure::new(None, None, &recipe, rule());
            let mut analysis = procedure.analysis(&sample, &weighted);
            procedure.add_variance(&mut analysis, Draw::real(1)).unwrap();
            let analysis::Variance { estimator, levels, .. } = analysis.variance.as_ref().unwrap();
            let shortcut = Shortcut::new(estimator, levels, &weighted).unwrap();
            let entries = |is_inside: &dyn Fn(usize) -> bool, value: &dyn Fn(usize) -> f64| -> Vec<Entry> {
                let members = (0..COUNT).filter(|&k| is_inside(k) && weighted.weights[k] != 0.0);
                members.map(|k| (k as u32, weighted.weights[k] * value(k))).collect()
            };
            let domains = codes(8, 30);
            for domain in 0..30 {
                let entries = entries(&|k| domains[k] == domain, &|k| y[k]);
                let quick = shortcut.parts(estimator, levels, &entries).unwrap();
                let plain = levels.parts(estimator, &weighted.residuals(&entries));
                assert_eq!(quick.responses.len(), plain.responses.len());
                for (quick, plain) in
                    [(&quick.design, &plain.design)].into_iter().chain(quick.responses.iter().zip(&plain.responses))
                {
                    assert_close(quick.variance, plain.variance, 1e-11);
                    assert!((quick.skewness() - plain.skewness()).abs() < 0.04, "{quick:?} {plain:?}");
                    assert_close(quick.effective_degrees(), plain.effective_degrees(), 0.25);
                }
            }
            // A calibrated total has no variance but for rounding, and half a class has much of its own outside.
            let class = codes(1, 3);
            assert!(
                chain.len() == 2 || shortcut.parts(estimator, levels, &entries(&|k| class[k] == 0, &|_| 1.0)).is_none()
            );
            assert!(shortcut.parts(estimator, levels, &entries(&|k| class[k] == 0 && k % 2 == 0, &|_| 1.0)).is_none());
        }
    }
}

#[test]
fn replicates_by_cells_are_those_by_elements() {
    let (y, x) = (uniforms(9), uniforms(10));
    // The last domain lies within one cluster, and so has no mean in one replicate of the jackknife.
    let mut places = codes(8, 3);
    places[..5].fill(3);
    for is_clustered in [false, true] {
        let sample = sample(is_clustered);
        let size = 1.1 * sample.weights.iter().sum::<f64>();
        for (chain, replication) in [
            (vec![], Replication::Jackknife),
            (vec![classes(), calibration(size, false, false)], Replication::Jackknife),
            (vec![classes(), calibration(size, false, true)], Replication::Bootstrap(20)),
        ] {
            let weighted = Weighted::new(&chain, sample.weights.clone()).unwrap();
            let recipe = recipe(&sample, Method::Brewer, Some(replication));
            let mut procedure = Procedure::new(None, None, &recipe, rule());
            // It has room for some of the replicates only.
            procedure.shelf = Some(Arc::new(Shelf::with_room(80_000)));
            let mut analysis = procedure.analysis(&sample, &weighted);
            procedure.add_variance(&mut analysis, Draw::real(1)).unwrap();
            let variance = analysis.variance.as_ref().unwrap();
            let replicates = variance.replicates.as_ref().unwrap();
            let weights = |replicate| weighted.replicate(&sample, replicates.weights(replicate)).unwrap();
            let weights: Vec<Vec<f64>> = (0..replicates.len()).map(weights).collect();
            let carriers = (0..COUNT as u32).filter(|&k| weighted.weights[k as usize] != 0.0);
            let members = Groups::by_code(carriers, 4, |k| places[k as usize]);
            let domain = |elements| Domain { elements, population: 900.0, auxiliary: 400.0, is_enumerated: false };
            let domains: Vec<Domain<'_>> = members.iter().map(domain).collect();
            let mut undefined = 0;
            for (statistic, estimator, denominators) in [
                (Statistic::Mean, Estimator::Hajek, &[][..]),
                (Statistic::Total, Estimator::Ht, &[]),
                (Statistic::Ratio, Estimator::Ht, &x),
                (Statistic::Mean, Estimator::Difference, &x),
            ] {
                let target = Target {
                    statistic,
                    estimator,
                    values: &y,
                    denominators,
                    books: &[],
                    smooth: None,
                    sizes: &[],
                    known: Known::No,
                    is_quantile_share: false,
                };
                let found = analysis.replicated(target, &domains).unwrap();
                assert_eq!(found.len(), weights.len());
                for (found, weights) in found.iter().zip(&weights) {
                    for (&found, &domain) in found.iter().zip(&domains) {
                        match linear::value(target, domain, weights) {
                            Some(plain) => assert_close(found, plain, 1e-9),
                            None => assert!(found.is_nan()),
                        }
                        undefined += usize::from(found.is_nan());
                    }
                }
            }
            assert!(variance.shelf.cells.get().unwrap().is_some());
            assert_eq!(undefined, if is_clustered && replication == Replication::Jackknife { 2 } else { 0 });
        }
    }
}

#[test]
fn a_weight_that_bounds_hold_at_zero_counts_in_the_replicates_that_lift_it() {
    let sample = sample(true);
    let size = sample.weights.iter().sum::<f64>();
    let (first, second) = (codes(1, 10), codes(2, 8));
    let shares = |levels: usize| (1..=levels).map(move |own| 2.0 * own as f64 / (levels * (levels + 1)) as f64);
    let chain = [Adjustment::Calibration(Arc::new(Calibration {
        terms: vec![Term::Categories(first.clone(), 10), Term::Categories(second.clone(), 8)],
        totals: [1.0].into_iter().chain(shares(10)).chain(shares(8)).map(|share| share * size).collect(),
        is_relative: false,
        is_to_first_phase: false,
        distance: Distance::Linear,
        bounds: [0.0, 5.0],
        households: None,
    }))];
    let weighted = Weighted::new(&chain, sample.weights.clone()).unwrap();
    let recipe = recipe(&sample, Method::Brewer, Some(Replication::Jackknife));
    let procedure = Procedure::new(None, None, &recipe, rule());
    let mut analysis = procedure.analysis(&sample, &weighted);
    procedure.add_variance(&mut analysis, Draw::real(1)).unwrap();
    let replicates = analysis.variance.as_ref().unwrap().replicates.as_ref().unwrap();
    // Each cell is a domain, so that some have no weight at all.
    let members = Groups::by_code(0..COUNT as u32, 80, |k| 8 * first[k as usize] + second[k as usize]);
    let domain = |elements| Domain { elements, population: 900.0, auxiliary: 400.0, is_enumerated: false };
    let domains: Vec<Domain<'_>> = members.iter().map(domain).collect();
    let target = Target {
        statistic: Statistic::Mean,
        estimator: Estimator::Hajek,
        values: &uniforms(9),
        denominators: &[],
        books: &[],
        smooth: None,
        sizes: &[],
        known: Known::No,
        is_quantile_share: false,
    };
    let mut lifted = 0;
    for (replicate, found) in analysis.replicated(target, &domains).unwrap().iter().enumerate() {
        let weights = weighted.replicate(&sample, replicates.weights(replicate)).unwrap();
        lifted += weights.iter().zip(&weighted.weights).filter(|pair| *pair.0 > 0.0 && *pair.1 == 0.0).count();
        for (&found, &domain) in found.iter().zip(&domains) {
            match linear::value(target, domain, &weights) {
                Some(plain) => assert_close(found, plain, 1e-9),
                None => assert!(found.is_nan()),
            }
        }
    }
    assert!(lifted > 0 && analysis.variance.as_ref().unwrap().shelf.cells.get().unwrap().is_some());
}
