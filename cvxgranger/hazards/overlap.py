"""Epochs that were cut to overlap, so that their rows count twice."""

from collections.abc import Iterator

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.wording import say
from cvxgranger.data.overlap import repeated_rows
from cvxgranger.hazards._measurements import MeasurementScreen


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    design = screen.design
    # In the order given, for it is neighbours that overlap.
    seen = design.values[: 2 * screen.most_rows, : design.series]
    if screen.options.overlap == "keep" and (count := repeated_rows(seen, design.borders).sum()):
        finding = (
            f"The epochs overlap: {count} rows repeat those of an earlier one, and count twice."
        )
        advice = say("Use {remedy}, or cut shorter epochs.")
        yield warning("overlap", finding, advice=advice, remedy={"overlap": "drop"})
