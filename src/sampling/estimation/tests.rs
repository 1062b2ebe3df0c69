//! Linearisation against replicates, and the quick ways to many domains and many replicates against the plain ones.

use std::sync::Arc;

use super::*;
use crate::catalogue::{CalibrationName, EstimatorName, StatisticName};
use crate::sampling::groups::gather;
use crate::sampling::pipeline::{Derivative, FittedStep, Output, Resampling, State, Step, StepError};
use crate::sampling::sparse::Entry;
use crate::sampling::statistics::{Kind, KnownTotals, Linear, Statistic, named};
use crate::sampling::testing::{adjusted, assert_close, stream};
use crate::sampling::variance::{Influence, Lonely, Method, Recipe, Replication, SurveyVariance};
use crate::sampling::weighting::{Calibration, Nonresponse, Propensity, Term, Trimming};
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

fn replicating(sample: &Sample, replication: Replication, cache: ReplicateCache) -> Procedure<'static> {
    let rule = IntervalRule { level: 0.95, side: Side::Both, degrees: Degrees::Counted, form: None };
    let recipes = vec![recipe(sample, Method::Brewer, Some(replication))];
    Procedure { cache: Some(Arc::new(cache)), ..Procedure::new(recipes, rule) }
}

fn calibration(size: f64, has_amount: bool, is_relative: bool) -> Arc<dyn Step> {
    let mut terms = vec![Term::Categories(codes(1, 3), 3), Term::Categories(codes(2, 2), 2)];
    let mut totals = vec![1.0, 0.3, 0.3, 0.4, 0.55, 0.45];
    if has_amount {
        terms.push(Term::Numbers(uniforms(3)));
        totals.push(0.52);
    }
    let linear = Calibration::linear(terms, totals.iter().map(|share| share * size).collect());
    Arc::new(Calibration { is_relative, distance: CalibrationName::Raking, bounds: [f64::MIN, f64::MAX], ..linear })
}

fn responded() -> Vec<bool> {
    (0..COUNT).map(|element| element % 4 > 0).collect()
}

fn classes() -> Arc<dyn Step> {
    Arc::new(Nonresponse { classes: codes(5, 3), responded: responded(), count: 3 })
}

#[test]
fn the_fast_terms_give_the_variance_of_all_the_residuals() {
    let terms = vec![Term::Numbers(uniforms(6))];
    let model = Arc::new(Propensity { terms, is_asked: vec![true; COUNT], responded: responded(), classes: None });
    let trimming = Arc::new(Trimming { groups: codes(4, 2), count: 2, bounds: Arc::new(|mean, _| [0.0, 1.3 * mean]) });
    let y: Vec<f64> = uniforms(3).iter().zip(uniforms(7)).map(|(x, noise)| 5.0 * x + noise.powi(4)).collect();
    for (is_clustered, method) in [(false, Method::Taylor), (false, Method::Independent), (true, Method::Brewer)] {
        let sample = sample(is_clustered);
        let size = 1.1 * sample.weights.iter().sum::<f64>();
        for chain in [
            vec![calibration(size, true, false)],
            vec![classes(), calibration(size, true, true)],
            vec![classes(), trimming.clone(), calibration(size, true, false), trimming.clone()],
            vec![model.clone(), calibration(size, false, false), calibration(size, true, false)],
        ] {
            let pipeline = adjusted(&sample, &chain).unwrap();
            let [plain, mut fast] = [(); 2].map(|()| {
                SurveyVariance::new(&pipeline, &[recipe(&sample, method, None)], None, Draw::real(1)).unwrap()
            });
            fast.expect_domains(COUNT);
            let weights = pipeline.weights();
            let influence = |is_inside: &dyn Fn(usize) -> bool, value: &dyn Fn(usize) -> f64| {
                let members = (0..COUNT).filter(|&k| is_inside(k) && weights[k] != 0.0);
                Influence {
                    entries: members.map(|k| (k as u32, weights[k] * value(k))).collect(),
                    ..Influence::default()
                }
            };
            // The fast terms leave the fitted values out of the residuals.
            let is_fast = |influence: &Influence| fast.measure(influence).last_residuals(&fast).len() < COUNT / 2;
            let domains = codes(8, 30);
            for domain in 0..30 {
                let influence = influence(&|k| domains[k] == domain, &|k| y[k]);
                assert!(is_fast(&influence));
                let [quick, slow] = [&fast, &plain].map(|survey| survey.measure(&influence).variance);
                assert_eq!(quick.responses.len(), slow.responses.len());
                let designs = [(&quick.phases[0].design, &slow.phases[0].design)];
                for (quick, slow) in designs.into_iter().chain(quick.responses.iter().zip(&slow.responses)) {
                    assert_close(quick.variance, slow.variance, 1e-11);
                    assert!((quick.skewness() - slow.skewness()).abs() < 0.04, "{quick:?} {slow:?}");
                    assert_close(quick.effective_degrees(), slow.effective_degrees(), 0.25);
                }
            }
            // A calibrated total has no variance but for rounding, and half a class has much of its own outside.
            let class = codes(1, 3);
            assert!(chain.len() % 2 == 0 || !is_fast(&influence(&|k| class[k] == 0, &|_| 1.0)));
            assert!(!is_fast(&influence(&|k| class[k] == 0 && k % 2 == 0, &|_| 1.0)));
        }
    }
}

