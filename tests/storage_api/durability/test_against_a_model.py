"""Random imports, exports, deaths, restarts and reindexes, against a dictionary."""

import hashlib
import shutil
from contextlib import suppress

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from storage_api.jobs import housekeeping, service
from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.rebuild import reindex
from tests.support.faults import Died, FaultyStore
from tests.support.judge import assert_valid_root
from tests.support.site import LINKS, binaries

GROUPS = st.sampled_from(["a", "b/one", "b/two"])
NAMES = st.sampled_from(["f", "F", "é #", "d/f", "d/e/f", "g/con"])
TREES = st.dictionaries(NAMES, st.sampled_from([b"", b"x", b"yy", b"zzz"]), min_size=1, max_size=4)


@pytest.mark.slow
def test_the_repository_behaves_as_a_dictionary_of_versions(new_site, new_place, kind):
    class Machine(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.model, self.root = {}, new_place(kind)
            self.store = FaultyStore(self.root)
            self.site = new_site(self.root, store=self.store)

        @rule(path=GROUPS, tree=TREES, death=st.none() | st.integers(0, 45))
        def import_(self, path, tree, death):
            source, versions = new_place().write(tree), self.model.setdefault(path, [])
            self.store.arm("death", death)
            job = None
            with suppress(Died):
                job = self.site.import_(source, path, isUpdate=bool(versions))
            self.store.arm()
            if job is None and self.running():
                self.site.import_(source, path, isUpdate=bool(versions))
            if versions[-1:] != [tree]:
                versions.append(tree)

        def running(self):
            return service.list_jobs(self.site.repo, self.site.caller, LINKS, status="running")[
                "items"
            ]

        @precondition(lambda self: self.model)
        @rule(data=st.data())
        def export(self, data):
            path = data.draw(st.sampled_from(sorted(self.model)))
            number = data.draw(st.integers(1, len(self.model[path])))
            exported = self.site.export(new_place(), path, sourceVersion=f"v{number}")
            assert exported == self.model[path][number - 1]

        @rule(lose_the_database=st.booleans())
        def restart(self, lose_the_database):
            self.site.close()
            if lose_the_database:
                shutil.rmtree(self.site.data)
            self.site = new_site(self.root, data=self.site.data, store=self.store)

        @rule()
        def reindex(self):
            assert reindex(self.site.repo, Progress()).faults == []

        @invariant()
        def every_version_reads_as_the_model_says(self):
            for path, versions in self.model.items():
                assert len(self.site.get(path)["versions"]) == len(versions)
                for number, tree in enumerate(versions, 1):
                    listed = binaries(self.site.get(path, version=f"v{number}"))
                    assert {b["objectPath"]: b["digest"] for b in listed} == {
                        f"{path}/{name}": hashlib.sha256(data).hexdigest()
                        for name, data in tree.items()
                    }
            heads = [data for versions in self.model.values() for data in versions[-1].values()]
            root = self.site.get("")
            assert (root["binaryCount"], root["size"]) == (len(heads), sum(map(len, heads)))

        def teardown(self):
            # A death during the probe leaves files that a sweep removes only once they are old.
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("ocfl_layout.root._PROBE_LIFETIME", 0)
                housekeeping.sweep(self.site.repo)
            assert_valid_root(self.root)

    examples = 12 if kind == "disk" else 2
    run_state_machine_as_test(
        Machine, settings=settings(max_examples=examples, stateful_step_count=15)
    )
