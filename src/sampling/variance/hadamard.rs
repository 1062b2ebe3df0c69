//! Hadamard matrices, by Paley's (1933) first construction and Sylvester's doubling.

pub struct Hadamard {
    /// Whether each remainder of a prime that is 3 modulo 4 is a square; empty if the matrix is Sylvester's alone.
    is_square: Vec<bool>,
    pub order: usize,
}

fn is_prime(number: usize) -> bool {
    number > 1 && (2..=number.isqrt()).all(|divisor| !number.is_multiple_of(divisor))
}

impl Hadamard {
    /// The smallest that has so many columns besides its first, which is constant.
    pub fn with_columns(count: usize) -> Self {
        let mut order: usize = (count + 1).next_multiple_of(4);
        loop {
            let mut sizes = (0..=order.trailing_zeros()).rev().map(|doublings| order >> doublings);
            if let Some(size) = sizes.find(|&size| size == 1 || (size.is_multiple_of(4) && is_prime(size - 1))) {
                let mut is_square = vec![false; size - 1];
                for root in 1..size - 1 {
                    is_square[root * root % (size - 1)] = true;
                }
                return Self { is_square, order };
            }
            order += 4;
        }
    }

    pub fn sign(&self, row: usize, column: usize) -> f64 {
        let prime = self.is_square.len();
        let (i, j) = (row % (prime + 1), column % (prime + 1));
        let is_positive = i == 0 || j == 0 || self.is_square[(prime + j - i) % prime];
        let is_flipped = ((row / (prime + 1)) & (column / (prime + 1))).count_ones() % 2 == 1;
        if is_positive != is_flipped { 1.0 } else { -1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_columns_are_orthogonal_and_the_first_is_constant() {
        for count in 1..100 {
            let matrix = Hadamard::with_columns(count);
            assert!(count < matrix.order && matrix.order <= count + 16);
            assert!((0..matrix.order).all(|row| matrix.sign(row, 0) == 1.0));
            for (j, k) in (0..=count).flat_map(|j| (0..j).map(move |k| (j, k))) {
                assert_eq!((0..matrix.order).map(|row| matrix.sign(row, j) * matrix.sign(row, k)).sum::<f64>(), 0.0);
            }
        }
    }
}
