"""Usage: run.py FOLDER [tasks] [final] [classes] [transfer]

The errors of tuned peers on the data in FOLDER, which docs/accuracy.md describes. Writes
peers-NAME.csv to inst/bench/results for each part that is named, by default for all.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import classification
import regression
import transfer
from pls import Array

Method = Callable[[Array, Array, Array], dict[str, Array]]
Loss = Callable[[Array, Array], float]
RESULTS = Path(__file__).parent.parent / "results"

# The files of FOLDER/transfer, with the domains to move between and the response.
MOVES = [
    ("corn", "m5", "mp5", "protein"),
    ("corn", "m5", "mp5", "oil"),
    ("corn", "m5", "mp6", "protein"),
    ("corn", "m5", "mp6", "oil"),
    ("tablets2002", "instrument1", "instrument2", "assay"),
    ("soil_moisture", "dry", "wet", "carbon"),
    ("soil_moisture", "dry", "drying", "carbon"),
]


def curves_of(table: pd.DataFrame) -> Array:
    return table.filter(regex=r"^\d").to_numpy(float)


def squared_error(predicted: Array, observed: Array) -> float:
    return float(np.mean((predicted - observed) ** 2))


def share_wrong(predicted: Array, observed: Array) -> float:
    return float(np.mean(predicted != observed))


def losses_by_task(folder: Path, method: Method, loss: Loss) -> Iterator[pd.Series]:
    """Each peer's mean loss over the splits of a task."""
    for path in sorted(folder.glob("*.csv.gz")):
        table = pd.read_csv(path)
        for response in table.filter(regex=r"^(?!\d|test_)"):
            rows = table.dropna(subset=response)
            x, y = curves_of(rows), rows[response].to_numpy()
            by_split = [
                {
                    peer: loss(own, y[test])
                    for peer, own in method(x[~test], y[~test], x[test]).items()
                }
                for test in rows.filter(regex="^test_").to_numpy().T == 1
            ]
            name = f"{path.name.split('.')[0]}:{response}"
            print(name, flush=True)
            yield pd.DataFrame(by_split).mean().rename(name)


def score_quantities(folder: Path) -> pd.DataFrame:
    losses = pd.DataFrame(losses_by_task(folder, regression.predict_all, squared_error))
    return (losses**0.5).rename_axis("task")


def score_classes(folder: Path) -> pd.DataFrame:
    losses = pd.DataFrame(losses_by_task(folder, classification.predict_all, share_wrong))
    return losses.rename(lambda task: task.split(":")[0]).rename_axis("task")


def score_move(table: pd.DataFrame, source: str, target: str, response: str) -> pd.Series:
    old, new = (table[table.domain == own].sort_values("sample") for own in (source, target))
    y, test = old[response].to_numpy(), old.test_1.to_numpy() == 1
    losses = []
    for few in old.filter(like="few_").to_numpy().T == 1:
        samples = transfer.Samples(
            curves_of(old)[~test], curves_of(new)[~test], y[~test], few[~test]
        )
        found = transfer.predict_all(samples, curves_of(new)[test])
        losses.append({peer: squared_error(own, y[test]) for peer, own in found.items()})
    return pd.DataFrame(losses).mean() ** 0.5


def score_transfers(folder: Path) -> pd.DataFrame:
    errors = [score_move(pd.read_csv(folder / f"{file}.csv.gz"), *move) for file, *move in MOVES]
    return pd.DataFrame(
        errors, pd.MultiIndex.from_tuples(MOVES, names=["file", "from", "to", "response"])
    )


def main(folder: str, *names: str) -> None:
    parts = {
        "tasks": (score_quantities, "."),
        "final": (score_quantities, "final"),
        "classes": (score_classes, "classes"),
        "transfer": (score_transfers, "transfer"),
    }
    for name in names or parts:
        score, subfolder = parts[name]
        score(Path(folder, subfolder)).to_csv(RESULTS / f"peers-{name}.csv", float_format="%.4g")


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir():
        sys.exit(__doc__)
    main(*sys.argv[1:])
