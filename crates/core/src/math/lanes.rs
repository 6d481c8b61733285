//! Sixteen single-precision numbers in SIMD registers.
//!
//! Nothing here fuses a multiplication with an addition, so all instruction sets give the same
//! bits.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f32x16, mask32x16, u32x16};

use super::{Mask, Real, V3};

/// How many numbers a [`Lanes`] holds, whichever instructions are used.
pub const LANES: usize = 16;

/// `with_simd!(simd => work)` runs `work` with the best instructions that the processor has.
/// Each set is a copy of every kernel to compile, so SSE4.2 shares that of SSE2.
#[macro_export]
macro_rules! with_simd {
    ($simd:ident => $work:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $crate::math::instruction_sets() {
            (Some($simd), ..) => $work,
            (_, Some($simd), _) => $work,
            (.., Some($simd)) => $work,
            _ => unreachable!("every x86-64 processor has SSE2"),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $work);
        result
    }};
}
pub use with_simd;

#[cfg(target_arch = "x86_64")]
type InstructionSets =
    (Option<fearless_simd::Avx512>, Option<fearless_simd::Avx2>, Option<fearless_simd::Sse2>);

/// The tokens for AVX-512, AVX2 and SSE2. One is `None` if the processor lacks that set, or if
/// `ISOGRADE_SIMD` names an older one.
#[cfg(target_arch = "x86_64")]
pub fn instruction_sets() -> InstructionSets {
    static SETS: std::sync::LazyLock<InstructionSets> = std::sync::LazyLock::new(|| {
        let level = fearless_simd::Level::new();
        match std::env::var("ISOGRADE_SIMD").as_deref() {
            Ok("sse2") => (None, None, level.as_sse2()),
            Ok("avx2") => (None, level.as_avx2(), level.as_sse2()),
            _ => (level.as_avx512(), level.as_avx2(), level.as_sse2()),
        }
    });
    *SETS
}

/// Sixteen `f32`s that are computed on together, with the instruction set `S`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Lanes<S: Simd>(f32x16<S>);

/// The outcome of a comparison in each of the sixteen lanes.
#[derive(Clone, Copy)]
pub struct LaneMask<S: Simd>(mask32x16<S>);

impl<S: Simd> Lanes<S> {
    /// Zero in every lane. The token `simd` proves that the processor has the instructions.
    #[inline(always)]
    pub fn zeros(simd: S) -> Self {
        Self(f32x16::splat(simd, 0.0))
    }
    /// A vector of `values`. `self` supplies only the instruction set.
    #[inline(always)]
    pub fn load(self, values: &[f32; LANES]) -> Self {
        Self(f32x16::load_array_ref(self.0.simd, values))
    }
    /// Copies the lanes out, with lane 0 first.
    #[inline(always)]
    pub fn to_array(self) -> [f32; LANES] {
        self.0.to_array()
    }
    /// Borrows the lanes, for reading a few without a copy.
    #[inline(always)]
    pub fn as_array(&self) -> &[f32; LANES] {
        self.0.as_array()
    }
    /// Overwrites one lane. Panics unless `index` is below [`LANES`].
    #[inline(always)]
    pub fn set(&mut self, index: usize, value: f32) {
        self.0.as_mut_array()[index] = value;
    }

    /// The numbers of many vectors, end to end, without a copy.
    #[expect(unsafe_code, reason = "the SIMD crate has no safe view of a slice")]
    pub fn flattened(vectors: &[Self]) -> &[f32] {
        const { assert!(size_of::<Self>() == size_of::<[f32; LANES]>()) };
        // SAFETY: `Lanes` is transparent over `f32x16`, which is documented to have the layout of
        // `[f32; 16]` and a greater alignment. The result borrows from `vectors`.
        unsafe { std::slice::from_raw_parts(vectors.as_ptr().cast(), vectors.len() * LANES) }
    }

    #[expect(unsafe_code, reason = "the SIMD crate has no safe view of a slice")]
    fn flattened_mut(vectors: &mut [Self]) -> &mut [f32] {
        // SAFETY: as for `flattened`, and any bits are a valid vector.
        unsafe {
            std::slice::from_raw_parts_mut(vectors.as_mut_ptr().cast(), vectors.len() * LANES)
        }
    }

