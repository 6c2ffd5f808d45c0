"""Purging a file in the browser, with a second person's approval."""

from tests.support.staff import finished, hidden_fields, words


def test_a_file_is_previewed_typed_out_approved_and_gone(new_library, page, enter, click, sees):
    library = new_library(purge_approval=True)
    book = library.add_book()
    enter(library, "read", "purge", name="ann")
    page.goto(f"{library.url}/ui/browse/{book}/pages/p3.jpg?version=v1")
    click("Purge this file")
    sees("pages/p3.jpg")
    page.get_by_label("Reason").fill("Withdrawn by its donor")
    page.get_by_label("Type the file's name").fill("p3.jpg")
    click("Ask for approval", "button")
    sees("Another person who may purge must approve it")
    assert page.get_by_role("button", name="Approve").count() == 0

    page.context.clear_cookies()
    enter(library, "read", "purge", name="bob")
    page.goto(f"{library.url}/ui/jobs")
    click("Purges awaiting approval")
    click(f"{book}/pages/p3.jpg")
    sees("Withdrawn by its donor")
    click("Approve and erase for good", "button")
    sees("The file is erased")
    assert "p3.jpg" not in page.content()
    assert library.api.get(f"/api/repository/{book}/pages/p3.jpg?version=v1").status_code == 404


def test_nothing_is_purged_but_what_was_previewed_and_named(library):
    book, visitor = library.add_book(), library.visitor(library.add_user("read", "purge"))
    assert "still has these bytes, as 'cover.jpg'" in words(
        visitor.get(f"purge-file/{book}/pages/p1.jpg")
    )
    form = f"purge-file/{book}/pages/p3.jpg"
    fields = {**hidden_fields(visitor.get(form)), "reason": "Asked for", "typed": "p3.jpg"}
    assert "is not this one's" in words(visitor.post(form, data={**fields, "typed": "p2.jpg"}))
    assert "Look over the changes" in words(visitor.post(form, data={**fields, "digests": "0"}))
    assert library.visitor(library.add_user("admin")).get(form).status_code == 403
    assert len(library.api.resource(book)["versions"]) == 2
    assert "The file is erased" in words(finished(visitor, visitor.post(form, data=fields)))


def test_a_removed_persons_purge_can_only_be_turned_down(new_library):
    library = new_library(purge_approval=True)
    book, asker = library.add_book(), library.visitor(library.add_user("read", "purge", name="ann"))
    form = f"purge-file/{book}/pages/p3.jpg"
    fields = {**hidden_fields(asker.get(form)), "reason": "A grudge", "typed": "p3.jpg"}
    job_id = asker.post(form, data=fields).url.path.rpartition("/")[2]
    library.run("user", "remove", "ann")

    shown = words(library.visitor(library.add_user("read", "purge")).get(f"approvals/{job_id}"))

    assert "ann, who asked for this purge, has been removed" in shown
    assert "Turn it down" in shown
    assert "Approve and erase" not in shown
