"""The stable VAR report, 3.2 and 3.3: the estimated pattern of zeros, and BIC, against alpha.

20 series, order 4, 1000 rows, density 0.5, the report's Wald test with no correction. Fixed here:
an error is a share of the pairs that could have it, and the figures show the first draw.
"""

import numpy as np
import pandas as pd

import cvxgranger as cg
from validation import generators as g
from validation.reproduce import common as c

REPORT = {"test": "wald", "correction": "none", "stability": "none"}


def tasks(size: str) -> list[dict]:
    return c.grid(run=range(c.by_size(size, 2, 20, 100)))


def draw(rng: np.random.Generator, run: int) -> c.Rows:
    coefs = g.report_model(20, 4, 0.5, rng)
    fit = cg.fit_var(np.sqrt(10) * g.simulate_var(coefs, 1000, rng), 4, alpha="bic", **REPORT)
    true, p = g.by_edge(coefs.any(axis=0)), fit.edges.p_value.to_numpy()
    for alpha, bic in fit.path.to_numpy():
        found = p < alpha
        row = {"alpha": alpha, "type I": found[~true].mean(), "type II": 1 - found[true].mean()}
        yield row | {
            "BIC": bic,
            "chosen": fit.alpha,
            "pattern": 2 * true + found if run == 0 else None,
        }


def summary(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby("alpha")[["type I", "type II", "BIC"]].agg(["mean", "sem"])


def figures(table: pd.DataFrame) -> c.Figures:
    figure, axes = c.panels(1, 3, 3.4, 3.2)
    first = table[table.run == 0].set_index("alpha").pattern
    source, target = np.nonzero(~np.eye(20, dtype=bool))
    kinds = (
        (3, "found", "s", "0.6"),
        (1, "false edge", "o", c.COLOURS[1]),
        (2, "missed edge", "x", c.COLOURS[0]),
    )
    for ax, alpha in zip(axes, (None, 0.01, 0.1), strict=True):
        pattern = np.array(first[alpha]) if alpha else 3 * (np.array(first[0.1]) // 2)
        for code, label, marker, colour in kinds:
            ax.plot(
                source[pattern == code],
                target[pattern == code],
                marker,
                color=colour,
                ms=5,
                label=label,
            )
        ticks = range(0, 20, 5)
        ax.set(
            title=f"alpha {alpha}" if alpha else "true",
            xlabel="source",
            ylabel="target",
            ylim=(20, -1),
            xticks=ticks,
            yticks=ticks,
        )
    yield "report-3.2", c.legend(figure, ax, "Patterns of edges")

    figure, axes = c.panels(1, 2, 4)
    errors = table[table.alpha > 0].melt("alpha", ["type I", "type II"], "kind", "error rate")
    c.lines(axes[0], errors, "alpha", "error rate", "kind")
    axes[1].plot(table[table.alpha > 0].groupby("alpha").BIC.mean(), "o-", color="black")
    axes[1].set(xlabel="alpha", ylabel="mean BIC")
    yield "report-3.3", c.legend(figure, axes[0], "Errors and BIC against alpha")


def claims(table: pd.DataFrame) -> c.Claims:
    for kind, sign, verb in (("type I", 1, "rises"), ("type II", -1, "falls")):
        rates = table.pivot(index="run", columns="alpha", values=kind)
        measured = f"{c.mean(rates[0.01])} at alpha 0.01, {c.mean(rates[0.1])} at 0.1"
        yield c.Claim(
            f"3.2: the {kind} error {verb} with alpha.",
            measured,
            c.positive(sign * (rates[0.1] - rates[0.01])),
        )
    chosen = table.groupby("run").chosen.first()
    measured = (
        f"0.01 in a share {c.mean(chosen == 0.01, 2)} of the draws, and 0 (no edges) in "
        f"{np.mean(chosen == 0):.2f}"
    )
    yield c.Claim(
        "3.3: BIC always picks the lowest alpha (0 or 0.01).", measured, (chosen <= 0.01).all()
    )