    /// Horner's rule, highest power first.
    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: [f64; N]) -> Self {
        let mut sum = self.constant(coefficients[0]);
        for coefficient in &coefficients[1..] {
            sum = sum * self + *coefficient;
        }
        sum
    }
}

impl<S: Simd> V3<Lanes<S>> {
    /// Overwrites the point in one lane, rounding it to single precision.
    pub fn set(&mut self, lane: usize, point: glam::DVec3) {
        self.x.set(lane, point.x as f32);
        self.y.set(lane, point.y as f32);
        self.z.set(lane, point.z as f32);
    }
}

macro_rules! binary {
    ($type:ident: $($trait:ident $method:ident),*) => {$(
        impl<S: Simd> $trait for $type<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}
binary!(Lanes: Add add, Sub sub, Mul mul, Div div);
binary!(LaneMask: BitAnd bitand, BitOr bitor);

macro_rules! with_constant {
    ($($trait:ident $method:ident),*) => {$(
        impl<S: Simd> $trait<f64> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}
with_constant!(Add add, Sub sub, Mul mul);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<S: Simd> Not for LaneMask<S> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl<S: Simd> Mask for LaneMask<S> {
    #[inline(always)]
    fn any(self) -> bool {
        self.0.any_true()
    }
    #[inline(always)]
    fn bits(self) -> u16 {
        self.0.to_bitmask() as u16
    }
}

impl<S: Simd> Real for Lanes<S> {
    type Mask = LaneMask<S>;
    const LANES: usize = LANES;
    const EPSILON: f64 = f32::EPSILON as f64;
    const TINY: f64 = 1e-36;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self(f32x16::splat(self.0.simd, value as f32))
    }
    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        f64::from(self.0.as_array()[index])
    }
    #[inline(always)]
    fn greatest(self) -> f64 {
        self.0.reduce_max().into()
    }
    #[inline(always)]
    fn per_lane(self, mut value: impl FnMut(usize) -> f64) -> Self {
        let mut values = [0.0; LANES];
        for (index, slot) in values.iter_mut().enumerate() {
            *slot = value(index) as f32;
        }
        self.load(&values)
    }
    #[inline(always)]
    fn vectorize<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.simd.vectorize(work)
    }
    #[inline(always)]
    fn lt(self, other: Self) -> Self::Mask {
        LaneMask(self.0.simd_lt(other.0))
    }
    #[inline(always)]
    fn le(self, other: Self) -> Self::Mask {
        LaneMask(self.0.simd_le(other.0))
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(mask.0.select(yes.0, no.0))
    }
    /// In halves, each of which AVX2 packs with one shuffle.
    #[inline(always)]
    fn pack(self, mask: Self::Mask, packed: &mut [Self], mut count: usize) -> usize {
        let values = self.0.split();
        let masks = self.0.simd.split_mask32x16(mask.0);
        for (half, mask) in [(values.0, masks.0), (values.1, masks.1)] {
            half.compress(mask).store_slice(&mut Self::flattened_mut(packed)[count..][..8]);
            count += mask.to_bitmask().count_ones() as usize;
        }
        count
    }
    #[inline(always)]
    fn unpack(&mut self, mask: Self::Mask, packed: &[Self], mut count: usize) -> usize {
        let simd = self.0.simd;
        let (mut low, mut high) = self.0.split();
        let masks = simd.split_mask32x16(mask.0);
        for (half, mask) in [(&mut low, masks.0), (&mut high, masks.1)] {
            let next = f32x8::from_slice(simd, &Self::flattened(packed)[count..][..8]);
            *half = next.expand_merge(mask, *half);
            count += mask.to_bitmask().count_ones() as usize;
        }
        self.0 = low.combine(high);
        count
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }
    #[inline(always)]
    fn floor(self) -> Self {
        Self(self.0.floor())
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    /// Taylor series about the nearest multiple of π.
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        // The head has few bits, so its multiples are exact.
        const PI_HEAD: f64 = 3.140625;
        let turns = (self * (1.0 / PI) + 0.5).floor();
        let angle = self - turns * PI_HEAD - turns * (PI - PI_HEAD);
        let sign = (turns - (turns * 0.5).floor() * 2.0) * -2.0 + 1.0;
        let sine = angle.square().polynomial([
            -1.0 / 39_916_800.0,
            1.0 / 362_880.0,
            -1.0 / 5040.0,
            1.0 / 120.0,
            -1.0 / 6.0,
            1.0,
        ]);
        let cosine = angle.square().polynomial([
            1.0 / 479_001_600.0,
            -1.0 / 3_628_800.0,
            1.0 / 40_320.0,
            -1.0 / 720.0,
            1.0 / 24.0,
            -0.5,
            1.0,
        ]);
        let sine = (sign * angle * sine).clamped(-1.0, 1.0);
        let cosine = (sign * cosine).clamped(-1.0, 1.0);
        // Clamping would hide a NaN; this term brings it back.
        let poison = angle * 0.0;
        (sine + poison, cosine + poison)
    }

    /// Taylor series, after folding the angle to within π/8 of zero.
    #[inline(always)]
    fn atan2(self, x: Self) -> Self {
        const TAN_PI_8: f64 = SQRT_2 - 1.0;
        let steep = x.abs().lt(self.abs());
        let small = Self::select(steep, x.abs(), self.abs());
        let large = Self::select(steep, self.abs(), x.abs());
        let shifted = (large * TAN_PI_8).lt(small);
        let above = Self::select(shifted, small - large, small);
        let below = Self::select(shifted, small + large, large);
        let ratio = above / (below + Self::TINY);
        let series = ratio.square().polynomial([
            -1.0 / 15.0,
            1.0 / 13.0,
            -1.0 / 11.0,
            1.0 / 9.0,
            -1.0 / 7.0,
            1.0 / 5.0,
            -1.0 / 3.0,
            1.0,
        ]);
        let angle = ratio * series;
        let angle = Self::select(shifted, angle + FRAC_PI_4, angle);
        let angle = Self::select(steep, -angle + FRAC_PI_2, angle);
        let angle = Self::select(x.below(0.0), -angle + PI, angle);
        Self::select(self.below(0.0), -angle, angle)
    }

    #[inline(never)]
    fn exp(self) -> Self {
        self.vectorize(
            #[inline(always)]
            || {
                self.usual_exp()
                    .or_else(self.abs().below(USUAL_EXPONENT), &|at| self.lane(at).exp())
            },
        )
    }
    #[inline(never)]
    fn ln(self) -> Self {
        self.vectorize(
            #[inline(always)]
            || self.usual_ln().or_else(self.is_usual_base(), &|at| self.lane(at).ln()),
        )
    }
    #[inline(never)]
    fn pow(self, exponent: Self) -> Self {
        self.vectorize(
            #[inline(always)]
            || {
                let logarithm = self.usual_ln() * exponent;
                let is_usual = self.is_usual_base() & logarithm.abs().below(USUAL_EXPONENT);
                // A power of zero is common, since a clamped share is zero over half of most
                // objects. So it must not take the slow path.
                let is_zero = self.abs().le(self.zero()) & exponent.above(0.0);
                let power = Self::select(is_zero, self.zero(), logarithm.usual_exp());
                power.or_else(is_usual | is_zero, &|at| self.lane(at).powf(exponent.lane(at)))
            },
        )
    }
}

/// The exponential of anything smaller is a normal number.
const USUAL_EXPONENT: f64 = 87.0;
/// The bits of a single-precision number below its exponent, and the exponent of 1.
const MANTISSA_BITS: u32 = 23;
const BIAS: f64 = 127.0;
/// Adding this leaves a small whole number in the low bits.
const WHOLE_SHIFT: f64 = (1 << MANTISSA_BITS) as f64;

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    fn bits(self) -> u32x16<S> {
        self.0.bitcast()
    }

    #[inline(always)]
    fn is_usual_base(self) -> LaneMask<S> {
        self.above(f32::MIN_POSITIVE.into()) & self.below(f64::INFINITY)
    }

    /// Recomputes with the scalar function `alone` each lane in which the series does not hold.
    #[inline(always)]
    fn or_else(mut self, holds: LaneMask<S>, alone: &dyn Fn(usize) -> f64) -> Self {
        for lane in super::set_bits((!holds).bits().into()) {
            self.set(lane, alone(lane) as f32);
        }
        self
    }

    /// A power of two, times a Taylor series for the rest.
    #[inline(always)]
    fn usual_exp(self) -> Self {
        // The head has few bits, so its multiples are exact.
        const LN_2_HEAD: f64 = 0.693_359_375;
        let twos = (self * LOG2_E + 0.5).floor();
        let rest = self - twos * LN_2_HEAD - twos * (LN_2 - LN_2_HEAD);
        let series = [1.0 / 5040.0, 1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
        let exponent = (twos + (BIAS + WHOLE_SHIFT)).bits();
        rest.polynomial(series) * Self((exponent << MANTISSA_BITS).bitcast())
    }

    /// The exponent, and the series of 2 artanh((m − 1)/(m + 1)) for a mantissa m near 1.
    #[inline(always)]
    fn usual_ln(self) -> Self {
        let exponent = (self * SQRT_2).bits() >> MANTISSA_BITS;
        let twos =
            Self((exponent | self.constant(WHOLE_SHIFT).bits()).bitcast()) - (WHOLE_SHIFT + BIAS);
        let mantissa = self.bits() + self.constant(1.0).bits() - (exponent << MANTISSA_BITS);
        let mantissa = Self(mantissa.bitcast());
        let ratio = (mantissa - 1.0) / (mantissa + 1.0);
        let series = [2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0];
        ratio * ratio.square().polynomial(series) + twos * LN_2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worst_error<S: Simd>(simd: S) -> f64 {
        let mut random = fastrand::Rng::with_seed(1);
        let mut worst = 0f64;
        for _ in 0..500 {
            let a = Lanes::zeros(simd).per_lane(|_| random.f64() * 200.0 - 100.0);
            let b = a.per_lane(|_| random.f64() * 200.0 - 100.0);
            let (sine, cosine) = a.sin_cos();
            for i in 0..LANES {
                worst = worst.max((sine.lane(i) - a.lane(i).sin()).abs());
                worst = worst.max((cosine.lane(i) - a.lane(i).cos()).abs());
                worst = worst.max((a.atan2(b).lane(i) - a.lane(i).atan2(b.lane(i))).abs());
            }
        }
        worst
    }

    fn check_powers<S: Simd>(simd: S) {
        let mut random = fastrand::Rng::with_seed(2);
        let edges = [0.0, -0.0, 1.0, -2.0, 1e-42, 3e38, f64::INFINITY, f64::NAN];
        for _ in 0..500 {
            let base = Lanes::zeros(simd)
                .per_lane(|at| edges.get(at).copied().unwrap_or((random.f64() * 16.0 - 8.0).exp()));
            let other = base.per_lane(|_| random.f64() * 8.0 - 4.0);
            for at in 0..LANES {
                let (a, b) = (base.lane(at), other.lane(at));
                let pairs = [
                    (base.ln(), a.ln()),
                    (other.exp(), b.exp()),
                    (base.exp(), a.exp()),
                    (base.pow(other), a.powf(b)),
                ];
                for (found, expected) in
                    pairs.map(|(own, other)| (own.lane(at) as f32, other as f32))
                {
                    let slack = 2e-7 * expected.abs() * (2.0 + expected.abs().ln().abs());
                    let is_same = found == expected || (found.is_nan() && expected.is_nan());
                    assert!(is_same || (found - expected).abs() < slack, "{found}, not {expected}");
                }
            }
        }
    }

    #[test]
    fn powers_and_logarithms_match_the_standard_library() {
        with_simd!(simd => check_powers(simd));
    }

    #[test]
    fn series_match_the_standard_library() {
        let worst = with_simd!(simd => worst_error(simd));
        assert!(worst < 5e-7, "{worst}");
    }
}
