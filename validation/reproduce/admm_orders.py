"""SS-ADMM, Fig. 1: the four orders of two series, with a bound of 40.

Fixed here: true orders uniform on 1 to 20, coefficients of size 0.08 to 0.2, 5000 rows, gamma 0.001.
"SS-ADMM" is the support of the program's optimum at the lam that BIC picks; "BIC" gives each equation
one order; "default" is fit_sparse_var, which then revises each order.
"""

import numpy as np
import pandas as pd

import cvxgranger as cg
from validation import generators as g
from validation.reproduce import common as c

PAIRS = ["y from y", "y from x", "x from y", "x from x"]


def tasks(size: str) -> list[dict]:
    return c.grid(run=range(c.by_size(size, 2, 20, 200)))


def _bic_by_equation(y: np.ndarray) -> np.ndarray:
    columns = [np.ones(len(y) - 40), *(y[40 - k : -k] for k in range(1, 41)), y[40:]]
    squares = np.linalg.qr(np.column_stack(columns), mode="r")[:, -2:] ** 2
    T, orders = len(y) - 40, np.arange(41)
    rss = np.cumsum(squares[::-1], axis=0)[::-1][1 + 2 * orders]
    return np.argmin(T * np.log(rss) + 2 * orders[:, None] * np.log(T), axis=0).repeat(2)


def draw(rng: np.random.Generator, run: int) -> c.Rows:
    true = rng.integers(1, 21, (2, 2))
    y = g.simulate_var(g.model_of_orders(true, rng), 5000, rng)
    paper = cg.fit_sparse_var(y, 40, refit=False, stability="none", solver="admm")
    found = {
        "truth": true,
        "SS-ADMM": paper.orders,
        "BIC": _bic_by_equation(y),
        "default": cg.fit_sparse_var(y, 40).orders,
    }
    for k, pair in enumerate(PAIRS):
        yield {"pair": pair} | {method: orders.flat[k] for method, orders in found.items()}


def summary(table: pd.DataFrame) -> pd.DataFrame:
    signs = np.sign(table[["SS-ADMM", "BIC", "default"]].sub(table.truth, axis=0))
    return pd.DataFrame(
        {name: (signs == k).mean() for k, name in ((-1, "below"), (0, "exact"), (1, "above"))}
    )


def figures(table: pd.DataFrame) -> c.Figures:
    figure, axes = c.panels(1, 4, 2.7, sharey=True)
    for ax, pair in zip(axes, PAIRS, strict=True):
        part = table[(table.pair == pair) & (table.run < 5)]
        for k, method in enumerate(("truth", "SS-ADMM", "BIC", "default")):
            ax.bar(part.run + 0.2 * k - 0.3, part[method], 0.2, color=c.COLOURS[k], label=method)
        ax.set(title=pair, xlabel="draw", xticks=part.run)
    axes[0].set_ylabel("order")
    yield "ss-admm-fig1", c.legend(figure, ax, "Orders in the first draws")


def claims(table: pd.DataFrame) -> c.Claims:
    def share(mask: pd.Series) -> pd.Series:
        return mask.groupby(table.run).mean()

    enough, short = share(table["SS-ADMM"] >= table.truth), share(table.truth > table.BIC)
    exact = ", ".join(
        f"{m} {c.mean(share(table[m] == table.truth), 2)}" for m in ("SS-ADMM", "BIC", "default")
    )
    yield c.Claim(
        "Fig. 1: SS-ADMM's orders are at or above the truth (read as 95% of them).",
        f"a share {c.mean(enough)}",
        enough.mean() >= 0.95,
    )
    yield c.Claim(
        "Fig. 1: BIC usually underestimates the order.",
        f"in a share {c.mean(short)}",
        short.mean() > 0.5,
    )
    better = share(table["SS-ADMM"] == table.truth) - share(table.truth == table.BIC)
    yield c.Claim(
        "SS-ADMM identifies the model better than BIC.",
        f"exact shares: {exact}",
        c.positive(better),
    )
