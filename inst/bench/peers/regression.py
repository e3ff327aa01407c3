"""Five peers that predict a number, each tuned on the training samples alone."""

from itertools import product

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import median_abs_deviation

from pls import Array, Pls, View, place_of_least, press, shuffled, tune, views_of


def predict_all(x: Array, y: Array, new: Array) -> dict[str, Array]:
    treated = views_of(x, new)
    views = [view.compressed() for view in treated]
    tuned = tune(views, y)
    return {
        "pls": tuned.predictions,
        "interval_pls": interval_pls(treated[tuned.view], y),
        "local_pls": local_pls(views[tuned.view], y, tuned.n_components),
        "ridge": ridge(views, y),
        "gp": gaussian_process(views, y),
    }


def interval_pls(view: View, y: Array) -> Array:
    """Adds the best of 20 bands while that lowers five-fold PRESS by 1%, up to ten times."""
    left = np.array_split(np.arange(view.old.shape[1]), 20)
    kept, least, n_components = np.array([], int), np.inf, 1
    for _ in range(10):
        trials = [np.append(kept, band) for band in left]
        most = [min(15, len(points), int(0.8 * len(y)) - 3) for points in trials]
        errors = [press(view.old[:, points], y, own, 5) for points, own in zip(trials, most)]
        best = int(np.argmin([np.nanmin(own) for own in errors]))
        if np.nanmin(errors[best]) > 0.99 * least:
            break
        kept, least = trials[best], np.nanmin(errors[best])
        n_components = int(np.nanargmin(errors[best])) + 1
        del left[best]
    return Pls(view.old[:, kept], y, n_components).predict(view.new[:, kept])


def local_pls(view: View, y: Array, n_scores: int) -> Array:
    """Locally weighted PLS on the neighbours by PLS scores, tuned on 80 left-out samples."""
    overall = Pls(view.old, y, n_scores)
    places, x = overall.scores(view.old), view.old[:, :120]
    most = min(n_scores + 3, 20, len(y) - 5)

    def path(curve: Array, setting: tuple[int, float], without: int = -1) -> Array:
        n_neighbours, width = setting
        distances = cdist(overall.scores(curve[None]), places)[0]
        ranking = np.argsort(distances)
        near = ranking[ranking != without][:n_neighbours]
        scale = width * 1.48 * median_abs_deviation(distances[near])
        weights = np.exp((distances[near[0]] - distances[near]) / scale)
        return Pls(x[near], y[near], most, weights).path(curve[None, :120])[0]

    settings = list(product(sorted({min(len(y), 80), min(len(y), 250)}), (1, 2.5, 8)))
    errors = [
        np.sum(
            [(path(view.old[row], setting, row) - y[row]) ** 2 for row in shuffled(len(y))[:80]], 0
        )
        for setting in settings
    ]
    best, last = place_of_least(errors)
    return np.array([path(curve, settings[best])[last] for curve in view.new])


def ridge(views: list[View], y: Array) -> Array:
    """The view and the penalty with the least leave-one-out error. The scores are orthogonal."""
    deviations, errors, predictions = y - y.mean(), [], []
    for view in views:
        variances = np.square(view.old).sum(axis=0)
        shrinkage = 1 / np.add.outer(variances, variances[0] * np.logspace(-9, 0, 28))
        coefficients = shrinkage * (deviations @ view.old)[:, None]
        leverages = np.square(view.old) @ shrinkage + 1 / len(y)
        residuals = (deviations[:, None] - view.old @ coefficients) / (1 - leverages)
        errors.append(np.square(residuals).sum(axis=0))
        predictions.append(view.new @ coefficients + y.mean())
    best, penalty = place_of_least(errors)
    return predictions[best][:, penalty]


def gaussian_process(views: list[View], y: Array) -> Array:
    """A Gaussian kernel, whose view, length scale and noise maximise the marginal likelihood."""
    deviances, predictions = [], []
    for view in views:
        within, between = (cdist(own, view.old, "sqeuclidean") for own in (view.old, view.new))
        for rate in np.logspace(-3, 0.5, 8) / np.median(within):
            eigenvalues, eigenvectors = np.linalg.eigh(np.exp(-rate * within))
            variances = np.add.outer(eigenvalues.clip(0), np.logspace(-9, 1, 21))
            scores = (y - y.mean()) @ eigenvectors
            deviances.append(
                len(y) * np.log(scores**2 @ (1 / variances)) + np.log(variances).sum(0)
            )
            loadings = eigenvectors @ (scores[:, None] / variances)
            predictions.append(np.exp(-rate * between) @ loadings + y.mean())
    best, noise = place_of_least(deviances)
    return predictions[best][:, noise]
