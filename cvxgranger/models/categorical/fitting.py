"""The convex MTD and the mLTD: one penalised program for each target."""

from collections.abc import Collection, Sequence
from typing import Literal, TypeAlias

from cvxgranger._base.options import Correction, Effects, Options, Placebo
from cvxgranger._base.types import Floats, RowNumbers, Seed, Whole
from cvxgranger.models.categorical.path import Rule
from cvxgranger.models.categorical.recipe import fit_categories
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.inputs import Exog
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.mltd import Coding
from cvxgranger.programs.mtd import Penalty
from cvxgranger.reading.inputs import Data

Weights = Literal["equal", "size"]
EdgeTest = Literal["score", "robust", "clustered", "none"]
Zeros = Literal["test", "none"]
Lam: TypeAlias = float | Rule | Sequence[float] | Floats


def fit_mtd(
    data: Data,
    order: Whole | Literal["bic"] = 1,
    *,
    max_order: Whole | None = None,
    lam: Lam = "bic",
    refit: bool | None = None,
    threshold: float = 0.0,
    penalty: Penalty = "l1",
    weights: Weights = "equal",
    targets: Collection[str] | None = None,
    folds: int = 5,
    test: EdgeTest = "score",
    correction: Correction = "fdr",
    alpha: float = 0.05,
    zeros: Zeros | None = None,
    own_order: Whole | None = None,
    effects: Effects = "none",
    exog: Exog = None,
    season: Whole | None = None,
    steps: RowNumbers = (),
    placebo: Placebo = "none",
    solver: Literal["fast", "dykstra", "frank-wolfe", "mm", "clarabel", "scs"] = "fast",
    tol: float = 1e-6,
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> CategoricalFit:
    """Fit each series' next state as a mixture of transition tables, one for each source and lag.

    An edge is selected when the penalty leaves one of its tables nonzero, or by its test. Its
    strength is the weight gamma: the share of the target's probability that the source decides.

    Args:
        data: A path, a Recording, a frame, an array (time, series), or several of those as trials.
        order: The number of lags, or "bic" to choose it from 1 to `max_order` (by default 4).
        lam: The penalty's weight; "bic" or "cv" (in `folds` folds) to choose one for each target;
            or a list of weights, all of which are fitted, for BIC to choose from.
        refit: Undo the penalty's shrinkage, by fitting the tables that it kept once more. By default
            that is done if BIC chose lam, for BIC scores the refit; not for "cv" or a number.
        threshold: Drop each source whose strength is no more than this, and fit the rest again.
        penalty: "l1" on the tables' weights, or "group" on each source's Frobenius norm.
        weights: "equal", or "size" to multiply a source's penalty by the root of its categories.
        targets: The series whose equations are fitted; by default all.
        test: "score" gives each edge a p-value, corrected by `correction`. "robust" also holds for
            rare events and rare changes, "clustered" sums the scores by trial, and "none" skips it.
        zeros: "test" selects the edges whose corrected p-value is at most `alpha`, and fits only
            those. "none" leaves that to the penalty, and is the default for a plain "score" test.
        own_order: The lags of each target's own past, if it needs more than `order`.
        effects: Test within each "trial" or person, and clustered by them; or within each
            "position" in a trial, such as a survey's wave; or "both".
        exog: Covariates for the tests, without lags: names of columns, or data with the same rows.
        season: The rows in a season, for the tests to allow for.
        steps: Rows, counted from 0, at which the tests let every series' frequencies shift.
        placebo: "check" repeats the test with the sources moved in time or to other trials, by draws
            from `rng`, and sets `fit.placebo`. "calibrate" also corrects the p-values by it.
        solver: "fast", "dykstra", "frank-wolfe", "mm", "clarabel" or "scs", run to the gap `tol`.
        n_jobs: The cores to use, as in joblib.
        progress: Whether to show a bar; by default only for long work on a terminal.
    """
    return fit_categories(data, Options.of(fit_mtd, locals()), Mtd)


def fit_mltd(
    data: Data,
    order: Whole | Literal["bic"] = 1,
    *,
    max_order: Whole | None = None,
    lam: Lam = "bic",
    refit: bool | None = None,
    threshold: float = 0.0,
    coding: Coding = "symmetric",
    weights: Weights = "equal",
    targets: Collection[str] | None = None,
    folds: int = 5,
    test: EdgeTest = "score",
    correction: Correction = "fdr",
    alpha: float = 0.05,
    zeros: Zeros | None = None,
    own_order: Whole | None = None,
    effects: Effects = "none",
    exog: Exog = None,
    season: Whole | None = None,
    steps: RowNumbers = (),
    placebo: Placebo = "none",
    solver: Literal["fast", "clarabel", "scs"] = "fast",
    tol: float = 1e-6,
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> CategoricalFit:
    """Fit each series' next state by multinomial logistic regression, with a group penalty.

    An edge is selected when its tables are nonzero. Its strength is their Frobenius norm over the
    root of one table's size.

    Args:
        coding: "symmetric", or the paper's "baseline", whose network depends on the order of the
            categories.
        solver: "fast", "clarabel" or "scs".

    The other arguments are those of `fit_mtd`.
    """
    return fit_categories(data, Options.of(fit_mltd, locals()), Mltd)
