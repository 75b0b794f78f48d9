"""find_network on categorical records under each hazard, beside the plain fit and one that is told."""

import sys
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import cvxgranger as cg
from validation.publish import publish
from validation.rates.labels import record


class Study(NamedTuple):
    hazard: str
    series: int = 4
    rows: int = 1000
    trials: int = 1
    states: int = 3
    draws: int = 100


STUDIES = [
    Study("none", rows=400, draws=200),
    Study("none", 10, 1000, states=4, draws=30),
    Study("none", rows=8, trials=200, states=2),
    Study("people who differ", rows=8, trials=300),
    Study("people who differ", rows=4, trials=1000, states=2),
    Study("people who differ", rows=100, trials=10),
    Study("people who differ a little", rows=8, trials=300),
    Study("persistent people who differ", rows=8, trials=300),
    Study("people and waves", rows=8, trials=300),
    Study("people and waves", rows=4, trials=1000, states=2),
    Study("second order"),
    Study("second order", rows=8, trials=300, states=2),
    Study("rare changes", rows=2000),
    Study("miscoded states", rows=2000),
    Study("rare events", states=2),
    Study("a weekly season"),
    Study("a shared drift"),
]


def measured(study: Study, seed: int) -> dict[str, float]:
    """One draw. Its first edge is the true one."""
    data, told = record(np.random.default_rng(seed), *study[:5])
    plain, found = cg.fit_mtd(data), cg.find_network(data)
    informed = cg.fit_mtd(data, **told, rng=0) if told else plain
    return {
        "plain": np.mean(plain.edges.p_value[1:] < 0.05),
        "find_network": np.mean(found.edges.p_value[1:] < 0.05),
        "power": found.edges.p_value[0] < 0.05,
        "told": informed.edges.p_value[0] < 0.05,
        "warned": not plain.diagnoses.handled.all(),
    }


def _row(study: Study) -> dict[str, Any]:
    draws = pd.DataFrame(Parallel(-1)(delayed(measured)(study, k) for k in range(study.draws)))
    mean, error = draws.mean(), draws["find_network"].std() / np.sqrt(study.draws)
    row = {
        "data": study.hazard,
        "size": f"{study.series} x {study.rows}" + f" x {study.trials}" * (study.trials > 1),
        "states": study.states,
        "draws": study.draws,
        "false positives, plain": f"{mean['plain']:.1%}",
        "with find_network": f"{mean['find_network']:.1%} ± {100 * error:.1f}",
        "power": f"{mean['power']:.2f}",
        "power if told": f"{mean['told']:.2f}",
        "plain fit warns": f"{mean['warned']:.0%}",
    }
    print(*row.values(), sep=" | ", flush=True)
    return row


def main(words: list[str]) -> None:
    rows = [_row(study) for study in STUDIES if all(word in study.hazard for word in words)]
    if not words:
        publish("error-rates.md", "categories", pd.DataFrame(rows))


if __name__ == "__main__":
    main(sys.argv[1:])
