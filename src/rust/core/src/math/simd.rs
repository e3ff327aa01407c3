//! Sixteen numbers at a time, on whichever vector instructions the processor has.
//!
//! Sixteen is four AVX2 registers: enough independent work to hide the latency of a multiply-add.

use std::ops::{Add, Div, Mul, Sub};

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

pub const WIDTH: usize = 16;

/// A [`Pack`] in memory.
pub type Block = [f64; WIDTH];

/// Evaluates `$body` with `$simd` bound to the instruction set `$arch`. Whatever the body calls
/// must be `#[inline(always)]`, or it is compiled without those instructions.
macro_rules! vectorized {
    ($arch:expr, |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3($simd) => pulp::Simd::vectorize(
                $simd,
                $crate::math::simd::once(
                    #[inline(always)]
                    || $body,
                ),
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => pulp::Simd::vectorize(
                $simd,
                $crate::math::simd::once(
                    #[inline(always)]
                    || $body,
                ),
            ),
            _ => {
                let $simd = pulp::Scalar::new();
                $body
            }
        }
    };
}
pub(crate) use vectorized;

/// Makes a closure `FnOnce` only. Any other kind is called through a shim that may not be inlined,
/// which turns each vector instruction into a function call.
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

pub fn blocks_for(len: usize) -> usize {
    len.div_ceil(WIDTH)
}

pub fn flat(blocks: &[Block]) -> &[f64] {
    blocks.as_flattened()
}

pub fn flat_mut(blocks: &mut [Block]) -> &mut [f64] {
    blocks.as_flattened_mut()
}

#[derive(Clone, Copy)]
pub struct Pack<S> {
    simd: S,
    pub lanes: Block,
}

/// Applies a pulp operation register by register.
macro_rules! by_register {
    ($first:ident $(, $other:ident)* => $operation:ident) => {{
        let mut result = $first;
        $(let $other = S::as_simd_f64s(&$other.lanes).0;)*
        for (_index, register) in S::as_mut_simd_f64s(&mut result.lanes).0.iter_mut().enumerate() {
            *register = $first.simd.$operation(*register $(, $other[_index])*);
        }
        result
    }};
}

macro_rules! operator {
    ($trait:ident, $method:ident, $operation:ident) => {
        impl<S: Simd> $trait for Pack<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                by_register!(self, other => $operation)
            }
        }

        impl<S: Simd> $trait<f64> for Pack<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.filled(other))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

/// The minimax polynomial for 2^f on [−1/2, 1/2], lowest power first: good to 1e-12.
const EXP2_COEFFICIENTS: [f64; 9] = [
    1.0,
    6.931_471_805_482_122e-1,
    2.402_265_069_811_05e-1,
    5.550_410_935_266_872e-2,
    9.618_128_616_15e-3,
    1.333_345_485_992_705_6e-3,
    1.540_382_544_085_296e-4,
    1.530_915_634_525_116e-5,
    1.317_893_873_360_526e-6,
];

/// The coefficients of cos x + sin x, lowest power first.
const TAYLOR_COEFFICIENTS: [f64; 20] = {
    let (mut coefficients, mut power) = ([1.0; 20], 2);
    while power < 20 {
        coefficients[power] = -coefficients[power - 2] / (power * (power - 1)) as f64;
        power += 1;
    }
    coefficients
};

/// Far above the subnormal range, so that products with such a value stay fast.
const SMALLEST_EXPONENT: f64 = -500.0;

/// Adding this rounds to an integer and leaves it, with the exponent bias, in the lowest bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0 + 1023.0;

impl<S: Simd> Pack<S> {
    #[inline(always)]
    pub fn load(simd: S, block: &Block) -> Self {
        Self {
            simd,
            lanes: *block,
        }
    }

    /// The first sixteen of `values`.
    #[inline(always)]
    pub fn read(simd: S, values: &[f64]) -> Self {
        Self::load(simd, values.first_chunk().expect("a whole block"))
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        let mut lanes = [0.0; WIDTH];
        S::as_mut_simd_f64s(&mut lanes)
            .0
            .fill(simd.splat_f64s(value));
        Self { simd, lanes }
    }

