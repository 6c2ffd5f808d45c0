"""A disk of a rehearsal, where a group was purged, is mounted in the real installation."""

import shutil

import pytest

from tests.support.operator import V1, V2


@pytest.mark.slow
@pytest.mark.parametrize("swapped", ["main", "replica"])
def test_a_purge_in_a_rehearsal_does_not_reach_the_original(new_operator, swapped):
    operator = new_operator("replica").two_versions()
    restore_everything = operator.back_up("main", "replica", "database")
    rehearsal = {name: operator.new_place() for name in operator.roots}
    for name, place in rehearsal.items():
        shutil.copytree(operator.roots[name].path, place.path)
    operator.settings["root"] = rehearsal["main"].uri
    operator.run("root", "set", "replica", rehearsal["replica"].uri)
    operator.purge()
    restore_everything()
    operator.settings["root"] = operator.roots["main"].uri

    mount_the_right_disk = operator.back_up(swapped)
    shutil.copytree(rehearsal[swapped].path, operator.roots[swapped].clear().path)
    assert "belongs to a copy" in operator.run("status", status=1).stdout
    operator.run("verify", "--repair", status=1)
    operator.run("reindex", status=1)
    mount_the_right_disk()
    operator.run("verify", "--repair")
    assert operator.versions() == [V1, V2]
    operator.assert_well()
