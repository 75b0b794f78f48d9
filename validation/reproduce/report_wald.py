"""The stable VAR report, 3.1: the Wald test of each of 100 coefficients in y = A x + v.

Fixed here: A and the nonzero half of x are N(0, 1), drawn once; A's first N rows are used; the noise
variance is a multiple of ||x||. The statistic takes that variance as known, as the report's type I
error of about alpha requires, and is also shown with its estimate RSS / N. This is a regression and
no VAR, so it is computed here, not by the package.
"""

import numpy as np
import pandas as pd
from scipy import stats

from validation.reproduce import common as c

USUAL = {"noise": 10.0, "alpha": 0.05, "N": 150}
SWEEPS = {
    "noise": [1.0, 2.0, 4.0, 6.0, 8.0, 10.0],
    "alpha": [0.01, 0.025, 0.05, 0.075, 0.1],
    "N": [100, 150, 200, 300, 400, 500],
}


def tasks(size: str) -> list[dict]:
    draws = c.by_size(size, 20, 1000, 10_000)
    return [
        USUAL | {name: v, "sweep": name, "draws": draws}
        for name, values in SWEEPS.items()
        for v in values
    ]


def draw(
    rng: np.random.Generator, noise: float, alpha: float, N: int, sweep: str, draws: int
) -> c.Rows:
    fixed = np.random.default_rng(0)
    A, x = fixed.standard_normal((500, 100))[:N], fixed.standard_normal(100) * (np.arange(100) < 50)
    variance, critical = noise * np.linalg.norm(x), stats.chi2.isf(alpha, 1)
    y = A @ x + np.sqrt(variance) * rng.standard_normal((draws, N))
    estimates, spread = y @ np.linalg.pinv(A).T, np.diag(np.linalg.inv(A.T @ A))
    rejected = estimates**2 / (variance * spread) > critical
    estimated = np.mean((y - estimates @ A.T) ** 2, axis=1, keepdims=True)
    first, second = rejected[:, 50:].mean(axis=1), 1 - rejected[:, :50].mean(axis=1)
    yield {
        "type I": first.mean(),
        "type I error": c.error(first),
        "type I theory": alpha,
        "type II": second.mean(),
        "type II error": c.error(second),
        "type II theory": stats.ncx2.cdf(critical, 1, (x**2 / (variance * spread))[:50]).mean(),
        "estimated": np.mean(estimates[:, 50:] ** 2 > critical * estimated * spread[50:]),
    }


def summary(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_index("sweep")


def figures(table: pd.DataFrame) -> c.Figures:
    figure, axes = c.panels(1, 3, sharey=True)
    for ax, (sweep, part) in zip(axes, table.groupby("sweep", sort=False), strict=True):
        for k, kind in enumerate(("type I", "type II")):
            ax.plot(part[sweep], part[kind], c.MARKERS[k], color=c.COLOURS[k], label=kind)
            ax.plot(part[sweep], part[f"{kind} theory"], color=c.COLOURS[k], label=f"{kind}, exact")
        ax.set_xlabel("noise variance / ||x||" if sweep == "noise" else sweep)
    axes[0].set_ylabel("error rate")
    yield "report-3.1", c.legend(figure, ax, "Errors of the Wald test")


def claims(table: pd.DataFrame) -> c.Claims:
    off = (table["type I"] - table.alpha).abs()
    usual = table.query("sweep == 'N' and N == 150").iloc[0]
    measured = (
        f"at most {off.max():.4f} from alpha (error {table['type I error'].max():.4f}); but "
        f"{usual.estimated:.2f} at alpha 0.05 and N 150 if the variance is estimated by RSS / N"
    )
    yield c.Claim(
        "3.1: the type I error is about alpha (read as within a fifth).",
        measured,
        (off < table.alpha / 5).all(),
    )
    for sweep, sign, words in (
        ("alpha", -1, "falls with alpha"),
        ("N", -1, "falls with N"),
        ("noise", 1, "rises with the noise"),
    ):
        part = table[table.sweep == sweep]
        rates, errors = part["type II"].to_numpy(), part["type II error"].to_numpy()
        steady = np.all(sign * np.diff(rates) > 2 * np.hypot(errors[1:], errors[:-1]))
        yield c.Claim(
            f"3.1: the type II error {words}.",
            f"from {rates[0]:.3f} to {rates[-1]:.3f} (error {errors.max():.4f})",
            steady,
        )
