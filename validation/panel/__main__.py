"""`make panel` rewrites the manual's table. `python -m validation.panel WORDS` tries a few programs."""

import os
import sys

import pandas as pd

from validation.panel.programs import panel
from validation.panel.trial import put_on_trial
from validation.publish import publish


def _summary(name: str, outcomes: pd.DataFrame) -> dict[str, object]:
    passed = outcomes.wrong_passed.map(len).sum()
    return {
        "programs": f"{len(outcomes)} {name}",
        "false bounds": f"{outcomes.false_bounds.map(len).sum()} of {outcomes.bounds.sum()}",
        "wrong answers passed": f"{passed} of {outcomes.wrong_answers.sum()}",
        "exact answers passed": f"{outcomes.exact_passed.mean():.1%}",
        "fast solver finished": f"{outcomes.finished.mean():.1%}",
        "worst time, over Clarabel's": outcomes.ratio.max(),
    }


def main(words: str) -> int:
    if "CVXGRANGER_DATA" not in os.environ:
        raise SystemExit(
            "The panel needs the real records, in the folder named by CVXGRANGER_DATA."
        )
    records = []
    for name, program in panel(words):
        outcome = put_on_trial(program)
        print(f"{name:70} {outcome}", flush=True)
        records.append({"kind": type(program).__name__, **outcome._asdict()})
    outcomes = pd.DataFrame(records)
    rows = [_summary(f"`{kind}`", part) for kind, part in outcomes.groupby("kind", sort=False)]
    table = pd.DataFrame([*rows, _summary("in all", outcomes)])
    if words:
        print(table.to_string(index=False))
    else:
        publish("crosscheck.md", "panel", table)
    return int(outcomes.false_bounds.any() or outcomes.wrong_passed.any())


if __name__ == "__main__":
    sys.exit(main(" ".join(sys.argv[1:])))