/// Holds each replicate's estimates against those from its weights, and returns how many of them are undefined.
#[track_caller]
fn check_replicates(analysis: &Analysis<'_>, statistic: Linear, variables: &[Vec<f64>], members: &Groups) -> usize {
    let totals = KnownTotals { size: 900.0, auxiliary: 400.0 };
    let domains = Vec::from_iter(members.iter().map(|elements| Domain { elements, totals, is_enumerated: false }));
    let question = Question::new(&statistic, variables);
    let units = Vec::from_iter(
        domains.iter().map(|&domain| question.units(domain, analysis.pipeline.weights(), &[], &[], false)),
    );
    let found = analysis.replicated(question, &domains, &units).unwrap();
    assert_eq!(found.len(), analysis.replicate_count());
    for (found, weights) in found.iter().zip(replicate_weights(analysis)) {
        for (&found, &domain) in found.iter().zip(&domains) {
            match statistic.value(&question.units(domain, &weights, &[], &[], false))[0] {
                plain if plain.is_finite() => assert_close(found, plain, 1e-9),
                _ => assert!(!found.is_finite()),
            }
        }
    }
    assert!(analysis.variance.as_ref().unwrap().cache.cells.get().unwrap().is_some());
    found.iter().flatten().filter(|figure| !figure.is_finite()).count()
}

fn replicate_weights(analysis: &Analysis<'_>) -> Vec<Vec<f64>> {
    let replicates = analysis.variance.as_ref().unwrap().survey.replicates.as_ref().unwrap();
    let weights = |replicate| analysis.pipeline.replicate(&replicates.resampling(replicate)).unwrap().weights;
    (0..replicates.len()).map(weights).collect()
}

#[test]
fn replicates_by_cells_are_those_by_elements() {
    let variables = [uniforms(9), uniforms(10)];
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
            let pipeline = adjusted(&sample, &chain).unwrap();
            // The cache has room for some of the replicates only.
            let procedure = replicating(&sample, replication, ReplicateCache::with_room(80_000));
            let mut analysis = Analysis::new(&pipeline);
            analysis.add_variance(&procedure, Draw::real(1)).unwrap();
            let carriers = (0..COUNT as u32).filter(|&k| pipeline.weights()[k as usize] != 0.0);
            let members = Groups::by_code(carriers, 4, |k| places[k as usize]);
            let mut undefined = 0;
            for (kind, estimator) in [
                (Kind::Mean, EstimatorName::Hajek),
                (Kind::Total, EstimatorName::Ht),
                (Kind::Ratio, EstimatorName::Ht),
                (Kind::Mean, EstimatorName::Difference),
            ] {
                undefined += check_replicates(&analysis, Linear { kind, estimator }, &variables, &members);
            }
            assert_eq!(undefined, if is_clustered && replication == Replication::Jackknife { 2 } else { 0 });
        }
    }
}

#[test]
fn a_weight_that_bounds_hold_at_zero_counts_in_the_replicates_that_lift_it() {
    let sample = sample(true);
    let size = sample.weights.iter().sum::<f64>();
    let (first, second) = (codes(1, 10), codes(2, 8));
    let shares = |levels: usize| (1..=levels).map(move |level| 2.0 * level as f64 / (levels * (levels + 1)) as f64);
    let terms = vec![Term::Categories(first.clone(), 10), Term::Categories(second.clone(), 8)];
    let totals: Vec<f64> = [1.0].into_iter().chain(shares(10)).chain(shares(8)).map(|share| share * size).collect();
    let chain: [Arc<dyn Step>; 1] =
        [Arc::new(Calibration { bounds: [0.0, 5.0], ..Calibration::linear(terms, totals) })];
    let pipeline = adjusted(&sample, &chain).unwrap();
    let procedure = replicating(&sample, Replication::Jackknife, ReplicateCache::default());
    let mut analysis = Analysis::new(&pipeline);
    analysis.add_variance(&procedure, Draw::real(1)).unwrap();
    // Each cell is a domain, so that some have no weight at all.
    let members = Groups::by_code(0..COUNT as u32, 80, |k| 8 * first[k as usize] + second[k as usize]);
    check_replicates(&analysis, Linear { kind: Kind::Mean, estimator: EstimatorName::Hajek }, &[uniforms(9)], &members);
    let is_lifted =
        |weights: &Vec<f64>| weights.iter().zip(pipeline.weights()).any(|pair| *pair.0 > 0.0 && *pair.1 == 0.0);
    assert!(replicate_weights(&analysis).iter().any(is_lifted));
}

