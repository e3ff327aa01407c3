//! One-at-a-time adaptive random-walk Metropolis.

use rand::Rng;
use rand_distr::{Exp1, StandardNormal};
use rand_pcg::Pcg64;

use super::quadrature::{Quadrature, DEPTH};
use super::screen::{Bracket, Screen, MAX_SCREEN_AXES};
use super::{contains, Point, Target};
use crate::axis::Axis;
use crate::{parallel, Context, Result, Stage, LOG_DENSITY_TOLERANCE};

const TARGET_ACCEPTANCE: f64 = 0.44;

/// The step rule starts as if this many sweeps had passed. From the first, it would make a
/// rejected step negative.
const ADAPTATION_HEAD_START: f64 = 20.0;

/// On a flat density the step rule would grow the step without end.
const LONGEST_STEP: f64 = 50.0;

/// Sweeps between jumps. Even a compact density needs a few, to end rare visits to a low plateau.
const SPRAWLING_JUMP_INTERVAL: usize = 4;
const COMPACT_JUMP_INTERVAL: usize = 32;

/// Sweeps between reports of progress, and between unprompted checks of the screen.
const CHECK_INTERVAL: usize = 128;

/// A chain runs again until no check of its screen fails. After this many runs it has no screen.
const SCREENED_RUNS: usize = 6;

/// The length of a chain that is read off the quadrature.
const STAND_INS: usize = 128;

#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub burn_in: usize,
    pub kept: usize,
    pub chains: usize,
    pub seed: u64,
}

pub struct Chain {
    /// The kept positions on each axis.
    pub positions: Vec<Vec<f64>>,
    /// The share of kept random-walk steps that were accepted on each axis.
    pub acceptance: Vec<f64>,
    /// The most by which the log density was found outside its bracket.
    pub screen_error: f64,
}

/// The draws depend on the seed alone, and not on the threads or, unless a bracket is wrong, on
/// `screened`.
pub fn run_chains(
    context: &Context,
    target: &impl Target,
    quadrature: &Quadrature,
    sampling: Sampling,
    screened: bool,
) -> Result<Vec<Chain>> {
    context.begin(
        Stage::Sampling,
        sampling.chains * (sampling.burn_in + sampling.kept),
    );
    let screened = screened && target.axes().len() <= MAX_SCREEN_AXES;
    let run = |index| {
        let mut screen = screened.then(|| Screen::new(quadrature.lattice.clone()));
        let mut runs = 0;
        loop {
            let walker = Walker::new(target, quadrature, screen.as_mut(), sampling, index)?;
            let chain = walker.run(context, sampling)?;
            if chain.screen_error <= LOG_DENSITY_TOLERANCE {
                return Ok(chain);
            }
            runs += 1;
            screen = screen.filter(|_| runs < SCREENED_RUNS);
            if let Some(screen) = screen.as_mut().filter(|_| runs > 1) {
                screen.widen();
            }
        }
    };
    parallel::map(0..sampling.chains, run)
}

/// The quadrature's nodes at evenly spaced quantiles of the mass, as if they had been drawn.
pub fn stand_in_chain(quadrature: &Quadrature, axes: usize) -> Chain {
    let point = |index: usize| {
        let share = (index as f64 + 0.5) / STAND_INS as f64;
        quadrature.lattice.point(quadrature.node_at(share))
    };
    let along = |axis: usize| (0..STAND_INS).map(|index| point(index)[axis]).collect();
    Chain {
        positions: (0..axes).map(along).collect(),
        acceptance: vec![1.0; axes],
        screen_error: 0.0,
    }
}

#[derive(Clone, Copy)]
struct State {
    point: Point,
    log_density: Bracket,
}

struct Walker<'a, T> {
    target: T,
    axes: &'a [Axis],
    quadrature: &'a Quadrature,
    screen: Option<&'a mut Screen>,
    screen_error: f64,
    rng: Pcg64,
    state: State,
}

impl<'a, T: Target> Walker<'a, T> {
    /// The chains start at evenly spaced quantiles of the mass, each on its own random stream.
    fn new(
        target: &'a T,
        quadrature: &'a Quadrature,
        screen: Option<&'a mut Screen>,
        sampling: Sampling,
        index: usize,
    ) -> Result<Self> {
        let (axes, mut target) = (target.axes(), target.clone());
        let share = (index as f64 + 0.5) / sampling.chains as f64;
        let mut point = quadrature.lattice.point(quadrature.node_at(share));
        for ((position, axis), width) in point.iter_mut().zip(axes).zip(quadrature.mode.widths) {
            // A walk on the logit scale could never leave the very end of its axis.
            *position = position.clamp(axis.lower + 0.1 * width, axis.upper - 0.1 * width);
        }
        let log_density = Bracket {
            value: target.log_density(&point)?,
            margin: 0.0,
        };
        // Streams that share a state are correlated at first, so the state differs too.
        let mut seeds = Pcg64::new(sampling.seed.into(), 0);
        seeds.advance(2 * index as u128);
        Ok(Self {
            target,
            axes,
            quadrature,
            screen,
            screen_error: 0.0,
            rng: Pcg64::new(seeds.random(), index as u128),
            state: State { point, log_density },
        })
    }

