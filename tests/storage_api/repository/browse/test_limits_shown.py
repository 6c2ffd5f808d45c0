from dataclasses import replace

from storage_api.auth.caller import Grants
from storage_api.model.properties import Patch
from storage_api.model.requests import parse
from storage_api.repository.browse.limits import LimitsAt, limits_over, list_limits
from storage_api.repository.editing.delete import delete
from storage_api.repository.editing.patch import patch


def test_limits_are_listed_where_set_and_shown_where_inherited(new_site, new_place, database_url):
    site, source = new_site(database_url=database_url), new_place().write({"in/a.txt": b"12345"})
    repo, operator = site.repo, site.caller
    for path, change in {
        "A/book": {"maxFileSize": 0, "locked": True},
        "A/gone": {"quota": 9},
        "A/tagged": {"tags": {"quota": "5", "locked": "true", "note": '"quota":5'}},
        "AB": {"locked": True},
    }.items():
        site.import_(source, path)
        patch(repo, operator, path, parse(Patch, change))
    delete(repo, operator, "A/gone")
    patch(repo, operator, "A", parse(Patch, {"quota": 100}))
    above, own = LimitsAt("A", False, 100, None, 15), LimitsAt("A/book", True, None, 0, 5)

    assert list_limits(repo, operator, limit=2) == ([above, own], "A/book")
    assert list_limits(repo, operator, after="A/book") == (
        [LimitsAt("AB", True, None, None, 5)],
        None,
    )
    assert limits_over(repo, operator, "A/book/in/a.txt") == [above, own]

    confined = replace(operator, grants=Grants.typed(["admin"], ["A/book"], []))
    assert list_limits(repo, confined) == ([own], None)
    assert limits_over(repo, confined, "A/book") == [above._replace(stored=None), own]
    assert limits_over(repo, confined, "AB") == []
