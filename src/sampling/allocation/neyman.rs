//! The whole sizes that minimise the sum of share² / size.
//!
//! With shares N_h S_h this is Neyman's (1934) allocation. The sum is convex in each size, so giving
//! each next unit where it gains most is optimal (Wright 2012).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{AllocationError, Claim, largest_factor, settle_extremes};

pub fn least_variance(claims: &[Claim], size: usize) -> Result<Vec<usize>, AllocationError> {
    if let Some(sizes) = settle_extremes(claims, size)? {
        return Ok(sizes);
    }
    // While rounding every quota up would still fit, the quotas rounded down are part of the
    // optimum. Starting there leaves about one step for each stratum.
    let rounded = |claim: &Claim, factor: f64, up: usize| {
        ((claim.share * factor) as usize).saturating_add(up).clamp(claim.least, claim.most)
    };
    let factor: f64 =
        largest_factor(|factor| claims.iter().map(|claim| rounded(claim, factor, 1)).sum::<usize>() <= size);
    let mut sizes: Vec<usize> = claims.iter().map(|claim| rounded(claim, factor, 0)).collect();
    // Gains are positive, so their bits order as they do. The earlier stratum wins a tie.
    let offer = |h: usize, held: usize| -> Option<(u64, Reverse<usize>)> {
        let gain = claims[h].share / (held as f64 * (held + 1) as f64).sqrt();
        (held < claims[h].most).then_some((gain.to_bits(), Reverse(h)))
    };
    let mut offers: BinaryHeap<(u64, Reverse<usize>)> = (0..claims.len()).filter_map(|h| offer(h, sizes[h])).collect();
    for _ in sizes.iter().sum::<usize>()..size {
        if let Some((_, Reverse(h))) = offers.pop() {
            sizes[h] += 1;
            offers.extend(offer(h, sizes[h]));
        }
    }
    Ok(sizes)
}
