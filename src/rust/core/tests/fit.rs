//! Whole fits through the public interface.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use fplm_core::{
    density_named, fit, smoother_named, BayesFit, BayesJob, BayesModel, Context, Engine, Error,
    ErrorModel, Geometry, Groups, Kernel, Leverage, Mat, Prior, RegressionData, Result, Sampling,
};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes unchanged to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        System.alloc(layout)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        System.dealloc(pointer, layout);
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn fit_example(
    context: &Context,
    smoother: &str,
    density: &str,
    engine: Engine,
    kept: usize,
) -> Result<BayesFit> {
    let mut rng = Pcg64::seed_from_u64(1);
    let columns = Mat::from_fn(70, 5, |_, _| rng.random_range(-1.0..1.0));
    let signal = |i| 3.0 * columns[(i, 0)] + f64::sin(3.0 * columns[(i, 2)]);
    let response: Vec<f64> = (0..70).map(|i| signal(i) + 0.3 * columns[(i, 4)]).collect();
    let sample = RegressionData {
        response: &response,
        design: columns.subcols(0, 2),
        widths: &[0, 1],
        groups: &Groups::singletons(70),
    };
    let smoother = smoother_named(smoother, Kernel::Gaussian).unwrap();
    let model = BayesModel {
        smoother: smoother.as_ref(),
        errors: ErrorModel {
            density: density_named(density).unwrap(),
            heteroscedastic: false,
            ar_order: 0,
            white_noise: false,
        },
        prior: Prior {
            shape: 1e-3,
            scale: 1e-3,
            relative: true,
        },
        leverage: Leverage::Rows,
    };
    let geometries = [3, 2].map(|column| Geometry::within(columns.subcols(column, 1)));
    let sampling = Sampling {
        burn_in: 100,
        kept,
        chains: 2,
        seed: 7,
    };
    fit(
        context,
        &BayesJob {
            sample,
            geometries: geometries.to_vec(),
            model,
            sampling: Some(sampling),
            engine,
            largest_rank: 0,
        },
    )
}

#[test]
fn every_smoother_finds_the_truth_with_and_without_vector_instructions() {
    for smoother in ["nw", "knn", "local_linear", "gp"] {
        let [vector, portable] = [Context::new(), Context::portable()]
            .map(|context| fit_example(&context, smoother, "global", Engine::Auto, 500).unwrap());
        assert_eq!(
            (vector.chosen, vector.evidence[1].design),
            (1, 1),
            "{smoother}"
        );
        assert!(
            (vector.estimate.coefficients[0] - 3.0).abs() < 0.12,
            "{smoother}"
        );
        let evidence = |fit: &BayesFit| fit.evidence[1].log_marginal_likelihood;
        assert!(
            (evidence(&vector) - evidence(&portable)).abs() < 1e-6,
            "{smoother}"
        );
        for (a, b) in vector
            .estimate
            .residuals
            .iter()
            .zip(&portable.estimate.residuals)
        {
            assert!((a - b).abs() < 1e-6, "{smoother}");
        }
    }
}

#[test]
fn the_direct_sampling_loop_does_not_allocate() {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    for density in ["global", "local"] {
        let [short, long] = [1000, 6000].map(|kept| {
            pool.install(|| {
                let before = ALLOCATIONS.get();
                fit_example(&Context::new(), "nw", density, Engine::Direct, kept).unwrap();
                ALLOCATIONS.get() - before
            })
        });
        // The 10,000 extra sweeps may grow a buffer, or need a larger averaging rule.
        assert!(
            short > 0 && long < short + 200,
            "{density}: {short} and {long}"
        );
    }
}

#[test]
fn a_cancelled_fit_stops() {
    let context = Context::new();
    context.cancel();
    let outcome = fit_example(&context, "nw", "global", Engine::Auto, 100);
    assert_eq!(outcome.err(), Some(Error::Interrupted));
}
