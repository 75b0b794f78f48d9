"""find_network under each hazard, beside a fit that is told the hazard, and beside two peers."""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from statsmodels.tsa.api import VAR
from tigramite.data_processing import DataFrame
from tigramite.independence_tests.parcorr import ParCorr
from tigramite.pcmci import PCMCI

import cvxgranger as cg
from validation.publish import DOCS, publish
from validation.rates.hazards import record
from validation.rates.real_nulls import REAL_NULLS

_PEER_DRAWS = 25  # the first of each study's draws
_PEER_LAGS = 3


class Study(NamedTuple):
    hazards: tuple[str, ...]
    series: int = 4
    rows: int = 400
    trials: int = 1
    strength: float = 1.0
    draws: int = 200

    @property
    def name(self) -> str:
        strength = "" if self.strength == 1 else f" at strength {self.strength:g}"
        return " and ".join(self.hazards) + strength

    @property
    def size(self) -> str:
        return f"{self.series} x {self.rows}" + f" x {self.trials}" * (self.trials > 1)


_OF_ONE_RECORD = (
    "none", "monthly season", "weekly season", "trends", "random walks", "cointegration",
    "shared volatility", "heavy tails", "a crash", "a level shift", "moving averages",
    "a changing season",
)  # fmt: skip
SINGLE = [
    *(Study((hazard,)) for hazard in _OF_ONE_RECORD),
    Study(("unit means",), rows=10, trials=80),
    Study(("unit trends",), rows=30, trials=40, draws=100),
    Study(("staggered seasons",), rows=48, trials=20, draws=100),
    Study(("evoked response",), rows=60, trials=20),
    Study(("mains hum",), rows=1000, draws=100),
    Study(("1 to 40 Hz",), rows=2000, draws=40),
    Study(("8 to 12 Hz",), rows=2000, draws=40),
    Study(("mixed sources",), rows=1000, draws=100),
]
VARIED = [
    Study(("none",), 3, 100),
    Study(("none",), 12, 1000, draws=60),
    Study(("none",), 30, 120, draws=20),
    Study(("monthly season",), strength=0.3, draws=100),
    Study(("trends",), strength=0.3, draws=100),
    Study(("a level shift",), strength=0.3, draws=100),
    Study(("unit means",), rows=10, trials=80, strength=0.4, draws=100),
    Study(("monthly season", "trends"), 3, 120, draws=100),
    Study(("monthly season", "trends"), 30, 120, draws=20),
    Study(("random walks", "monthly season"), 6, 300, draws=100),
    Study(("shared volatility", "a level shift"), 6, 600, strength=2, draws=100),
    Study(("moving averages", "a crash"), draws=100),
    Study(("unit means", "evoked response"), rows=40, trials=30, draws=100),
    Study(("unit means", "persistence"), rows=10, trials=80, draws=100),
    Study(("mains hum",), rows=100, trials=30, strength=0.5, draws=100),
]


def _pairs(matrix: np.ndarray) -> np.ndarray:
    """[source, target] without its diagonal, in the order of a fit's edges."""
    return matrix[~np.eye(len(matrix), dtype=bool)]


