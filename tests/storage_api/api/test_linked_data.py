"""PyLD and rdflib as the judges of every kind of document."""

import json

import pytest
from pyld import jsonld
from rdflib import DCTERMS, RDFS, Graph, Literal, URIRef
from rdflib.compare import isomorphic

from tests.support.processes import eventually, refused

TERMS = "urn:storage-api:terms:"


@pytest.fixture
def context(stranger):
    return stranger.get("/api/context.jsonld").raise_for_status().json()


@pytest.fixture
def documents(api, connect, top, book, new_place):
    """One of each kind, by name."""
    place = new_place().write({"mets.xml": b"", "new/x": b"x"})
    api.put(f"/api/repository/{top}/other")
    changes = {
        "binariesToRename": [{"@id": f"{book}/cover.jpg", "to": f"{book}/front.jpg"}],
        "containersToRename": [{"@id": f"{book}/objects", "name": "Objects"}],
    }
    found = {
        "dry run": api.run(
            "import", archivalGroup=book, source=place.uri, isUpdate=True, dryRun=True
        ),
        "import": api.run("import", archivalGroup=book, isUpdate=True, **changes),
        "failed": api.wait(api.submit("import", archivalGroup=f"{top}/x", source=new_place().uri)),
        "export": api.run("export", archivalGroup=book, destination=new_place().uri),
    }
    found["deposit"] = api.post("/api/deposits").json()
    api.run("export", archivalGroup=book, destination=found["deposit"]["location"])
    for url in (
        "deposits",
        f"deposits/{found['deposit']['@id'][-32:]}/files?limit=2",
    ):
        found[url] = api.get(f"/api/{url}").raise_for_status().json()
    found["statistics"] = api.get(f"/api/stats?under={top}").json()
    api.patch(
        f"/api/repository/{book}", json={"tags": {"k": "v"}, "fileGroups": {"all": ["mets.xml"]}}
    )
    found["search"] = api.get(f"/api/search?under={top}&allVersions=true&limit=8").json()
    admin = connect("admin", "purge")
    api.put(f"/api/repository/{top}/doomed")
    api.delete(f"/api/repository/{top}/doomed")
    purge = admin.delete(f"/api/repository/{top}/doomed?purge=true&reason=Why")
    found |= {
        "purge": admin.wait(purge.json()),
        "restore": api.run(f"restore/{book}", version="v3"),
        "audit": admin.run("fixity", under=top),
        "identification": admin.run("identification", under=top),
        "migration": admin.run("migration", under=top, to="main"),
    }
    for url in (
        f"fixity?under={top}",
        *(f"reports/{name}?under={top}" for name in ("files", "formats", "fixity")),
        f"events?under={top}&limit=5",
        "repository/",
        f"repository/{top}?limit=1",
        f"repository/{book}",
        f"repository/{book}/objects?version=v1",
        f"repository/{book}/mets.xml",
        f"ocfl/storagemap/{book}",
        f"files/{top}?limit=2",
        f"diff/{book}?from=v1",
        f"history/{book}/front.jpg",
        f"jobs?under={top}&limit=2",
    ):
        found[url] = api.get(f"/api/{url}").raise_for_status().json()
    return found


def meant(value):
    """A document without what JSON-LD defines as saying nothing: nulls, and the RFC's @partOf."""
    if isinstance(value, list):
        return list(map(meant, value))
    if not isinstance(value, dict):
        return value
    kept = {k: v for k, v in value.items() if v is not None and k not in ("@partOf", "@context")}
    return {k: v if k == "plan" else meant(v) for k, v in kept.items()}


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_every_document_survives_expansion_and_compaction(documents, context):
    for name, document in documents.items():
        expanded = jsonld.expand({**document, "@context": context["@context"]})
        assert meant(jsonld.compact(expanded, context)) == meant(document), name


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_the_documents_of_webhooks_are_linked_data_too(
    served, connect, api, top, new_place, context
):
    admin = connect("admin", under=[top])
    hook = admin.post("/api/hooks", json={"url": served.receiver.url, "under": top}).json()
    api.run("import", archivalGroup=f"{top}/a", source=new_place().write({"a": b"a"}).uri)
    eventually(lambda: admin.get(hook["deliveries"]).json()["items"][0]["tries"])
    for document in (hook, admin.get("/api/hooks").json(), admin.get(hook["deliveries"]).json()):
        expanded = jsonld.expand({**document, "@context": context["@context"]})
        assert meant(jsonld.compact(expanded, context)) == meant(document)
        turtle = admin.get(document["@id"], headers={"Accept": "text/turtle"}).text
        assert (URIRef(document["@id"]), None, None) in Graph().parse(data=turtle, format="turtle")


def test_the_vocabulary_defines_exactly_the_terms_of_our_own(stranger, context):
    vocabulary = Graph().parse(data=stranger.get("/api/vocabulary.ttl").text, format="turtle")
    defined = {str(term).removeprefix(TERMS) for term in vocabulary.subjects(RDFS.comment)}
    used = {part.partition('"')[0] for part in json.dumps(context).split('"sa:')[1:]}
    assert defined == used


def test_turtle_and_n_triples_say_what_the_json_ld_says(api, book, context):
    url = f"{api.url}/api/repository/{book}"
    quads = jsonld.to_rdf(
        {**meant(api.get(url).json()), **context}, {"format": "application/n-quads"}
    )
    expected = Graph().parse(data=quads, format="nt")
    assert (URIRef(url), DCTERMS.title, Literal("Big Book")) in expected
    assert (URIRef(url + "/mets.xml"), DCTERMS.isPartOf, URIRef(url)) in expected
    assert (None, URIRef(TERMS + "path"), Literal("objects/p2.jpg")) in expected
    for media_type, syntax in (("text/turtle", "turtle"), ("application/n-triples", "nt")):
        response = api.get(url, headers={"Accept": f"application/json;q=0.5, {media_type}"})
        assert response.headers["Content-Type"].startswith(media_type)
        assert isomorphic(Graph().parse(data=response.text, format=syntax), expected)


def test_every_document_but_a_report_can_be_had_as_turtle(api, documents):
    for name, document in documents.items():
        if name.startswith("reports/"):
            continue
        turtle = api.get(document["@id"], headers={"Accept": "text/turtle"}).text
        assert (URIRef(document["@id"]), None, None) in Graph().parse(
            data=turtle, format="turtle"
        ), name


def test_plain_json_is_served_on_request_and_other_types_are_refused(api):
    plain = api.get("/api/repository/", headers={"Accept": "application/json, */*"})
    assert (plain.headers["Content-Type"], plain.json()["type"]) == (
        "application/json",
        "RepositoryRoot",
    )
    assert "text/turtle" in refused(
        api.get("/api/repository/", headers={"Accept": "image/png"}), 406, "not_acceptable"
    )


def test_serving_json_never_loads_rdflib(installation):
    server = installation.serve("--no-worker", prefix=["env", "PYTHONPROFILEIMPORTTIME=1"])
    api = installation.connect(server, installation.add_client())
    api.resource("")
    assert "rdflib" not in server.log.read_text()
    api.get("/api/repository/", headers={"Accept": "text/turtle"})
    assert "rdflib" in server.log.read_text()
