"""Documents as RDF. Only a request for Turtle or N-Triples imports this, and with it rdflib."""

from collections.abc import Mapping
from typing import Any, Self

import orjson
from rdflib import BNode, Graph
from rdflib.plugins.parsers.jsonld import to_rdf

from storage_api.api.responses import published

_PREFIXES = ("as", "dcterms", "ebucore", "premis", "xsd")


class _RepeatableGraph(Graph):
    """Numbers blank nodes as they arrive. rdflib's random names would change the ETag each time."""

    def __init__(self) -> None:
        super().__init__()
        self._numbered: dict[BNode, BNode] = {}

    def add(self, triple: Any) -> Self:
        subject, predicate, value = triple
        super().add((self._renamed(subject), predicate, self._renamed(value)))
        return self

    def _renamed(self, node: Any) -> Any:
        if not isinstance(node, BNode):
            return node
        return self._numbered.setdefault(node, BNode(f"b{len(self._numbered)}"))


def as_rdf(document: Mapping[str, object], syntax: str) -> bytes:
    """Serialise a document's triples, as the same bytes in every process.

    The context is given inline, so nothing is ever fetched.
    """
    context = orjson.loads(published("context.jsonld"))["@context"]
    # This term types a string as xsd:string, which says nothing, but which rdflib would spell out.
    del context[context["files"]["@index"]]
    graph = _RepeatableGraph()
    # Left to itself, rdflib numbers the prefixes in the order of a set.
    graph.bind("sa", context["sa"]["@id"])
    for prefix in _PREFIXES:
        graph.bind(prefix, context[prefix])
    to_rdf(orjson.loads(orjson.dumps({**document, "@context": context})), graph, version=1.1)
    text = graph.serialize(format=syntax, encoding="utf-8")
    return b"".join(sorted(text.splitlines(keepends=True))) if syntax == "nt" else text
