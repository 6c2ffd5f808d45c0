"""Other people's clients, at the versions that `tests/clients/` pins."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.needs import PROJECT, lacking

pytestmark = pytest.mark.slow

CLIENTS = PROJECT / "tests" / "clients"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="session")
def node(tmp_path_factory):
    """Runs one of the scripts, and gives the JSON that it prints."""
    if not (shutil.which("node") and shutil.which("npm")):
        lacking("Node.js and npm")
    folder = shutil.copytree(CLIENTS, tmp_path_factory.mktemp("node") / "clients")
    options = "--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund"
    run("npm", "install", *options, cwd=folder)
    return lambda *arguments: json.loads(run("node", *arguments, cwd=folder).stdout)


def test_a_generated_python_client_imports_browses_and_patches(api, top, new_place, tmp_path):
    packages = tmp_path / "packages"
    options = "--no-deps", "--no-compile", "--target", packages
    run(sys.executable, "-m", "pip", "install", *options, "-r", CLIENTS / "requirements.txt")
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(packages)}}
    (tmp_path / "config.yml").write_text("post_hooks: []")
    generator = sys.executable, "-m", "openapi_python_client", "generate", "--config", "config.yml"
    options = "--meta", "none", "--output-path", packages / "generated"
    made = run(*generator, "--url", f"{api.url}/api/openapi.json", *options, **there)
    lines = (made.stdout + made.stderr).splitlines()
    warnings = [line for line in lines if line.startswith(("WARNING", "Unable"))]
    # The generator has no model for XML, or for the link format.
    assert warnings == [
        "WARNING parsing GET /api/premis/{path} within upkeep.",
        "WARNING parsing GET /api/timemap/{path} within history.",
    ]

    source, path = new_place().write({"pages/100%2F é.txt": b"1"}), f"{top}/a book"
    arguments = api.url, api.tokens["access_token"], path, source.uri
    run(sys.executable, CLIENTS / "use_generated.py", *arguments, **there)
    assert api.resource(path)["name"] == "Patched"


def test_openapi_fetch_reads_and_patches(node, api, book):
    path = f"{book}/objects/p2.jpg"
    printed = node("fetch_client.mjs", api.url, api.tokens["access_token"], path)
    assert printed == [path, "First", "precondition_failed"]


def test_jsonld_js_compacts_and_frames_a_group(node, api, book):
    group = api.resource(book)
    printed = node("linked_data.mjs", group["@id"], api.tokens["access_token"])
    for document in (printed["compacted"], printed["framed"]):
        assert (document["@id"], document["name"]) == (group["@id"], "Big Book")
        assert document["storageMap"]["files"] == group["storageMap"]["files"]
        assert [each["filename"] for each in document["binaries"]] == ["cover.jpg", "mets.xml"]
