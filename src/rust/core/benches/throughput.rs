//! The hot loops on one thread, beside the processor's own limits: `cargo bench --workspace`.

use std::hint::black_box;
use std::time::Instant;

use faer::Accum;
use fplm_core::{
    smoother_named, sweep, triangular, Context, Geometry, Groups, Kernel, KernelLikelihood, Mat,
    Smooth,
};
use pulp::{Arch, Simd, WithSimd};

/// The shortest of many runs, in nanoseconds for each of `count` items.
fn best_time<T>(count: usize, mut work: impl FnMut() -> T) -> f64 {
    let (start, mut best) = (Instant::now(), f64::INFINITY);
    while start.elapsed().as_secs_f64() < 0.5 {
        let run = Instant::now();
        black_box(work());
        best = best.min(run.elapsed().as_secs_f64());
    }
    1e9 * best / count as f64
}

/// Twelve independent chains of multiply-adds, which keep every such unit busy.
struct MultiplyAdds;

impl WithSimd for MultiplyAdds {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const ROUNDS: usize = 1_000_000;
        let mut best = f64::INFINITY;
        for _ in 0..200 {
            let factor = simd.splat_f64s(black_box(0.5));
            let mut chains = black_box([factor; 12]);
            let start = Instant::now();
            for _ in 0..ROUNDS {
                for chain in &mut chains {
                    *chain = simd.mul_add_e_f64s(*chain, factor, factor);
                }
            }
            black_box(chains);
            best = best.min(start.elapsed().as_secs_f64());
        }
        1e9 * best / (ROUNDS * 12 * S::F64_LANES) as f64
    }
}

fn scattered(index: usize) -> f64 {
    (0..4)
        .map(|k| ((index * (k + 3)) as f64 * 12.9898).sin())
        .sum::<f64>()
        * 0.7
}

/// The time for each pair of curves, with this many coordinates and bandwidths.
fn smoothing_time(context: &Context, coordinates: usize, bandwidths: usize) -> f64 {
    const LEN: usize = 1000;
    let points = Mat::from_fn(LEN, coordinates, |i, j| scattered(i + LEN * j));
    let smoother = smoother_named("nw", Kernel::Gaussian).expect("a built-in smoother");
    let predictor = Smooth {
        bandwidths: vec![1.0; bandwidths],
        loadings: Mat::from_fn(LEN, bandwidths, |i, _| scattered(i)),
    };
    best_time(LEN * LEN, || {
        predictor.predict(
            context,
            smoother.as_ref(),
            Geometry::within(points.as_ref()),
        )
    })
}

/// The time of one evaluation. Narrow kernels are summed pair by pair, and wide ones by a series.
fn likelihood_time(context: &Context, len: usize, width: f64, growth: f64) -> f64 {
    let groups = Groups::singletons(len);
    let centres: Vec<f64> = (0..len).map(|i| scattered(i / 2)).collect();
    let widths: Vec<f64> = centres
        .iter()
        .map(|u| width * (1.0 + growth * u.abs()))
        .collect();
    let mut likelihood = KernelLikelihood::new(context, &groups, false);
    best_time(1, || likelihood.log_likelihood(&centres, &widths))
}

/// The time for each multiply-add of the three steps that learning is spent in, in single precision.
fn learning_times(context: &Context) -> [(&'static str, f64); 3] {
    let (len, width) = (400, 720);
    let points = Mat::from_fn(width, len, |i, j| scattered(i * i + width * j) as f32);
    let [mut gram, mut work] = [(); 2].map(|()| Mat::zeros(len, len));
    let mut pulled = Mat::zeros(width, len);
    let half_product = len * len * width / 2;
    let inner = best_time(half_product, || {
        triangular::gram(gram.as_mut(), Accum::Replace, points.as_ref(), 1.0)
    });
    let gradient = best_time(half_product, || {
        triangular::times_lower(pulled.as_mut(), points.as_ref(), gram.as_ref())
    });
    (0..len).for_each(|index| gram[(index, index)] *= 2.0);
    let inverse = best_time(len.pow(3) / 2, || {
        work.copy_from(&gram);
        sweep(context, &mut work, len).expect("a positive definite matrix")
    });
    [
        ("inner products, for each multiply-add", inner),
        ("gradient's product, for each multiply-add", gradient),
        ("sweep, for each multiply-add", inverse),
    ]
}

/// The same for the two steps of a prediction, with this many queries at once.
fn query_times(context: &Context, queries: usize) -> (f64, f64) {
    let (len, width) = (645, 720);
    let [points, new] =
        [len, queries].map(|count| Mat::from_fn(width, count, |i, j| scattered(i + width * j)));
    let factor = Mat::from_fn(
        len,
        len,
        |i, j| if i == j { 1.0 } else { 1e-3 * scattered(i * j) },
    );
    let (shared, mut solved) = (points.transpose() * &new, Mat::zeros(len, queries));
    let products = best_time(len * width * queries, || points.transpose() * &new);
    let solve = best_time(len * len * queries / 2, || {
        solved.copy_from(&shared);
        match queries {
            1 => triangular::whiten_one(context, factor.as_ref(), solved.col_as_slice_mut(0)),
            _ => triangular::whiten(factor.as_ref(), solved.as_mut()),
        }
    });
    (products, solve)
}

fn main() {
    let (context, multiply_add) = (&Context::new(), Arch::new().dispatch(MultiplyAdds));
    let report = |what: &str, time: f64| {
        println!(
            "{what:<48}{time:>9.3} ns {:>8.1} multiply-adds",
            time / multiply_add
        );
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    pool.expect("one thread").install(|| {
        let values: Vec<f64> = (0..4096).map(scattered).collect();
        report("multiply-add at the peak rate", multiply_add);
        report(
            "exp of the standard library",
            best_time(4096, || {
                black_box(&values).iter().map(|x| x.exp()).sum::<f64>()
            }),
        );
        for (what, time) in learning_times(context) {
            report(what, time);
        }
        for queries in [256, 1] {
            let (products, solve) = query_times(context, queries);
            report(&format!("{queries} at once: inner products"), products);
            report(&format!("{queries} at once: triangular solve"), solve);
        }
        let base = smoothing_time(context, 4, 1);
        report(
            "distance, for each pair and coordinate",
            (smoothing_time(context, 24, 1) - base) / 20.0,
        );
        report(
            "Gaussian weight and its two sums, for each pair",
            (smoothing_time(context, 4, 17) - base) / 16.0,
        );
        report(
            "likelihood, global, for each unordered pair",
            likelihood_time(context, 1000, 1e-4, 0.0) / 5e5,
        );
        report(
            "likelihood, local, for each pair",
            likelihood_time(context, 1000, 1e-4, 0.5) / 1e6,
        );
        report(
            "likelihood by series, global, for each unit",
            likelihood_time(context, 160, 0.35, 0.0) / 160.0,
        );
        report(
            "likelihood by series, local, for each unit",
            likelihood_time(context, 160, 0.35, 0.5) / 160.0,
        );
    });
}
