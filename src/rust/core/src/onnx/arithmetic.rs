//! Arithmetic and comparisons, value by value.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::graph::Id;
use super::{Graph, Tensor};

/// A tensor, or a constant: one number, or one for each column.
pub trait Operand<'g> {
    fn on(self, graph: &'g Graph) -> Tensor<'g>;
}

impl<'g> Operand<'g> for Tensor<'g> {
    fn on(self, _: &'g Graph) -> Self {
        self
    }
}

impl<'g> Operand<'g> for &[f64] {
    /// onnxruntime's optimiser reads constants in single precision. It would fuse a scalar into the
    /// next product, so each is a matrix. It would drop a term that reads as 0 and a factor that
    /// reads as 1, so those are made to depend on the input.
    fn on(self, graph: &'g Graph) -> Tensor<'g> {
        let id = graph.doubles((1, self.len()), self.iter().copied());
        let constant = Tensor::new(graph, id, self.len());
        let is_misread =
            |neutral: f64| matches!(*self, [own] if own != neutral && own as f32 == neutral as f32);
        if is_misread(0.0) || is_misread(1.0) {
            graph.has_first_input().select(constant, constant)
        } else {
            constant
        }
    }
}

impl<'g> Operand<'g> for f64 {
    fn on(self, graph: &'g Graph) -> Tensor<'g> {
        [self].as_slice().on(graph)
    }
}

/// The width of a result, as a single column repeats.
fn broadcast(left: usize, right: usize) -> usize {
    assert!(left == right || left == 1 || right == 1, "widths differ");
    if left == 1 {
        right
    } else {
        left
    }
}

impl<'g> Tensor<'g> {
    fn with(self, operator: &'static str, other: impl Operand<'g>) -> Self {
        let other = other.on(self.graph);
        self.through(operator, &[other.id], broadcast(self.width, other.width))
    }

    pub(crate) fn abs(self) -> Self {
        self.through("Abs", &[], self.width)
    }

    pub(crate) fn exp(self) -> Self {
        self.through("Exp", &[], self.width)
    }

    pub(crate) fn ln(self) -> Self {
        self.through("Log", &[], self.width)
    }

    pub(crate) fn sqrt(self) -> Self {
        self.through("Sqrt", &[], self.width)
    }

    pub(crate) fn recip(self) -> Self {
        self.through("Reciprocal", &[], self.width)
    }

    pub(crate) fn square(self) -> Self {
        self * self
    }

    pub(crate) fn min(self, other: impl Operand<'g>) -> Self {
        self.with("Min", other)
    }

    pub(crate) fn max(self, other: impl Operand<'g>) -> Self {
        self.with("Max", other)
    }

    pub(crate) fn clamp(self, (lowest, highest): (f64, f64)) -> Self {
        self.max(lowest).min(highest)
    }

    pub(crate) fn gt(self, other: impl Operand<'g>) -> Mask<'g> {
        Mask(self.with("Greater", other))
    }

    pub(crate) fn lt(self, other: impl Operand<'g>) -> Mask<'g> {
        Mask(self.with("Less", other))
    }

    pub(crate) fn is_finite(self) -> Mask<'g> {
        self.abs().lt(f64::INFINITY)
    }

    /// A sample that fails anywhere in `mask` gets NaN for every output. Its faulty values go on as
    /// ones, as runtimes differ in how they compare and sort NaN.
    pub(crate) fn requiring(self, mask: Mask<'g>) -> Self {
        self.graph.require(mask);
        mask.select(self, 1.0)
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident),*) => {$(
        impl<'g, T: Operand<'g>> $operator<T> for Tensor<'g> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.with(stringify!($operator), other)
            }
        }

        impl<'g> $operator<Tensor<'g>> for f64 {
            type Output = Tensor<'g>;

            fn $method(self, other: Tensor<'g>) -> Tensor<'g> {
                self.on(other.graph).with(stringify!($operator), other)
            }
        }
    )*};
}

arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Tensor<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.through("Neg", &[], self.width)
    }
}

/// A row of truth values for each sample.
#[derive(Clone, Copy)]
pub struct Mask<'g>(Tensor<'g>);

impl<'g> Mask<'g> {
    pub(super) fn new(graph: &'g Graph, id: Id, width: usize) -> Self {
        Self(Tensor::new(graph, id, width))
    }

    pub(crate) fn never(graph: &'g Graph) -> Self {
        graph.zeros(1).gt(0.0)
    }

    pub(super) fn id(self) -> Id {
        self.0.id
    }

    pub(crate) fn select(self, if_so: impl Operand<'g>, if_not: impl Operand<'g>) -> Tensor<'g> {
        let (if_so, if_not) = (if_so.on(self.0.graph), if_not.on(self.0.graph));
        let width = broadcast(self.0.width, broadcast(if_so.width, if_not.width));
        self.0.through("Where", &[if_so.id, if_not.id], width)
    }

    /// 1 or 0.
    pub(crate) fn number(self) -> Tensor<'g> {
        let to = Some(("to", i64::from(super::proto::DOUBLE)));
        let id = self.0.graph.node("Cast", &[self.0.id], to);
        Tensor { id, ..self.0 }
    }

    pub(crate) fn any(self) -> Self {
        self.number().sum().gt(0.0)
    }
}

impl BitAnd for Mask<'_> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0.with("And", other.0))
    }
}

impl BitOr for Mask<'_> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0.with("Or", other.0))
    }
}

impl Not for Mask<'_> {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.through("Not", &[], self.0.width))
    }
}
