from contextlib import closing

import pytest

from storage_api.client import ApiError, Client


def test_the_client_describes_finds_copies_deletes_and_restores(api, top, book, new_place):
    with closing(Client(api.url, *api.credentials)) as client:
        assert client.patch(book, {"tags": {"set": top}, "fileGroups": {"front": ["cover.jpg"]}})[
            "tags"
        ] == {"set": top}
        copy = f"{top}/copy"
        client.wait(
            client.start_import(copy, client.uri(book, version="v3"), label="1.0", external_id=top)
        )
        assert [hit["objectPath"] for hit in client.search(tag=f"set:{top}", page_size=1)] == [
            book,
            copy,
        ]
        assert client.statistics(top)["groupCount"] == 2
        destination = new_place()
        client.wait(client.start_export(copy, destination.uri, version="1.0", file_groups="front"))
        assert destination.read() == {"cover.jpg": b"one"}

        client.delete(copy)
        with pytest.raises(ApiError) as refusal:
            client.resource(copy)
        assert refusal.value.code == "gone"
        assert client.wait(client.start_restore(copy))["newVersion"] == "v3"
        assert client.wait(client.start_verify(top))["problems"] == []
