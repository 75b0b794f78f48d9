"""Say once what is doubtful in several records, with remedies that apply to all of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger.analyses.records import DataOptions, Record
from cvxgranger.inference.var.granger import f_tests
from cvxgranger.inference.var.regressions import Lags, added
from cvxgranger.models.var.mixing import mixing
from cvxgranger.models.var.sample import Sample, rows_lost

_ADVICE = {
    "unit root": "Use difference=True.",
    "filtering": "The tests allow for that, but a filter also blurs an edge into its reverse.",
    "hum": "Take it out with a notch filter.",
    "outliers": "Mark them as missing (NaN).",
    "shift": "Cut that record into trials there and use effects='trial', or use difference=True.",
}


def doubts_on(record: Record, sample: Sample) -> Iterator[Diagnosis]:
    order = sample.factor.order
    yield from rows_lost(record.design, order)
    for kind, series, finding, remedy, advice in record.hazards:
        if remedy.get("test") == "robust":
            yield note(kind, f"{finding} The tests allow for that.", series)
            continue
        on_offer = remedy.keys() <= DataOptions.__annotations__.keys() - {"steps", "outliers"}
        yield warning(kind, f"{finding} {advice if on_offer else _ADVICE.get(kind, '')}", series)
    lags = Lags(order, order, 0)
    for found in mixing(sample, lags, f_tests(*added(sample.factor, lags)).p_value, False):
        advice = "Read the edges as between sensors, or unmix the sources first."
        yield replace(
            found, advice="", finding=found.message.replace("Use test='reversed'.", advice)
        )


def merged(by_label: Mapping[str, Sequence[Diagnosis]]) -> list[Diagnosis]:
    """Each kind of doubt in the words of the first record that has it."""
    by_kind: dict[tuple[str, bool], dict[str, Diagnosis]] = {}
    for label, diagnoses in by_label.items():
        for each in diagnoses:
            by_kind.setdefault((each.kind, each.handled), {}).setdefault(label, each)
    said = []
    for found in by_kind.values():
        (label, first), *others = found.items()
        more = f", and likewise in {len(others)} more" if others else ""
        said.append(replace(first, advice="", finding=f"In {label}{more}: {first.message}"))
    return said