    fn run(mut self, context: &Context, sampling: Sampling) -> Result<Chain> {
        let axes = self.axes;
        let jump_interval = if self.quadrature.is_sprawling() {
            SPRAWLING_JUMP_INTERVAL
        } else {
            COMPACT_JUMP_INTERVAL
        };
        let widths = axes.iter().zip(self.quadrature.mode.widths);
        let mut steps: Vec<f64> = widths.map(|(axis, width)| axis.first_step(width)).collect();
        let mut positions: Vec<Vec<f64>> = axes
            .iter()
            .map(|_| Vec::with_capacity(sampling.kept))
            .collect();
        let mut acceptance = vec![0.0; axes.len()];
        for sweep in 0..sampling.burn_in + sampling.kept {
            context.check()?;
            if sweep % CHECK_INTERVAL == CHECK_INTERVAL - 1 {
                context.advance(Stage::Sampling, CHECK_INTERVAL);
                self.state = self.made_exact(self.state)?;
            }
            if sweep % jump_interval == 0 {
                self.jump()?;
            }
            let gain = 1.0
                / (TARGET_ACCEPTANCE
                    * (1.0 - TARGET_ACCEPTANCE)
                    * (sweep as f64 + ADAPTATION_HEAD_START));
            for (index, step) in steps.iter_mut().enumerate() {
                let accepted = f64::from(self.walk(index, *step)?);
                *step = (*step * (1.0 + gain * (accepted - TARGET_ACCEPTANCE))).min(LONGEST_STEP);
                if sweep >= sampling.burn_in {
                    acceptance[index] += accepted;
                    positions[index].push(self.state.point[index]);
                }
            }
        }
        acceptance
            .iter_mut()
            .for_each(|count| *count /= sampling.kept as f64);
        Ok(Chain {
            positions,
            acceptance,
            screen_error: self.screen_error,
        })
    }

    fn walk(&mut self, index: usize, step: f64) -> Result<bool> {
        let (axis, mut point) = (&self.axes[index], self.state.point);
        let noise: f64 = self.rng.sample(StandardNormal);
        let (position, log_jacobian) = axis.walk(point[index], step * noise);
        point[index] = position;
        Ok(axis.contains(position) && self.consider(point, log_jacobian)?)
    }

    /// An independence proposal from the lattice, which crosses valleys that a walk would not.
    fn jump(&mut self) -> Result<()> {
        let (axes, quadrature, mut point) = (self.axes, self.quadrature, self.state.point);
        quadrature.propose(axes, &mut point, &mut self.rng);
        if contains(axes, &point) {
            let density = |point| quadrature.proposal_density(axes, point);
            let log_ratio = (density(&self.state.point) / density(&point)).ln();
            self.consider(point, log_ratio)?;
        }
        Ok(())
    }

    /// The Metropolis–Hastings decision, given the log ratio of the backward and forward proposals.
    fn consider(&mut self, point: Point, log_ratio: f64) -> Result<bool> {
        let slack = log_ratio + self.rng.sample::<f64, _>(Exp1);
        let bracket = match &mut self.screen {
            Some(screen) => screen.bracket(&mut self.target, &point)?,
            None => None,
        };
        let log_density = match bracket {
            Some(bracket) => bracket,
            None => Bracket {
                value: self.exact(&point, None)?,
                margin: 0.0,
            },
        };
        let mut proposal = State { point, log_density };
        let lead = |new: &State, old: &State| new.log_density.value - old.log_density.value + slack;
        let is_close = |new: &State, old: &State| {
            lead(new, old).abs() < new.log_density.margin + old.log_density.margin
        };
        if is_close(&proposal, &self.state) {
            proposal = self.made_exact(proposal)?;
        }
        if is_close(&proposal, &self.state) {
            self.state = self.made_exact(self.state)?;
        }
        let accepted = lead(&proposal, &self.state) > 0.0;
        if accepted {
            self.state = proposal;
        }
        Ok(accepted)
    }

    fn exact(&mut self, point: &Point, bracket: Option<Bracket>) -> Result<f64> {
        match &mut self.screen {
            Some(screen) => screen.exact(&mut self.target, point, bracket),
            None => self.target.log_density(point),
        }
    }

    fn made_exact(&mut self, mut state: State) -> Result<State> {
        let bracket = state.log_density;
        if bracket.margin > 0.0 {
            let value = self.exact(&state.point, Some(bracket))?;
            if value > self.quadrature.mode.log_density - DEPTH {
                let excess = (value - bracket.value).abs() - bracket.margin;
                self.screen_error = self.screen_error.max(excess);
            }
            state.log_density = Bracket { value, margin: 0.0 };
        }
        Ok(state)
    }
}
