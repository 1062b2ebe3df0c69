//! The distribution that an audit takes the number of errors in its sample to have.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    Poisson,
    Binomial,
    Hypergeometric,
}

impl Model {
    pub const ALL: [Self; 3] = [Self::Poisson, Self::Binomial, Self::Hypergeometric];

    pub fn name(self) -> &'static str {
        match self {
            Self::Poisson => "poisson",
            Self::Binomial => "binomial",
            Self::Hypergeometric => "hypergeometric",
        }
    }
}
