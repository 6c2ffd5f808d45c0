"""Documents as RDF. Only a request for Turtle or N-Triples imports this, and with it rdflib."""

from collections.abc import Mapping

import orjson
from rdflib import Graph
from rdflib.plugins.parsers.jsonld import to_rdf

from storage_api.api.responses import published


def as_rdf(document: Mapping[str, object], syntax: str) -> bytes:
    """Serialise a document's triples. The context is given inline, so nothing is ever fetched."""
    context = orjson.loads(published("context.jsonld"))["@context"]
    graph = Graph()
    to_rdf(orjson.loads(orjson.dumps({**document, "@context": context})), graph, version=1.1)
    return graph.serialize(format=syntax, encoding="utf-8")
