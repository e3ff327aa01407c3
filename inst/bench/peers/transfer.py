"""Tuned PLS on another instrument, with each of the usual corrections."""

from dataclasses import dataclass

import numpy as np

from pls import Array, View, pretreat, tune, views_of

# For spectral space transformation and external parameter orthogonalisation.
N_DIRECTIONS = 4


@dataclass
class Samples:
    """The training samples on both instruments. Of `moved`, a peer may use only the `few`."""

    original: Array
    moved: Array
    y: Array
    few: Array


def predict_all(samples: Samples, new: Array) -> dict[str, Array]:
    return with_standards(samples, new) | with_references(samples, new)


def tuned_pls(views: list[View], y: Array) -> Array:
    return tune([view.compressed() for view in views], y).predictions


def with_standards(samples: Samples, new: Array) -> dict[str, Array]:
    original, moved = samples.original[samples.few], samples.moved[samples.few]
    shifted = new + (original - moved).mean(axis=0)
    corrected = {
        "none": new,
        "offset": shifted,
        "pds": shifted + piecewise_correction(original, moved, new),
        "sst": shifted + spectral_space_correction(original, moved, new),
    }
    views = views_of(samples.original, np.vstack(list(corrected.values())))
    found = dict(zip(corrected, tuned_pls(views, samples.y).reshape(len(corrected), -1)))
    differences = (old - own for old, own in zip(pretreat(original), pretreat(moved)))
    views = list(map(orthogonalised, views_of(samples.original, new), differences))
    return found | {"epo": tuned_pls(views, samples.y)}


def with_references(samples: Samples, new: Array) -> dict[str, Array]:
    few, y = samples.few, samples.y
    views = views_of(samples.original[~few], np.vstack([samples.moved[few], new]))
    checked, plain = np.split(tuned_pls(views, y[~few]), [few.sum()])
    spiked = samples.original.copy()
    spiked[few] = samples.moved[few]
    return {
        "bias": plain + y[few].mean() - checked.mean(),
        "slope_bias": np.polynomial.Polynomial.fit(checked, y[few], 1)(plain),
        "spiking": tuned_pls(views_of(spiked, new), y),
    }


def leading_directions(matrix: Array) -> Array:
    return np.linalg.svd(matrix, full_matrices=False).Vh[:N_DIRECTIONS]


def piecewise_correction(original: Array, moved: Array, new: Array) -> Array:
    """Piecewise direct standardisation: a ridge regression of each difference on eleven points."""
    known, unknown = moved - moved.mean(axis=0), new - moved.mean(axis=0)
    corrections = []
    for point, difference in enumerate((original - moved).T):
        window = slice(max(point - 5, 0), point + 6)
        gram = known[:, window].T @ known[:, window]
        penalised = gram + 0.01 * np.trace(gram) * np.identity(len(gram))
        corrections.append(
            unknown[:, window] @ np.linalg.solve(penalised, difference @ known[:, window])
        )
    return np.column_stack(corrections)


def spectral_space_correction(original: Array, moved: Array, new: Array) -> Array:
    """Spectral space transformation, from the joint components of both instruments' curves."""
    both = np.hstack([original, moved])
    on_old, on_new = np.hsplit(leading_directions(both - both.mean(axis=0)), 2)
    return (new - moved.mean(axis=0)) @ np.linalg.pinv(on_new) @ (on_old - on_new)


def orthogonalised(view: View, differences: Array) -> View:
    """External parameter orthogonalisation: without the leading directions of the `differences`."""
    directions = leading_directions(differences)
    return View(*(own - own @ directions.T @ directions for own in (view.old, view.new)))
