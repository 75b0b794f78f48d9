"""Repeat every draw, and put the table into validation/results/. Arguments pick rows by a word."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from validation.rates import categorical, real

_RESULTS = Path(__file__).parents[1] / "results" / "rates.csv"


def studies() -> Iterator[tuple[str, str, int, Callable[..., float]]]:
    """Each measure, its setting, its number of draws, and the draw."""
    size = "false positives"
    for n, p, T, draws in [(3, 2, 100, 1500), (20, 4, 1000, 30), (40, 3, 200, 20)]:
        for test in ("f", "wald", "robust"):
            setting = f"fit_var, {test}; {n} series, order {p}, {T} rows"
            yield size, setting, draws, partial(real.var_size, series=n, order=p, rows=T, test=test)
    yield size, "fit_var, f; 4 oscillators, order 4, 500 rows", 500, real.oscillator_size
    for test in ("f", "robust"):
        yield (
            size,
            f"fit_var, {test}; shared volatility",
            300,
            partial(real.shared_volatility_size, test=test),
        )
    for d in (0, 1):
        yield (
            size,
            f"fit_var, integration={d}; random walks",
            600,
            partial(real.random_walk_size, integration=d),
        )
    for test in ("f", "permutation"):
        yield (
            size,
            f"fit_var, {test}; evoked response in 20 trials",
            300,
            partial(real.evoked_response_size, test=test),
        )
    for which in ("p_value", "system_p_value"):
        yield (
            size,
            f"group_test, {which}; 10 series on 10, 120 rows",
            1000,
            partial(real.group_size, which=which),
        )
    yield size, "sparse, nested; 2 series, bound 40, 2000 rows", 1500, real.sparse_pair_size
    yield (
        size,
        "sparse, nested; the same, low-passed",
        1000,
        partial(real.sparse_pair_size, smooth=True),
    )
    yield (
        size,
        "sparse, paper; 2 series, bound 40, 2000 rows",
        300,
        partial(real.sparse_pair_size, test="paper"),
    )
    for n, p, T, mixing in [
        (10, 10, 500, 0),
        (20, 8, 100, 0),
        (20, 8, 100, 0.5),
        (30, 4, 60, 0),
        (10, 20, 250, 0.5),
    ]:
        setting = f"sparse, nested; {n} series, bound {p}, {T} rows, noise correlation {mixing}"
        yield (
            size,
            setting,
            40,
            partial(real.sparse_network_size, series=n, bound=p, rows=T, mixing=mixing),
        )
    for sparse, name in ((True, "sparse, nested"), (False, "fit_var, f")):
        yield (
            "power",
            f"{name}; 2 true lags, bound 40, 2000 rows",
            500,
            partial(real.power, sparse=sparse),
        )
    for lam in ("bic", "cv"):
        yield (
            "exact orders",
            f"sparse, lam={lam}; orders 1 to 20, bound 40, 5000 rows",
            100,
            partial(real.exact_orders, lam=lam),
        )
    for bound in ("lyapunov", "infinity"):
        yield (
            "median RSS ratio",
            f"{bound}; 3 oscillators, 100 rows",
            100,
            partial(real.stability_cost, stability=bound),
        )
    for model in categorical.MODELS:
        for generator in categorical.GENERATORS:
            for T in (200, 400, 1600):
                setting, options = (
                    f"{model} on {generator} data; {T} rows",
                    {"model": model, "generator": generator, "rows": T},
                )
                yield "F1", setting, 12, partial(categorical.f1, **options)
                if T > 200:
                    yield size, setting, 12, partial(categorical.size, **options)
        for m in (2, 5):
            setting = f"{model} on MTD data; 1600 rows, {m} categories"
            yield (
                size,
                setting,
                12,
                partial(categorical.size, model=model, generator="MTD", rows=1600, categories=m),
            )
        for T in (200, 1600):
            yield (
                "edges of 210",
                f"{model} on independent series; {T} rows",
                12,
                partial(categorical.independent_edges, model=model, rows=T),
            )


def main(words: list[str]) -> None:
    records = []
    for measure, setting, draws, draw in studies():
        if all(word in f"{measure} {setting}" for word in words):
            values = Parallel(-1)(delayed(draw)(np.random.default_rng(k)) for k in range(draws))
            median = measure.startswith("median")
            value = np.median(values) if median else np.mean(values)
            error = np.nan if median else np.std(values, ddof=1) / np.sqrt(draws)
            records.append((measure, setting, draws, f"{value:.4f}", round(error, 4)))
            print(f"{measure:17} {setting:76} {value:.4f} +- {error:.4f}", flush=True)
    if not words:
        columns = ["measure", "setting", "draws", "value", "standard error"]
        pd.DataFrame(records, columns=columns).to_csv(_RESULTS, index=False)


if __name__ == "__main__":
    main(sys.argv[1:])
