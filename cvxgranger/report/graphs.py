"""A fit's network for graph libraries."""

from io import BytesIO
from pathlib import Path
from typing import Any

from cvxgranger._base.checks import optional
from cvxgranger._base.files import write_atomically
from cvxgranger._base.types import FilePath
from cvxgranger._base.wording import printable
from cvxgranger.models.fit import Fit


def to_networkx(fit: Fit) -> Any:
    """A DiGraph of the selected edges, source -> target. `weight` repeats their strength."""
    graph = optional("networkx", "graph").DiGraph(model=fit.model, creator="cvxgranger")
    graph.add_nodes_from(fit.names)
    edge: Any
    for edge in fit.edges.query("selected").drop(columns="selected").to_dict("records"):
        graph.add_edge(edge.pop("source"), edge.pop("target"), weight=edge["strength"], **edge)
    return graph


def write_graphml(fit: Fit, path: FilePath) -> None:
    """Write the selected edges for Gephi, Cytoscape or igraph."""
    networkx = optional("networkx", "graph")
    networkx.write_graphml(networkx.relabel_nodes(to_networkx(fit), printable), buffer := BytesIO())
    write_atomically(Path(path), buffer.getvalue(), lambda old: b">cvxgranger</data>" in old)
