"""Open a saved fit."""

from cvxgranger._base.types import FilePath
from cvxgranger.models.categorical import result as categorical
from cvxgranger.models.mixed import result as mixed
from cvxgranger.models.var import result as var
from cvxgranger.storage import fits
from cvxgranger.storage.schema import Record


def load(path: FilePath) -> var.VarFit | categorical.CategoricalFit | mixed.MixedFit:
    """The fit that `fit.save(path)` wrote, whole, in this or any earlier version."""
    return fits.read(path, _build)


def _build(record: Record) -> var.VarFit | categorical.CategoricalFit | mixed.MixedFit:
    if record["kind"] == "mixed":
        return mixed.from_record(record)
    return var.from_record(record) if record["kind"] == "var" else categorical.from_record(record)
