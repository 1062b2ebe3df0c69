use super::*;
use crate::sampling::moments::Moments;
use crate::sampling::testing::{stream, subsets};

fn skewed(units: usize, seed: u64, scale: f64) -> Vec<f64> {
    let mut random = stream(seed);
    let mut values: Vec<f64> = (0..units).map(|_| (scale * random.normal().exp()).round()).collect();
    values.sort_by(f64::total_cmp);
    values
}

/// Every way to cut a group, as its strata.
fn all_cuts(values: &[f64], strata: usize) -> Vec<Vec<&[f64]>> {
    let places: Vec<usize> = (1..values.len()).filter(|&at| values[at - 1] < values[at]).collect();
    let ends = |chosen: Vec<u32>| {
        [vec![0], chosen.iter().map(|&at| places[at as usize]).collect(), vec![values.len()]].concat()
    };
    subsets(places.len(), strata - 1)
        .into_iter()
        .map(|chosen| ends(chosen).windows(2).map(|ends| &values[ends[0]..ends[1]]).collect())
        .collect()
}

/// The least variance over every allocation.
fn least(strata: &[&[f64]], size: usize, limits: Limits) -> f64 {
    let Some((first, rest)) = strata.split_first() else { return if size == 0 { 0.0 } else { f64::INFINITY } };
    let (units, spread) = (first.len() as f64, Moments::of(first).variance);
    let sizes = limits.least.min(first.len())..=limits.most.min(first.len()).min(size);
    sizes
        .map(|n| units * (units - n as f64) * spread / n as f64 + least(rest, size - n, limits))
        .fold(f64::INFINITY, f64::min)
}

#[test]
fn small_populations_have_the_optimum_of_exhaustive_search() {
    for seed in 0..60 {
        let limits = Limits {
            strata: 2 + seed as usize % 3,
            least: 1 + seed as usize % 2,
            most: if seed % 5 == 0 { 4 } else { 99 },
        };
        let (values, size) = (skewed(16, seed, 6.0), 8 + seed as usize % 7 * usize::from(limits.most > 4));
        let best = all_cuts(&values, limits.strata)
            .iter()
            .map(|strata| least(strata, size, limits))
            .fold(f64::INFINITY, f64::min);
        let found = Problem::new([&values[..]], limits).solve(size);
        assert!(
            found.bound == found.variance && (found.variance == best || (found.variance - best).abs() < 1e-9 * best),
            "{seed}: {found:?} {best}"
        );
    }
}

#[test]
fn groups_share_the_sample_as_in_exhaustive_search() {
    let limits = Limits { strata: 2, least: 2, most: 99 };
    for seed in 0..20 {
        let (first, second) = (skewed(12, seed, 5.0), skewed(14, seed + 50, 9.0));
        let pairs = all_cuts(&first, 2)
            .into_iter()
            .flat_map(|a| all_cuts(&second, 2).into_iter().map(move |b| [a.clone(), b].concat()));
        let best = pairs.map(|strata| least(&strata, 11, limits)).fold(f64::INFINITY, f64::min);
        let found = Problem::new([&first[..], &second[..]], limits).solve(11);
        assert!(
            found.bound == found.variance && (found.variance - best).abs() < 1e-9 * best,
            "{seed}: {found:?} {best}"
        );
    }
}

#[test]
fn the_bound_from_a_grid_is_below_the_true_optimum() {
    let problem = Problem::new([&skewed(700, 1, 1e4)[..]], Limits { strata: 4, least: 2, most: 999 });
    let (group, all) = (&problem.groups[0], problem.groups[0].grid(usize::MAX));
    for price in [1e6, 1e8, 1e10] {
        let exact = group.table(&all, price).cost();
        assert!([16, 60, 300].iter().all(|&points| group.relaxed_cost(&group.grid(points), price) <= exact));
        assert!(group.relaxed_cost(&group.grid(300), price) > 0.9 * exact);
    }
}

#[test]
fn many_values_leave_a_small_gap() {
    let found = Problem::new([&skewed(50_000, 2, 1e6)[..]], Limits { strata: 5, least: 2, most: 99_999 }).solve(500);
    assert!(found.bound < found.variance && found.variance < 1.05 * found.bound, "{found:?}");
}
