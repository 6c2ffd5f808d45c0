import functools

import pytest

from tests.support.estate import Estate


@pytest.fixture
def new_estate(new_site, new_place, monkeypatch):
    """Gives repositories with several roots: `new_estate(second="s3", replica="disk")`."""
    return functools.partial(Estate, new_site, new_place, monkeypatch)
