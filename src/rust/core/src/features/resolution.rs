//! How finely curves are looked at, and how freely the weights vary along them.

use crate::learned::{Family, Smoothness};

/// The curve and its first two derivatives.
pub const ORDERS: usize = 3;

/// The prior standard deviation of the log weight of a whole derivative, or of a single number.
const BLOCK_SPREAD: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resolution {
    /// For narrow bands that stand out from the rest.
    Fine,
    /// As free as that, on wider bands, at about half the cost.
    Medium,
    /// For noisy curves, and for a response that draws on much of the curve.
    Coarse,
}

pub(super) struct Settings {
    /// The most coordinates for each order.
    pub bins: usize,
    /// The first derivative's window is the grid over this. The second's is twice as wide.
    pub windows: usize,
    /// The numbers of hat functions in each set that the orders share, and in each order's own.
    shared_hats: [usize; 2],
    own_hats: usize,
    /// The prior standard deviation of a hat's coefficient.
    hat_spread: f64,
    /// Each coordinate is divided by this power of its spread.
    pub levelling: f64,
    smoothness: Smoothness,
    /// See [`Family`]. Where the weights are free, a small sample needs a lean towards a plane.
    log_linear: f64,
}

impl Resolution {
    pub(super) fn named(name: &str) -> Option<Self> {
        match name {
            "fine" => Some(Self::Fine),
            "medium" => Some(Self::Medium),
            "coarse" => Some(Self::Coarse),
            _ => None,
        }
    }

    pub(super) fn settings(self) -> Settings {
        match self {
            Self::Fine => Settings {
                bins: 240,
                windows: 160,
                shared_hats: [6, 48],
                own_hats: 24,
                hat_spread: 2.0,
                levelling: 0.5,
                smoothness: Smoothness::Once,
                log_linear: 1.0,
            },
            Self::Medium => Settings {
                bins: 100,
                windows: 60,
                ..Self::Fine.settings()
            },
            Self::Coarse => Settings {
                bins: 40,
                windows: 16,
                shared_hats: [6, 24],
                own_hats: 12,
                hat_spread: 0.6,
                levelling: 0.0,
                smoothness: Smoothness::Always,
                log_linear: -1.0,
            },
        }
    }

    /// `widths` are those of the blocks: each of the `sets`' orders, then the single numbers.
    pub(super) fn family(self, widths: &[usize], sets: usize) -> Family {
        let settings = self.settings();
        let mut starts = vec![0];
        starts.extend(widths.iter().scan(0, |end, width| {
            *end += width;
            Some(*end)
        }));
        let mut basis = Vec::new();
        let mut add = |members: std::ops::Range<usize>, shape: &dyn Fn(f64) -> f64| {
            let values = members.flat_map(|block| {
                let (start, bins) = (starts[block], widths[block]);
                (0..bins).map(move |bin| (start + bin, shape((bin as f64 + 0.5) / bins as f64)))
            });
            basis.push(values.filter(|&(_, value)| value != 0.0).collect());
        };
        (0..widths.len()).for_each(|block| add(block..block + 1, &|_| BLOCK_SPREAD));
        for first in (0..sets).map(|set| ORDERS * set) {
            let shared = settings
                .shared_hats
                .map(|count| (first..first + ORDERS, count));
            let own = (first..first + ORDERS).map(|block| (block..block + 1, settings.own_hats));
            for (members, count) in shared.into_iter().chain(own) {
                let count = count.min(widths[first]).max(2);
                for peak in 0..count {
                    let hat = |place: f64| 1.0 - (place * (count - 1) as f64 - peak as f64).abs();
                    add(members.clone(), &|place| {
                        settings.hat_spread * hat(place).max(0.0)
                    });
                }
            }
        }
        Family {
            width: starts[widths.len()],
            basis,
            smoothness: settings.smoothness,
            log_linear: settings.log_linear,
        }
    }
}
