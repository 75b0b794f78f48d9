"""Run the experiments: python -m validation.reproduce tiny|quick|full [experiment ...].

Every draw is seeded by its settings and kept on disk, so a run resumes where it stopped. The full
size writes into docs/ and validation/results/; the others stay in build/.
"""

import json
import sys
import zlib
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from validation.publish import DOCS, markdown, publish
from validation.reproduce.common import SIZES

ROOT = Path(__file__).parents[2]
SECTIONS = {
    "report": ["report_wald", "report_patterns", "report_stability"],
    "ss-admm": ["admm_orders", "admm_convergence", "admm_epochs"],
    "mtd": ["mtd_projection", "mtd_algorithms", "mtd_auc", "mtd_tuning", "mtd_bach", "mtd_seizure"],
    "beyond": ["beyond_stability", "beyond_tests", "beyond_networks"],
}
VERDICTS = {True: "reproduced", False: "not reproduced", None: "not checkable"}


def _draw(name: str, settings: dict[str, Any], folder: Path) -> list[dict[str, Any]]:
    seed = zlib.crc32(json.dumps([name, settings], sort_keys=True).encode())
    path = folder / f"{seed:08x}.json"
    if not path.exists():
        rows = import_module(f"validation.reproduce.{name}").draw(
            np.random.default_rng(seed), **settings
        )
        partial = path.with_suffix(".partial")
        partial.write_text(
            json.dumps([settings | row for row in rows], default=lambda v: v.tolist())
        )
        partial.replace(path)
    return json.loads(path.read_text())


def run(name: str, size: str, work: Path, figures: Path, n_jobs: int | None = None) -> pd.DataFrame:
    """Run one experiment, draw its figures, and return its claims."""
    module, folder = import_module(f"validation.reproduce.{name}"), work / "draws" / name
    for needed in (folder, figures):
        needed.mkdir(parents=True, exist_ok=True)
    tasks = module.tasks(size)
    if not tasks:
        return pd.DataFrame([(name, "needs files in CVXGRANGER_DATA", VERDICTS[None])])
    # An experiment that times its methods runs alone.
    parallel = Parallel(1 if getattr(module, "TIMED", False) else n_jobs, return_as="generator")
    draws = parallel(delayed(_draw)(name, settings, folder) for settings in tasks)
    table = pd.DataFrame(
        [row for rows in tqdm(draws, name, len(tasks), mininterval=1) for row in rows]
    )
    table.to_csv(work / f"{name}.csv", index=False)
    for title, figure in module.figures(table):
        figure.savefig(figures / f"{title}.png", dpi=90)
    if size == "full" and hasattr(module, "summary"):
        module.summary(table).to_csv(
            ROOT / "validation" / "results" / f"{name}.csv", float_format="%.4g"
        )
    claims = [
        (c.says, c.measured, VERDICTS[c.holds if c.holds is None else bool(c.holds)])
        for c in module.claims(table)
    ]
    return pd.DataFrame(claims)


def main(size: str, only: list[str]) -> None:
    work = ROOT / "build" / "reproduce" / size
    figures = DOCS / "figures" if size == "full" else work / "figures"
    for section, names in SECTIONS.items():
        chosen = [name for name in names if name in only or not only]
        if not chosen:
            continue
        table = pd.concat([run(name, size, work, figures, n_jobs=-1) for name in chosen])
        table.columns = ["Claim", "Measured", "Verdict"]
        if section == "beyond":  # these are findings of ours, with no paper to judge
            table = table.drop(columns="Verdict").rename(columns={"Claim": "Question"})
        if size == "full" and chosen == names:
            publish("reproduction.md", section, table)
        else:
            print(markdown(table))
    print(f"The figures are in {figures.relative_to(ROOT)}.")


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in SIZES:
        raise SystemExit(__doc__)
    main(sys.argv[1], sys.argv[2:])
