use super::*;
use crate::sampling::testing::{assert_close, stream};

fn claims(rows: &[(f64, usize, usize)]) -> Vec<Claim> {
    rows.iter().map(|&(share, least, most)| Claim { share, least, most }).collect()
}

fn exhaustive(claims: &[Claim], size: usize) -> f64 {
    let Some((first, rest)) = claims.split_first() else { return if size == 0 { 0.0 } else { f64::INFINITY } };
    let options =
        (first.least..=first.most.min(size)).map(|n| first.share.powi(2) / n as f64 + exhaustive(rest, size - n));
    options.fold(f64::INFINITY, f64::min)
}

#[test]
fn neyman_is_the_integer_optimum_and_every_rule_keeps_its_bounds() {
    let mut random = stream(5);
    for _ in 0..2000 {
        let claims: Vec<Claim> = (0..1 + random.below(4))
            .map(|_| {
                let most = 1 + random.below(12);
                let share = if random.below(5) == 0 { 0.0 } else { (2.0 * random.normal()).exp() };
                Claim { share, least: (1 + random.below(3)).min(most), most }
            })
            .collect();
        let least: usize = claims.iter().map(|claim| claim.least).sum();
        let size = least + random.below(claims.iter().map(|claim| claim.most).sum::<usize>() - least + 1);
        let best = least_variance(&claims, size).unwrap();
        let variance = claims.iter().zip(&best).map(|(claim, &n)| claim.share.powi(2) / n as f64).sum();
        assert_close(variance, exhaustive(&claims, size), 1e-12);
        for sizes in [best, in_proportion(&claims, size).unwrap()] {
            assert_eq!(sizes.iter().sum::<usize>(), size);
            assert!(claims.iter().zip(&sizes).all(|(claim, n)| (claim.least..=claim.most).contains(n)));
        }
    }
}

#[test]
fn proportional_sizes_match_hand_calculation() {
    assert_eq!(in_proportion(&claims(&[(50.0, 2, 50), (30.0, 2, 30), (20.0, 2, 20)]), 10), Ok(vec![5, 3, 2]));
    assert_eq!(in_proportion(&claims(&[(47.0, 1, 47), (36.0, 1, 36), (17.0, 1, 17)]), 10), Ok(vec![5, 3, 2]));
    assert_eq!(in_proportion(&claims(&[(90.0, 2, 90), (9.0, 2, 9), (1.0, 1, 1)]), 10), Ok(vec![7, 2, 1]));
    assert_eq!(in_proportion(&claims(&[(1.0, 2, 50), (1.0, 2, 3), (1.0, 2, 50)]), 14), Ok(vec![6, 3, 5]));
}

#[test]
fn a_stratum_that_neyman_overfills_is_taken_whole() {
    assert_eq!(least_variance(&claims(&[(1.0, 2, 100), (1000.0, 2, 5)]), 20), Ok(vec![15, 5]));
}

#[test]
fn impossible_totals_are_refused() {
    let claims = claims(&[(1.0, 2, 4), (1.0, 2, 4)]);
    assert_eq!(least_variance(&claims, 3), Err(AllocationError::BelowMinimums(4)));
    assert_eq!(in_proportion(&claims, 9), Err(AllocationError::AboveMaximums(8)));
}
