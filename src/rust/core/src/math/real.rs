//! Single or double precision, for loops that the compiler vectorises.

use std::f64::consts::LN_2;
use std::ops::{Add, Mul, Sub};

use faer::traits::RealField;
use pulp::Simd;

/// The Taylor series of 2^f, lowest power first.
const EXP2_SERIES: [f64; 13] = {
    let (mut coefficients, mut power) = ([1.0; 13], 1);
    while power < 13 {
        coefficients[power] = coefficients[power - 1] * LN_2 / power as f64;
        power += 1;
    }
    coefficients
};

pub trait Real:
    RealField + Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    const EPSILON: f64;

    /// The nearest to `value`.
    fn of(value: f64) -> Self;

    fn double(self) -> f64;

    fn root(self) -> Self;

    /// `self * factor + addend`, fused where `S` has an instruction for that.
    fn times_plus<S: Simd>(self, factor: Self, addend: Self) -> Self;

    /// 2^x for x up to 0, good to rounding. It stays far above the subnormal range, so that
    /// products with it are fast.
    fn power_of_two<S: Simd>(self) -> Self;

    /// Zero if it is far below the rounding of numbers near 1, as in the tail of a narrow peak. The
    /// products of such numbers would be subnormal, and slow.
    fn flushed(self) -> Self;

    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        if self > floor {
            self
        } else {
            floor
        }
    }
}

macro_rules! real {
    ($type:ident, terms: $terms:literal, least_exponent: $least:literal) => {
        impl Real for $type {
            const EPSILON: f64 = $type::EPSILON as f64;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn double(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn root(self) -> Self {
                $type::sqrt(self)
            }

            #[inline(always)]
            fn flushed(self) -> Self {
                if self.abs() < $type::EPSILON * $type::EPSILON {
                    0.0
                } else {
                    self
                }
            }

            #[inline(always)]
            fn times_plus<S: Simd>(self, factor: Self, addend: Self) -> Self {
                if S::IS_SCALAR {
                    self * factor + addend
                } else {
                    self.mul_add(factor, addend)
                }
            }

            #[inline(always)]
            fn power_of_two<S: Simd>(self) -> Self {
                // Adding this leaves the nearest integer, with its bias, in the lowest bits.
                let digits = $type::MANTISSA_DIGITS - 1;
                let rounder = 1.5 * (1u64 << digits) as Self + ($type::MAX_EXP - 1) as Self;
                let exponent = self.at_least($least);
                let whole = exponent + rounder;
                let fraction = exponent - (whole - rounder);
                let mut total = Self::of(EXP2_SERIES[$terms - 1]);
                for &coefficient in EXP2_SERIES[..$terms - 1].iter().rev() {
                    total = total.times_plus::<S>(fraction, Self::of(coefficient));
                }
                total * Self::from_bits(whole.to_bits() << digits)
            }
        }
    };
}
real!(f32, terms: 8, least_exponent: -40.0);
real!(f64, terms: 13, least_exponent: -500.0);

/// In sixteen running totals, which lets the additions overlap.
#[inline(always)]
pub fn dot<S: Simd, T: Real>(_: S, left: &[T], right: &[T]) -> f64 {
    let (left, right) = (left.chunks_exact(16), right.chunks_exact(16));
    let rest = left.remainder().iter().zip(right.remainder());
    let rest = rest.fold(T::of(0.0), |total, (&a, &b)| total + a * b);
    let mut totals = [T::of(0.0); 16];
    for (left, right) in left.zip(right) {
        for ((total, &a), &b) in totals.iter_mut().zip(left).zip(right) {
            *total = a.times_plus::<S>(b, *total);
        }
    }
    let quarter = |k: usize| (totals[k] + totals[k + 8]) + (totals[k + 4] + totals[k + 12]);
    ((quarter(0) + quarter(2)) + (quarter(1) + quarter(3)) + rest).double()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::simd::vectorized;
    use crate::testing::{contexts, uniform};

    #[inline(always)]
    fn error<S: Simd, T: Real>(_: S, exponent: f64) -> f64 {
        let exponent = T::of(exponent);
        (exponent.power_of_two::<S>().double() / exponent.double().exp2() - 1.0).abs() / T::EPSILON
    }

    #[test]
    fn powers_of_two_match_the_standard_library() {
        for context in contexts() {
            for x in [uniform(1, 4000, -39.0, 0.0), uniform(2, 4000, -1.0, 0.0)].concat() {
                let errors = vectorized!(context.arch, |simd| [
                    error::<_, f32>(simd, x),
                    error::<_, f64>(simd, x),
                    error::<_, f64>(simd, 12.0 * x),
                ]);
                assert!(errors.iter().all(|&own| own < 4.0), "2^{x}: {errors:?}");
            }
        }
    }
}
