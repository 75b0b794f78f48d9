"""A stand-in for Convex MTD, Figs. 9 and 10, whose recording of a dog is not public.

The same pipeline on a human scalp EEG of 8 channels (Wang, Ombao and Chung, 2018): 5 states a channel
from a Markov-switching autoregression, and both models by BIC. Every selected edge is drawn, for
the paper's threshold of 1% leaves the MTD none. Fixed here:
order 3 and 30 EM steps; the record's halves are before and during the seizure; each half is also cut
into 4 stretches, which stand in for the paper's 18 seizures.
"""

import numpy as np
import pandas as pd

import cvxgranger as cg
from validation.reproduce import common as c
from validation.reproduce.switching import switching_states

FILE = "seizure_eeg/seizure_eeg_8ch.csv"


def tasks(size: str) -> list[dict]:
    return (
        [{"every": c.by_size(size, 20, 1, 1), "iterations": c.by_size(size, 2, 8, 30)}]
        if c.data_file(FILE)
        else []
    )


def draw(rng: np.random.Generator, every: int, iterations: int) -> c.Rows:
    eeg = cg.read(c.data_file(FILE)).table[::every]
    states = pd.DataFrame(
        {name: switching_states(x.to_numpy(), 5, 3, iterations) for name, x in eeg.items()}
    )
    for phase, rows in zip(("before", "during"), np.array_split(states.index, 2), strict=True):
        for stretch, part in enumerate([rows, *np.array_split(rows, 4)]):
            for model, fit in (("MTD", cg.fit_mtd), ("mLTD", cg.fit_mltd)):
                edges = fit(states.loc[part], refit=False, test="none").edges
                edges = edges[["source", "target", "strength"]]
                yield from edges.assign(phase=phase, stretch=stretch, model=model).to_dict(
                    "records"
                )


def summary(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.stretch == 0].pivot(
        index=["source", "target"], columns=["model", "phase"], values="strength"
    )


def figures(table: pd.DataFrame) -> c.Figures:
    whole = table[table.stretch == 0].assign(value=lambda t: t.strength)
    counted = table[table.stretch > 0].assign(value=lambda t: t.strength > 0)
    for number, part, label in (
        (9, whole, "strength"),
        (10, counted, "stretches, of 4, with the edge"),
    ):
        figure, axes = c.panels(2, 2, 3.8, 3.1)
        for ax, ((model, phase), edges) in zip(axes, part.groupby(["model", "phase"]), strict=True):
            matrix = edges.pivot_table("value", "target", "source", "sum")
            top = 4 if number == 10 else max(part.value[part.model == model].max(), 1e-4)
            figure.colorbar(
                ax.imshow(matrix.astype(float), cmap="Blues", vmin=0, vmax=top), label=label
            )
            ax.set_xticks(range(len(matrix)), matrix.columns)
            ax.set_yticks(range(len(matrix)), matrix.index)
            ax.set(title=f"{model}, {phase} the seizure", xlabel="source", ylabel="target")
        figure.suptitle(f"Stand-in for Fig. {number}: human scalp EEG")
        yield f"mtd-fig{number}", figure


def claims(table: pd.DataFrame) -> c.Claims:
    counts = (
        table[table.stretch == 0]
        .groupby(["model", "phase"])
        .strength.apply(lambda s: (s > 0).sum())
    )
    largest = table.query("stretch == 0 and model == 'MTD'").strength.max()
    found = "; ".join(
        f"{m} {counts[m, 'before']} edges before and {counts[m, 'during']} during"
        for m in ("MTD", "mLTD")
    )
    yield c.Claim(
        "Figs. 9 and 10: edges persist across seizures, mostly along electrode strips.",
        f"the recording is not public. On the stand-in: {found}; the MTD's largest weight is "
        f"{largest:.3f}",
        None,
    )
    yield c.Claim(
        "Section 6: the estimate is consistent in high dimensions.",
        "a theorem, whose proof is in a supplement that we lack",
        None,
    )
