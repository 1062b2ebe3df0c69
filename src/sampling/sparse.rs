//! Vectors and matrices that list only some of their values. The others are zero.

/// A place, such as an element of the sample, and the value there.
pub type Entry = (u32, f64);

/// The vector of this length that has these entries.
pub fn densely(entries: &[Entry], length: usize) -> Vec<f64> {
    let mut values = vec![0.0; length];
    for &(place, value) in entries {
        values[place as usize] = value;
    }
    values
}

/// Sorts the entries, and sums those that have the same place.
pub fn merged(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by(|next, kept| {
        let is_same: bool = next.0 == kept.0;
        kept.1 += if is_same { next.1 } else { 0.0 };
        is_same
    });
    entries
}

/// The total of each run of entries whose places have the same owner, under the number of that owner.
pub fn run_totals(entries: &[Entry], owner_of_place: &[u32], owners: usize) -> Vec<Entry> {
    /// From this mean length on, it is cheaper to branch at the end of a run, though the processor often guesses it wrongly.
    const LONG_RUN: usize = 8;
    let owner = |entry: &Entry| owner_of_place[entry.0 as usize];
    if entries.len() >= LONG_RUN * owners {
        let runs = entries.chunk_by(|a, b| owner(a) == owner(b));
        return runs.map(|run| (owner(&run[0]), run.iter().fold(0.0, |total, entry| total + entry.1))).collect();
    }
    let mut totals: Vec<Entry> = entries.iter().map(|entry| (owner(entry), entry.1)).collect();
    let mut count: usize = 0;
    let mut last: Entry = (u32::MAX, 0.0);
    for place in 0..totals.len() {
        let (owner, value) = totals[place];
        let is_new: bool = owner != last.0;
        last = (owner, f64::from_bits(last.1.to_bits() & u64::from(is_new).wrapping_sub(1)) + value);
        count += usize::from(is_new);
        totals[count - 1] = last;
    }
    totals.truncate(count);
    totals
}

/// The sum of the products of a row's entries with the coefficients at their places.
pub fn times(row: &[Entry], coefficients: &[f64]) -> f64 {
    row.iter().map(|&(column, value)| value * coefficients[column as usize]).sum()
}

/// A matrix that is stored row by row.
#[derive(Default)]
pub struct Rows {
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl Rows {
    /// The matrix that has these columns.
    pub fn of_columns(columns: &[Vec<Entry>]) -> Self {
        let height: usize = columns.iter().flatten().map(|entry| entry.0 as usize + 1).max().unwrap_or(0);
        let mut starts = vec![0; height + 1];
        for &(row, _) in columns.iter().flatten() {
            starts[row as usize + 1] += 1;
        }
        for row in 0..height {
            starts[row + 1] += starts[row];
        }
        let mut next: Vec<usize> = starts.clone();
        let mut entries: Vec<Entry> = vec![(0, 0.0); starts[height]];
        for (column, number) in columns.iter().zip(0..) {
            for &(row, value) in column {
                entries[next[row as usize]] = (number, value);
                next[row as usize] += 1;
            }
        }
        Self { starts, entries }
    }

    /// The number of rows that are stored. All later rows are empty.
    pub fn height(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn row(&self, row: usize) -> &[Entry] {
        if row < self.height() { &self.entries[self.starts[row]..self.starts[row + 1]] } else { &[] }
    }

    /// Adds to each entry the product of its row with the coefficients.
    pub fn add_to(&self, entries: &mut [Entry], coefficients: &[f64]) {
        for (row, value) in entries {
            *value += times(self.row(*row as usize), coefficients);
        }
    }
}
