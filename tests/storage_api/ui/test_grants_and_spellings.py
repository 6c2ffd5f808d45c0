"""The pages treat grants and Unicode forms as the API does."""

from urllib.parse import quote


def test_no_page_reveals_the_group_around_a_grant(library):
    book = library.add_book()
    visitor = library.visitor(library.add_user("read", "write", "export", under=[f"{book}/inner"]))
    for page in ("", "browse/", "jobs", "account"):
        assert visitor.get(page).status_code == 200, page
    for page in ("browse", "versions", "import", "export"):
        assert visitor.get(f"{page}/{book}/inner").status_code == 404, page


def test_pages_find_a_group_by_its_other_unicode_form(library):
    library.add_book("caf\xe9")
    visitor, other_form = library.visitor(library.add_user("read")), quote("cafe\u0301")
    for page in ("browse", "versions"):
        assert "A Herbal" in visitor.get(f"{page}/{other_form}").raise_for_status().text