    #[inline(always)]
    pub fn filled(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// Other lanes on the same instructions.
    #[inline(always)]
    pub fn with(self, block: &Block) -> Self {
        Self::load(self.simd, block)
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        by_register!(self, factor, addend => mul_add_e_f64s)
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        by_register!(self, other => max_f64s)
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        by_register!(self, other => min_f64s)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        by_register!(self => abs_f64s)
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        self * self
    }

    #[inline(always)]
    pub fn add_to(self, block: &mut Block) {
        *block = (self + Self::load(self.simd, block)).lanes;
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let registers = S::as_simd_f64s(&self.lanes).0;
        let mut total = registers[0];
        for &register in &registers[1..] {
            total = self.simd.add_f64s(total, register);
        }
        self.simd.reduce_sum_f64s(total)
    }

    #[inline(always)]
    pub fn least(self) -> f64 {
        let registers = S::as_simd_f64s(&self.lanes).0;
        let mut least = registers[0];
        for &register in &registers[1..] {
            least = self.simd.min_f64s(least, register);
        }
        self.simd.reduce_min_f64s(least)
    }

    /// 2^x for x up to 1000: exactly 1 at 0, and never below 2^−500.
    #[inline(always)]
    pub fn exp2(self) -> Self {
        self.begin_exp2().finish()
    }

    /// The first half of [`Self::exp2`]. A loop that begins the next pack before it finishes this
    /// one keeps more of the processor busy.
    #[inline(always)]
    pub fn begin_exp2(self) -> Exp2<S> {
        let exponent = self.max(self.filled(SMALLEST_EXPONENT));
        let mut power = exponent + ROUNDER;
        let fraction = exponent - (power - ROUNDER);
        for register in S::as_mut_simd_f64s(&mut power.lanes).0 {
            let mut shifted = [*register];
            for bits in cast_slice_mut::<_, u64>(&mut shifted) {
                *bits <<= 52;
            }
            *register = shifted[0];
        }
        Exp2 { fraction, power }
    }

    /// Sine and cosine on [−π, π], from the Taylor series of half the angle.
    #[inline(always)]
    pub fn sin_cos(self) -> (Self, Self) {
        let half = self * 0.5;
        let squared = half.square();
        let (zero, one) = (self.filled(0.0), self.filled(1.0));
        let (mut sine, mut cosine) = (zero, zero);
        for terms in TAYLOR_COEFFICIENTS.chunks_exact(2).rev() {
            cosine = cosine.mul_add(squared, self.filled(terms[0]));
            sine = sine.mul_add(squared, self.filled(terms[1]));
        }
        let sine = sine * half;
        (sine * cosine * 2.0, one - sine.square() * 2.0)
    }
}

/// 2^x as a whole power of 2, and the fraction of x that is still to be raised.
#[derive(Clone, Copy)]
pub struct Exp2<S> {
    fraction: Pack<S>,
    power: Pack<S>,
}

impl<S: Simd> Exp2<S> {
    /// Estrin's scheme, as the loops around this wait on latency more than on arithmetic.
    #[inline(always)]
    pub fn finish(self) -> Pack<S> {
        let Self { fraction, power } = self;
        let (squared, mut pairs) = (fraction.square(), [fraction; 4]);
        for (pair, terms) in pairs.iter_mut().zip(EXP2_COEFFICIENTS.chunks_exact(2)) {
            *pair = fraction.mul_add(fraction.filled(terms[1]), fraction.filled(terms[0]));
        }
        pairs[3] = squared.mul_add(fraction.filled(EXP2_COEFFICIENTS[8]), pairs[3]);
        let low = pairs[1].mul_add(squared, pairs[0]);
        let high = pairs[3].mul_add(squared, pairs[2]);
        high.mul_add(squared.square(), low) * power
    }
}

/// The factor c with 2^(c·d²) = exp(−d²/2·width²).
pub fn gaussian_rate(width: f64) -> f64 {
    -0.5 * std::f64::consts::LOG2_E / (width * width)
}

#[inline(always)]
pub fn dot<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let whole = left.len() - left.len() % WIDTH;
    let mut total = Pack::splat(simd, 0.0);
    let left_blocks: &[Block] = cast_slice(&left[..whole]);
    for (a, b) in left_blocks.iter().zip(cast_slice(&right[..whole])) {
        total = Pack::load(simd, a).mul_add(Pack::load(simd, b), total);
    }
    let mut total = total.sum();
    for (a, b) in left[whole..].iter().zip(&right[whole..]) {
        total += a * b;
    }
    total
}

/// `target += factor * source`, as a plain loop that the compiler vectorises.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (total, value) in target.iter_mut().zip(source) {
        *total += factor * value;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{contexts, uniform};

    fn random_blocks(lower: f64, upper: f64) -> Vec<Block> {
        cast_slice(&uniform(1, 500 * WIDTH, lower, upper)).to_vec()
    }

    #[test]
    fn exp2_matches_the_standard_library() {
        for context in contexts() {
            for block in [random_blocks(-499.0, 5.0), random_blocks(-1.0, 0.0)].concat() {
                let powers =
                    vectorized!(context.arch, |simd| Pack::load(simd, &block).exp2().lanes);
                for (x, power) in block.iter().zip(powers) {
                    assert!((power / x.exp2() - 1.0).abs() < 1e-12, "2^{x}");
                }
            }
        }
    }

    #[test]
    fn exp2_is_exact_at_zero_and_floored_at_minus_infinity() {
        let mut block = [0.0; WIDTH];
        block[1] = f64::NEG_INFINITY;
        for context in contexts() {
            let powers = vectorized!(context.arch, |simd| Pack::load(simd, &block).exp2().lanes);
            assert_eq!(powers[..2], [1.0, SMALLEST_EXPONENT.exp2()]);
        }
    }

    #[test]
    fn sin_cos_matches_the_standard_library() {
        let pi = std::f64::consts::PI;
        for context in contexts() {
            for block in random_blocks(-pi, pi) {
                let (sines, cosines) = vectorized!(context.arch, |simd| {
                    let (sine, cosine) = Pack::load(simd, &block).sin_cos();
                    (sine.lanes, cosine.lanes)
                });
                for (lane, angle) in block.iter().enumerate() {
                    assert!((sines[lane] - angle.sin()).abs() < 1e-13);
                    assert!((cosines[lane] - angle.cos()).abs() < 1e-13);
                }
            }
        }
    }

    #[test]
    fn dot_matches_a_plain_sum_at_every_length() {
        for context in contexts() {
            for len in 0..70 {
                let (a, b) = (uniform(2, len, -1.0, 1.0), uniform(3, len, -1.0, 1.0));
                let expected: f64 = a.iter().zip(&b).map(|(a, b)| a * b).sum();
                let actual = vectorized!(context.arch, |simd| dot(simd, &a, &b));
                assert!((actual - expected).abs() < 1e-13);
            }
        }
    }
}
