import re

import pytest

from storage_api.repository.core.task import Progress
from storage_api.repository.fixity.validation import validate, validate_folder
from storage_api.settings import Settings
from tests.support.needs import public_data

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.mark.parametrize("group", ["good-objects", "warn-objects", "bad-objects"])
def test_every_fixture_gets_its_verdict_with_the_specifications_codes(group):
    for folder in sorted((public_data("ocfl-1.1") / group).iterdir()):
        result = validate_folder(Settings(), str(folder), Progress())
        named = set(re.findall(r"[EW][0-9]{3}", folder.name))
        assert bool(result.errors) == (group == "bad-objects"), folder.name
        found = {fault.code for fault in result.errors + result.warnings}
        if group == "bad-objects":
            # Several rules often fit one fault, and ocfl-py may cite another than the name does.
            assert any(re.fullmatch(r"E[0-9]{3}", code) for code in found), (folder.name, found)
        else:
            assert found == named, folder.name


def test_damage_to_an_object_and_litter_in_the_root_are_found(new_site, new_place, kind):
    site = new_site(kind)
    for path in ("top/sound", "top/flipped"):
        site.import_(new_place().write({"d/f": b"x"}), path)
    result = validate(site.repo, site.caller, "", Progress())
    assert (result.objects, result.errors, result.warnings) == (3, [], [])

    (site.root / site.get("top/flipped")["origin"]).write({"v1/content/d/f": b"y"})
    site.root.write({"abc/stray.txt": b"", "def/": b""})
    result = validate(site.repo, site.caller, "", Progress())
    assert (result.invalid, {fault.code for fault in result.errors}) == (
        1,
        {"E092", "E084", "E073"},
    )
    assert validate(site.repo, site.caller, "top/sound", Progress()).errors == []
    assert validate(site.repo, site.caller, "top", Progress()).invalid == 1


def test_the_command_exits_1_on_an_invalid_object_and_says_how_to_get_the_extra(
    installation, tmp_path
):
    bad = public_data("ocfl-1.1") / "bad-objects" / "E058_no_sidecar"
    assert "[E058]" in installation.run("validate", "--object", bad, status=1).stderr
    assert not installation.data.exists()
    # A new process finds this module first, in its working folder.
    (tmp_path / "ocfl.py").write_text("raise ImportError")
    installation.always_spawn = True
    assert "[validate]" in installation.run("validate", "--object", bad, status=1).stderr


@pytest.mark.parametrize(
    ("tree", "code"),
    [
        ({"ocfl_layout.json": b"junk"}, "E070"),
        ({"0=ocfl_1.0": b"ocfl_1.0\n"}, "E076"),
        ({"0=ocfl_1.1": b"ocfl_1.1"}, "E080"),
        ({"extensions/notes.txt": b""}, "E112"),
        ({"extensions/unused/": b""}, "E073"),
        ({"extensions/0004-hashed-n-tuple-storage-layout/config.json": b"[]"}, "damaged"),
    ],
)
def test_a_fault_in_the_roots_own_files_is_found(site, tree, code):
    site.root.write(tree)
    assert [e.code for e in validate(site.repo, site.caller, "", Progress()).errors] == [code]
