"""Partial least squares (PLS), and the search over pretreatments that every tuned peer shares."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.signal import savgol_filter

Array = NDArray


class Pls:
    """Weighted PLS of one response, by Dayal and MacGregor's kernel algorithm."""

    def __init__(self, x: Array, y: Array, n_components: int, weights: Array | None = None) -> None:
        self.centre = np.average(x, axis=0, weights=weights)
        self.level = np.average(y, weights=weights)
        roots = np.ones(len(y)) if weights is None else np.sqrt(weights)
        design = roots[:, None] * (x - self.centre)
        covariance = design.T @ (roots * (y - self.level))
        # The scores are orthonormal, so a component's coefficient is its covariance.
        self.axes = np.zeros((n_components, x.shape[1]))
        self.coefficients = np.zeros(n_components)
        loadings = np.zeros_like(self.axes)
        for k in range(n_components):
            axis = covariance - (loadings[:k] @ covariance) @ self.axes[:k]
            self.axes[k] = axis / max(np.linalg.norm(design @ axis), 1e-300)
            loadings[k] = (design @ self.axes[k]) @ design
            self.coefficients[k] = self.axes[k] @ covariance
            covariance = covariance - self.coefficients[k] * loadings[k]

    def scores(self, x: Array) -> Array:
        return (x - self.centre) @ self.axes.T

    def path(self, x: Array) -> Array:
        """Predictions with 1, 2, ... components, in columns."""
        return self.level + (self.scores(x) * self.coefficients).cumsum(axis=1)

    def predict(self, x: Array) -> Array:
        return self.path(x)[:, -1]


def shuffled(n: int) -> Array:
    return np.random.default_rng(1).permutation(n)


def held_out_path(x: Array, y: Array, n_components: int, n_folds: int) -> Array:
    folds, path = shuffled(len(y)) % n_folds, np.empty((len(y), n_components))
    for fold in range(n_folds):
        out = folds == fold
        path[out] = Pls(x[~out], y[~out], n_components).path(x[out])
    return path


def press(x: Array, y: Array, n_components: int, n_folds: int) -> Array:
    """The cross-validated sum of squared errors with 1, 2, ... components."""
    return np.square(held_out_path(x, y, n_components, n_folds) - y[:, None]).sum(axis=0)


def place_of_least(values: list[Array]) -> tuple[int, int]:
    row, column = divmod(int(np.nanargmin(values)), len(values[0]))
    return row, column


@dataclass
class View:
    """The training curves and the new ones, after one pretreatment."""

    old: Array
    new: Array

    def compressed(self) -> "View":
        """All the principal component scores, which change no peer's result and save time."""
        centre = self.old.mean(axis=0)
        _, lengths, axes = np.linalg.svd(self.old - centre, full_matrices=False)
        axes = axes[lengths > 1e-9 * lengths[0]].T
        return View((self.old - centre) @ axes, (self.new - centre) @ axes)


def pretreat(x: Array) -> list[Array]:
    """With and without SNV: the curves, and two Savitzky-Golay derivatives at two windows."""
    n_points = x.shape[1]
    windows = (max(5, n_points // 80) | 1, max(11, n_points // 25) | 1)
    centred = x - x.mean(axis=1, keepdims=True)
    treated = []
    for curves in (x, centred / centred.std(axis=1, keepdims=True).clip(1e-12)):
        treated.append(curves)
        for order, window in product((1, 2), windows):
            treated.append(savgol_filter(curves, window, polyorder=2, deriv=order))
    return treated


def views_of(x: Array, new: Array) -> list[View]:
    return [View(*pair) for pair in zip(pretreat(x), pretreat(new))]


def most_components(views: list[View]) -> int:
    return min(25, int(0.9 * len(views[0].old)) - 3, *(view.old.shape[1] for view in views))


@dataclass
class Tuned:
    """Which view and how many components ten-fold cross-validation chose, and their predictions."""

    view: int
    n_components: int
    predictions: Array


def tune(views: list[View], y: Array) -> Tuned:
    most = most_components(views)
    best, last = place_of_least([press(view.old, y, most, 10) for view in views])
    return Tuned(best, last + 1, Pls(views[best].old, y, last + 1).predict(views[best].new))