def by_statsmodels(data: cg.Recording) -> np.ndarray:
    """The F test at the order of BIC. It knows no trials, so they are put end to end."""
    model, n = VAR(data.table.to_numpy()), data.table.shape[1]
    fit = model.fit(max(model.select_order(min(12, len(data.table) // (4 * n))).bic, 1))
    return np.array([fit.test_causality(i, j).pvalue for j in range(n) for i in range(n) if i != j])


def by_tigramite(data: cg.Recording) -> np.ndarray:
    """PCMCI with partial correlation, and Bonferroni's correction over a pair's lags."""
    trials = np.split(data.table.to_numpy(), np.cumsum(data.lengths)[:-1])
    frame = DataFrame(dict(enumerate(trials)), analysis_mode="multiple")
    lags = min(_PEER_LAGS, (data.lengths[0] - 2) // 3)
    p_values = PCMCI(frame, ParCorr()).run_pcmci(tau_min=1, tau_max=lags)["p_matrix"]
    return _pairs(lags * p_values[:, :, 1:].min(axis=2))


def _timed(fit: Callable[..., Any], data: cg.Recording, **options: Any) -> tuple[Any, float]:
    """The fit is None if the data were refused."""
    start = time.process_time()
    try:
        return fit(data, **options), time.process_time() - start
    except cg.InputError:
        return None, np.nan


def _measures(data: cg.Recording, null: slice, peers: bool) -> dict[str, float]:
    found, seconds = _timed(cg.find_network, data)
    assert found is not None, "find_network refused the data"
    wide = found.settings.get("gamma") is not None
    model = partial(cg.fit_sparse_var, gamma=0.0) if wide else cg.fit_var
    plain, plain_seconds = _timed(model, data, stability="none")
    p_values = {"find_network": found.edges.p_value.to_numpy()}
    measures = {"power": p_values["find_network"][0] < 0.05, "cost": seconds / plain_seconds}
    if plain is not None:
        measures["warned"] = not plain.diagnoses.handled.all()
    if peers:
        with warnings.catch_warnings(action="ignore"):
            p_values |= {"statsmodels": by_statsmodels(data), "tigramite": by_tigramite(data)}
    return measures | {name: np.mean(p[null] < 0.05) for name, p in p_values.items()}


def simulated(study: Study, seed: int, peers: bool = False) -> dict[str, float]:
    """One draw. Its first edge is the true one, except among mixed sources."""
    data, told = record(np.random.default_rng(seed), *study[:5])
    mixed = "mixed sources" in study.hazards
    measures = _measures(data, slice(0 if mixed else 1, None), peers)
    informed, _ = _timed(cg.fit_var, data, **told, stability="none", rng=0)
    if informed is not None:
        measures["told"] = informed.edges.p_value[0] < 0.05
    return measures | ({"power": np.nan, "told": np.nan} if mixed else {})


def real(name: str, seed: int, peers: bool = False) -> dict[str, float]:
    data = REAL_NULLS[name](np.random.default_rng(seed))
    return _measures(data, slice(None), peers) | {"power": np.nan}


def _row(
    name: str, size: str, draws: int, peers: bool, draw: Callable[..., Any], what: Any
) -> dict[str, Any]:
    jobs = (delayed(draw)(what, k, peers and k < _PEER_DRAWS) for k in range(draws))
    table = pd.DataFrame(Parallel(-1)(jobs), dtype=float)
    error = table["find_network"].std() / np.sqrt(draws)
    row = {"data": name, "size": size, "draws": draws, **table.mean(), "error": error}
    row["cost"] = table["cost"].median() if table["cost"].notna().any() else np.nan
    print(*(f"{k} {v:.3f}" if isinstance(v, float) else v for k, v in row.items()), flush=True)
    return row


def _picture(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7, 6), layout="constrained")
    ax = figure.subplots()
    ax.axvline(5, color="0.4", linewidth=1)
    for name, marker in (("find_network", "o"), ("statsmodels", "x"), ("tigramite", "+")):
        ax.plot(100 * table[name], table["data"], marker, label=name, clip_on=False)
    ax.set(xlim=(0, 100), xlabel="false positives at a nominal 5% (the line), in percent")
    ax.invert_yaxis()
    ax.grid(axis="y", color="0.92")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    def shown(name: str, form: str) -> pd.Series:
        return table[name].map(lambda value: "" if np.isnan(value) else format(value, form))

    rate = shown("find_network", ".1%") + " ± " + (100 * table["error"]).map("{:.1f}".format)
    return table[["data", "size", "draws"]].assign(
        **{"false positives": rate, "power": shown("power", ".2f")},
        **{"power if told": shown("told", ".2f"), "plain fit warns": shown("warned", ".0%")},
        cost=shown("cost", ".1f"),
    )


def main(words: list[str]) -> None:
    studies = [
        *((each.name, each.size, each.draws, True, simulated, each) for each in SINGLE),
        *((f"{name}, real", "", 40, True, real, name) for name in REAL_NULLS),
        *((each.name, each.size, each.draws, False, simulated, each) for each in VARIED),
    ]
    rows = [_row(*study) for study in studies if all(word in study[0] for word in words)]
    if not words:
        table = pd.DataFrame(rows)
        _picture(table.dropna(subset="statsmodels")).savefig(DOCS / "figures/hazards.png", dpi=110)
        publish("error-rates.md", "hazards", _readable(table))


if __name__ == "__main__":
    main(sys.argv[1:])
