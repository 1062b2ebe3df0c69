//! Whole numbers that order as values do.

pub fn ordered(bits: u64) -> u64 {
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

/// One whole number that orders as the value and then the unit do. Adding zero makes -0 and 0 a tie.
#[inline]
pub fn sort_key(value: f64, unit: u32) -> u128 {
    u128::from(ordered((value + 0.0).to_bits())) << 64 | u128::from(unit)
}

pub fn value_of(key: u128) -> f64 {
    f64::from_bits(!ordered(!(key >> 64) as u64))
}
