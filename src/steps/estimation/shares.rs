//! The estimates of one category after another, with one pass over the replicates for many of them.

use crate::sampling::estimation::{Analysis, AnalysisError, Categories, Domain, Estimate, Replicated, Target};

/// The replicates' estimates that are held at a time.
const MOST_HELD: usize = 1 << 23;

pub struct Shares {
    /// Each element's place among the categories; none for a variable without any.
    of_element: Option<Vec<u32>>,
    left: std::ops::Range<u32>,
    ready: std::vec::IntoIter<Replicated>,
}

impl Shares {
    pub fn new(of_element: Option<Vec<u32>>, count: usize) -> Self {
        Self { of_element, left: 0..count as u32, ready: Vec::new().into_iter() }
    }

    /// The target has the values of the next category.
    pub fn next(
        &mut self,
        analysis: &Analysis<'_>,
        target: Target<'_>,
        domains: &[Domain<'_>],
    ) -> Result<Vec<Option<Estimate>>, AnalysisError> {
        if let Some(of_element) = self.of_element.as_ref().filter(|_| self.ready.len() == 0) {
            let together: usize = MOST_HELD / (analysis.replicate_count() * domains.len()).max(1);
            let wanted = self.left.start..self.left.start + together.max(1).min(self.left.len()) as u32;
            self.left.start = wanted.end;
            let found = analysis.replicated_shares(target, domains, Categories { of_element, wanted })?;
            self.ready = found.unwrap_or_default().into_iter();
        }
        match self.ready.next() {
            Some(replicated) => analysis.estimates_from(target, domains, &replicated),
            None => analysis.estimates(target, domains),
        }
    }
}
