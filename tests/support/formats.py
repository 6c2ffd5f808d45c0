"""Files of real formats, and ways to change how pygfried behaves in the scanner's process."""

import csv
import io
import os

from PIL import Image

from storage_api.jobs.kinds.identification import IDENTIFICATION
from tests.support.site import binaries

NOISE = bytes(range(256))
"""Bytes of no format."""

_WRAPPER = """
import os, signal, sys, time
sys.path.remove(os.path.dirname(__file__))
wrapper = sys.modules.pop("pygfried")
import pygfried as real
sys.modules["pygfried"] = wrapper

def identify(path, detailed):
    with open(path, "rb") as file:
        start = file.read(5)
    if start == b"CRASH":
        os.kill(os.getpid(), signal.SIGKILL)
    if start == b"HANG!":
        time.sleep(600)
    result = real.identify(path, detailed=detailed)
    if {pronom}:
        result["identifiers"][0]["details"] = "DROID_SignatureFile_V{pronom}.xml"
    return result
"""


def picture(kind="JPEG", shade=0):
    data = io.BytesIO()
    Image.new("RGB", (9, 9), (shade, 0, 0)).save(data, kind)
    return data.getvalue()


def wrap_pygfried(folder, monkeypatch, pronom=0):
    """Make scanners die on CRASH, hang on HANG!, and perhaps claim another version of PRONOM."""
    folder.mkdir()
    (folder / "pygfried.py").write_text(_WRAPPER.format(pronom=pronom))
    monkeypatch.setenv("PYTHONPATH", str(folder))


def hide_pygfried(folder, monkeypatch):
    """Make it absent from every process that is started from now on."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text("import sys\nsys.modules['pygfried'] = None\n")
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def identify(site, under=""):
    return site.run(IDENTIFICATION, {"under": under})


def formats_in(site, path="group", **view):
    """The `format` of each file of a group, by name."""
    return {file["filename"]: file["format"] for file in binaries(site.get(path, **view))}


def puids_in(site, path="group", **view):
    return {name: found and found["puid"] for name, found in formats_in(site, path, **view).items()}


def rows_of(data):
    """The rows of a CSV report."""
    text = data if isinstance(data, str) else data.decode()
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"), newline="")))
