import logging
from contextlib import closing

import pytest

from tests.storage_api.accidents.installation import Installation


@pytest.fixture
def four_roots(tmp_path, new_place, monkeypatch):
    # A long run would keep millions of log records.
    logging.disable(logging.WARNING)
    with closing(Installation(tmp_path, new_place, monkeypatch)) as installation:
        yield installation
    logging.disable(logging.NOTSET)
