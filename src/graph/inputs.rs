//! The shapes that a node's inputs can have: one node, an optional one, a list or a tuple.

use std::sync::Arc;

use super::{Id, Value, out_of_order};
use crate::diagnostic::Result;

pub trait Inputs: Send + Sync + 'static {
    type Values;

    fn list(&self, nodes: &mut Vec<usize>);

    fn values(&self, results: &[Value]) -> Result<Self::Values>;
}

impl<T: Send + Sync + 'static> Inputs for Id<T> {
    type Values = Arc<T>;

    fn list(&self, nodes: &mut Vec<usize>) {
        nodes.push(self.0);
    }

    fn values(&self, results: &[Value]) -> Result<Arc<T>> {
        results.get(self.0).and_then(|value| value.clone().downcast().ok()).ok_or_else(out_of_order)
    }
}

impl<I: Inputs> Inputs for Option<I> {
    type Values = Option<I::Values>;

    fn list(&self, nodes: &mut Vec<usize>) {
        self.iter().for_each(|input| input.list(nodes));
    }

    fn values(&self, results: &[Value]) -> Result<Self::Values> {
        self.as_ref().map(|input| input.values(results)).transpose()
    }
}

impl<I: Inputs> Inputs for Vec<I> {
    type Values = Vec<I::Values>;

    fn list(&self, nodes: &mut Vec<usize>) {
        self.iter().for_each(|input| input.list(nodes));
    }

    fn values(&self, results: &[Value]) -> Result<Self::Values> {
        self.iter().map(|input| input.values(results)).collect()
    }
}

macro_rules! tuple {
    ($($input:ident $place:tt)*) => {
        #[allow(unused_variables, reason = "the empty tuple has nothing to look up")]
        impl<$($input: Inputs),*> Inputs for ($($input,)*) {
            type Values = ($($input::Values,)*);

            fn list(&self, nodes: &mut Vec<usize>) {
                $(self.$place.list(nodes);)*
            }

            fn values(&self, results: &[Value]) -> Result<Self::Values> {
                Ok(($(self.$place.values(results)?,)*))
            }
        }
    };
}

tuple!();
tuple!(A 0 B 1);
tuple!(A 0 B 1 C 2);
