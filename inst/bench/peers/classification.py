"""Three peers that predict a class."""

from collections.abc import Iterator

import numpy as np
from aeon.classification.convolution_based import MultiRocketClassifier
from scipy.ndimage import uniform_filter1d
from sklearn.ensemble import ExtraTreesClassifier

from pls import Array, Pls, held_out_path, most_components, place_of_least, views_of


def predict_all(x: Array, y: Array, new: Array) -> dict[str, Array]:
    y = np.asarray(y.tolist())
    trees = ExtraTreesClassifier(200, criterion="entropy", max_features=0.1, random_state=1)
    rocket = MultiRocketClassifier(n_kernels=2000, random_state=1)
    return {
        "pls_da": pls_da(x, y, new),
        "quant": trees.fit(quant_features(x), y).predict(quant_features(new)),
        "multirocket": rocket.fit(x, y).predict(new),
    }


def pls_da(x: Array, y: Array, new: Array) -> Array:
    """PLS of each class's indicator, with the view and size that misclassify least in ten folds."""
    classes, codes = np.unique(y, return_inverse=True)
    indicators = np.eye(len(classes))[codes].T
    views = [view.compressed() for view in views_of(x, new)]
    most, errors = most_components(views), []
    for view in views:
        paths = np.array([held_out_path(view.old, own, most, 10) for own in indicators])
        # The mean squared error is well under 1, so it only settles ties.
        squares = np.square(paths - indicators[..., None]).mean(axis=(0, 1))
        errors.append((paths.argmax(axis=0) != codes[:, None]).sum(axis=0) + squares.clip(0, 0.99))
    best, last = place_of_least(errors)
    scores = [Pls(views[best].old, own, last + 1).predict(views[best].new) for own in indicators]
    return classes[np.argmax(scores, axis=0)]


def quant_features(x: Array) -> Array:
    """QUANT (Dempster et al. 2024): quantiles in dyadic intervals of four forms of each curve."""
    slopes = uniform_filter1d(np.diff(x), 5, mode="nearest")
    forms = (x, slopes, np.diff(x, 2), np.abs(np.fft.rfft(x)))
    return np.hstack(
        [quantiles(form[:, part]) for form in forms for part in intervals(form.shape[1])]
    )


def intervals(length: int) -> Iterator[slice]:
    """The whole, its halves and so on to six levels, and those shifted by half their length."""
    for count in (2**level for level in range(min(6, length.bit_length()))):
        edges = np.linspace(0, length, count + 1).astype(int)
        yield from map(slice, edges[:-1], edges[1:])
        if length > count:
            shifted = edges[:-1] + int(np.ceil(length / count / 2))
            yield from map(slice, shifted[:-1], shifted[1:])


def quantiles(values: Array) -> Array:
    """One for every four points, and every second one less the mean."""
    count = 1 + (values.shape[1] - 1) // 4
    found = np.quantile(values, np.linspace(0, 1, count) if count > 1 else [0.5], axis=1).T
    found[:, 1::2] -= values.mean(axis=1, keepdims=True)
    return found