/// A step that gives each missing value the mean of the others. Once it is fitted, it has their influence on that mean.
struct MeanImputation(Vec<f64>, Vec<f64>);

impl MeanImputation {
    fn impute(&self, state: &mut State) -> Vec<f64> {
        let known = || self.0.iter().zip(&state.weights).map(|(&y, &w)| if y.is_nan() { (0.0, 0.0) } else { (y, w) });
        let size: f64 = known().map(|(_, w)| w).sum();
        let mean: f64 = known().map(|(y, w)| w * y / size).sum();
        let influence = known().map(|(y, w)| w * (y - mean) / size).collect();
        state.values.push(self.0.iter().map(|&y| if y.is_nan() { mean } else { y }).collect());
        influence
    }
}

impl Step for MeanImputation {
    fn fit(self: Arc<Self>, state: &mut State) -> Result<Arc<dyn FittedStep>, StepError> {
        Ok(Arc::new(Self(self.0.clone(), self.impute(state))))
    }

    fn at(&self, elements: &[u32]) -> Arc<dyn Step> {
        Arc::new(Self(gather(&self.0, elements), Vec::new()))
    }
}

impl FittedStep for MeanImputation {
    fn repeat(&self, state: &mut State, _: Resampling<'_>) -> Result<(), StepError> {
        self.impute(state);
        Ok(())
    }
}

impl Derivative for MeanImputation {
    fn width(&self) -> usize {
        1
    }

    fn solve(&self, sums: &[f64]) -> Vec<f64> {
        sums.to_vec()
    }

    fn height(&self, output: Output) -> usize {
        if matches!(output, Output::Weight | Output::Value) { self.0.len() } else { 0 }
    }

    fn writes(&self, output: Output, element: usize, row: &mut Vec<Entry>) {
        row.push((0, if output == Output::Value { self.0[element].is_nan().into() } else { self.1[element] }));
    }
}

#[test]
fn a_step_that_changes_values_reaches_the_variance_by_linearisation_and_by_replicates() {
    let sample = sample(false);
    let y = [Vec::from_iter(uniforms(9).into_iter().zip(codes(11, 2)).map(|(y, code)| [y, f64::NAN][code as usize]))];
    let imputation = Arc::new(MeanImputation(y[0].clone(), Vec::new()));
    let chain = [classes(), imputation, calibration(sample.weights.iter().sum(), true, false)];
    let pipeline = adjusted(&sample, &chain).unwrap();
    let elements = Vec::from_iter((0..COUNT as u32).filter(|&k| pipeline.weights()[k as usize] != 0.0));
    let domain =
        Domain { elements: &elements, totals: KnownTotals { size: 1.0, auxiliary: 1.0 }, is_enumerated: false };
    let variance = |question: Question<'_>, replication: Option<Replication>| {
        let mut procedure = replicating(&sample, Replication::Jackknife, ReplicateCache::default());
        procedure.recipes[0].replication = replication;
        let mut analysis = Analysis::new(&pipeline);
        analysis.add_variance(&procedure, Draw::real(1)).unwrap();
        analysis.estimates(question, &[domain]).unwrap()[0][0].as_ref().unwrap().precision.unwrap().variance
    };
    for name in [StatisticName::Mean, StatisticName::Gini] {
        let statistic = named(name, EstimatorName::Hajek, &[], 0).unwrap();
        let question = Question { changed: &[Some(0)], ..Question::new(&*statistic, &y) };
        let linearised = variance(question, None);
        assert_close(linearised, variance(question, Some(Replication::Jackknife)), 0.02);
        // With half the values missing, a mean that takes them as observed has a quarter of the variance.
        let naive = variance(Question::new(&*statistic, &pipeline.state.values), None);
        assert!(name != StatisticName::Mean || (3.5..4.5).contains(&(linearised / naive)), "{linearised} {naive}");
    }
}
