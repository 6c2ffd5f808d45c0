from tests.support.processes import refused


def test_a_client_has_no_location_unless_granted_one(connect, top, book, new_place):
    api, place = connect("admin"), new_place().write({"f": b"x"}).uri
    refused(
        api.post("/api/import", json={"archivalGroup": f"{top}/g", "source": place}),
        403,
        "location_not_granted",
    )
    refused(
        api.post("/api/export", json={"archivalGroup": book, "destination": place}),
        403,
        "location_not_granted",
    )


def test_locations_are_compared_by_whole_segments_after_resolving_links(connect, top, new_place):
    disk = new_place().write({"box1/ok/f": b"x", "box10/f": b"secret"})
    (disk.path / "box1/link").symlink_to(disk.path / "box10")
    api = connect("write", locations=[disk.path / "box1", "s3://bucket/box1"])
    for source in (
        f"{disk.uri}/box10",
        f"{disk.uri}/box1/../box10",
        f"file://{disk.uri}/box1/%2E%2E/box10",
        f"{disk.uri}/box1/link",
        disk.uri,
        "s3://bucket/box10",
        "s3://bucket2/box1",
    ):
        response = api.post("/api/import", json={"archivalGroup": f"{top}/g", "source": source})
        refused(response, 403, "location_not_granted")
    api.run("import", archivalGroup=f"{top}/g", source=f"{disk.uri}/box10/../box1/ok/")


def test_no_grant_opens_the_storage_root_or_the_data_folder(connect, served, top, book):
    api = connect("admin", locations=["/"])
    for ours in (served.data, served.data / "ocfl" / "new"):
        response = api.post("/api/export", json={"archivalGroup": book, "destination": str(ours)})
        refused(response, 403, "location_protected")
    for ours in (served.data / "ocfl", served.folder, "/"):
        response = api.post("/api/import", json={"archivalGroup": f"{top}/g", "source": str(ours)})
        refused(response, 403, "location_protected")


def test_what_lies_outside_a_clients_subtree_answers_as_if_absent(
    api, connect, top, book, tmp_path
):
    confined = connect("admin", under=[f"{top}/boo"], locations=[tmp_path])
    job = api.get("/api/jobs", params={"under": top}).json()["items"][0]["@id"]
    for response in (
        confined.get(f"/api/repository/{book}"),
        confined.get(f"/api/ocfl/inventory/{book}"),
        confined.put(f"/api/repository/{book}"),
        confined.post("/api/import", json={"archivalGroup": book, "source": str(tmp_path)}),
        confined.post("/api/export", json={"archivalGroup": book, "destination": str(tmp_path)}),
        confined.get(job),
        confined.delete(job),
    ):
        refused(response, 404, "not_found")
    assert confined.get("/api/jobs").json()["totalItems"] == 0
    assert confined.resource(top)["containers"] == []
    assert confined.put(f"/api/repository/{top}/boo/mine").status_code == 201


def test_a_client_without_read_sees_only_its_own_jobs(connect, top, book, new_place, tmp_path):
    writer = connect("write", locations=[tmp_path])
    job = writer.run("import", archivalGroup=f"{top}/g", source=new_place().write({"f": b"x"}).uri)
    assert [item["@id"] for item in writer.get("/api/jobs").json()["items"]] == [job["@id"]]
    refused(writer.get(f"/api/repository/{top}/g"), 403, "insufficient_scope")
    refused(connect("read", "write").delete(job["@id"]), 403, "forbidden")
