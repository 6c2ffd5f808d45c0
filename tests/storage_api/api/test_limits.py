import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import eventually, refused


def test_an_oversized_body_is_refused_whether_or_not_its_length_is_declared(installation):
    installation.settings["max_request_bytes"] = 2000
    writer = installation.add_client("--scope", "write")
    api = installation.connect(installation.serve("--no-worker"), writer)
    assert "2,000 bytes" in refused(api.post("/api/import", content=bytes(2001)), 413, "too_large")
    refused(api.post("/api/import", content=iter([bytes(1500)] * 2)), 413, "too_large")


def test_the_oauth_routes_take_only_small_bodies(stranger):
    response = stranger.token(grant_type="x" * 20_000)
    assert (response.status_code, response.json()["error"]) == (413, "invalid_request")


@pytest.mark.parametrize("depth", [40, 100_000])
def test_deeply_nested_json_is_refused(api, depth):
    response = api.post("/api/import", content="[" * depth + "]" * depth)
    assert "max_json_depth" in refused(response, 422, "limit_exceeded")


def test_a_path_that_is_too_long_or_too_deep_is_refused(api):
    assert "max_path_bytes" in refused(
        api.put("/api/repository/" + "é" * 1025), 422, "limit_exceeded"
    )
    assert "max_path_depth" in refused(
        api.put("/api/repository/" + "a/" * 129), 422, "limit_exceeded"
    )
    refused(api.get("/api/repository/" + "a/" * 20_000), 404, "not_found")


def test_limits_on_a_groups_files_fail_the_job_and_name_the_setting(new_site, new_place):
    site = new_site(max_files=2, max_path_depth=2)
    site.import_(new_place().write({"a": b"", "b": b""}))
    for tree, fields, setting in (
        ({"a": b"", "b": b"", "c": b""}, {}, "max_files"),
        ({"c": b""}, {"deleteExtras": False}, "max_files"),
        ({"d/e/f": b""}, {}, "max_path_depth"),
    ):
        (error,) = site.try_import(new_place().write(tree), isUpdate=True, **fields)["errors"]
        assert (error["code"], setting in error["message"]) == ("limit_exceeded", True)


def test_a_client_over_its_rate_is_told_when_to_return_and_others_go_on(installation):
    installation.settings["max_requests_per_second"] = 0.2
    server = installation.serve("--no-worker")
    greedy, other = (installation.connect(server, installation.add_client()) for _ in range(2))
    response = eventually(lambda: (r := greedy.get("/api/repository/")).status_code != 200 and r)
    refused(response, 429, "rate_limited")
    assert 1 <= int(response.headers["Retry-After"]) <= 5
    assert other.get("/api/repository/").status_code == 200


def test_repeated_wrong_secrets_bar_that_client_alone(api, connect):
    form = {"grant_type": "client_credentials"}
    statuses = [
        api.post("/oauth/token", data=form, auth=(api.credentials[0], "x")).status_code
        for _ in range(11)
    ]
    assert statuses == [401] * 10 + [429]
    assert int(api.token(**form).headers["Retry-After"]) > 0
    assert connect().token(**form).status_code == 200


def test_every_answer_has_security_headers_and_none_allows_other_origins(api, stranger):
    for client, path in (
        (api, "/api/repository/"),
        (stranger, "/api/jobs"),
        (stranger, "/nothing"),
    ):
        headers = client.get(path, headers={"Origin": "https://elsewhere.example"}).headers
        assert headers["X-Content-Type-Options"] == "nosniff"
        assert "default-src 'none'" in headers["Content-Security-Policy"]
        assert "Access-Control-Allow-Origin" not in headers


def test_only_configured_origins_pass_cors(installation):
    installation.settings["cors_origins"] = "https://a.example, https://b.example"
    api = installation.connect(installation.serve("--no-worker"))
    for origin, allowed in (
        ("https://b.example", "https://b.example"),
        ("https://c.example", None),
    ):
        asking = {"Origin": origin, "Access-Control-Request-Method": "GET"}
        assert (
            api.options("/api/repository/", headers=asking).headers.get(
                "Access-Control-Allow-Origin"
            )
            == allowed
        )


def test_health_needs_no_token_and_notices_lost_storage(installation):
    api = installation.connect(installation.serve("--no-worker"))
    assert api.get("/health").json() == {"status": "ok", "database": "ok", "storage": "ok"}
    (installation.data / "ocfl").rename(installation.data / "unmounted")
    response = eventually(lambda: (r := api.get("/health")).status_code == 503 and r)
    assert response.json()["storage"] == "failing"


def test_metrics_count_requests_by_route_and_jobs_by_status(connect, book):
    samples = [
        s
        for f in text_string_to_metric_families(connect("admin").get("/metrics").text)
        for s in f.samples
    ]

    def value(name, **labels):
        return sum(
            s.value for s in samples if s.name == name and s.labels.items() >= labels.items()
        )

    assert value("storage_api_request_seconds_count", route="/api/jobs/{id}", status="200") >= 2
    assert value("storage_api_jobs", status="completed") >= 2
    assert value("storage_api_workers") == 1
    assert book not in str(samples)


def test_log_lines_are_json_with_request_and_job_ids(api, served, top, new_place):
    body = {"archivalGroup": f'{top}/line\n"break', "source": new_place().write({"f": b"x"}).uri}
    response = api.post("/api/import", json=body, headers={"X-Request-Id": top})
    job_id = api.wait(response.json())["@id"].rpartition("/")[2]
    lines = [json.loads(line) for line in served.server.log.read_text().splitlines()]
    assert response.headers["X-Request-Id"] == top
    assert [(x["message"], x["status"]) for x in lines if x.get("requestId") == top] == [
        ("POST /api/import", 202)
    ]
    assert next(x["path"] for x in lines if x.get("jobId") == job_id) == body["archivalGroup"]
