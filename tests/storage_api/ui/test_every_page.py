"""Every page, light and dark, wide and narrow. Set TEST_SCREENSHOTS to a folder to see them."""

import os
import re
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe

from storage_api.ui.app import PAGES
from tests.support.processes import eventually

WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]}
LOOKS = {"desktop": (1280, "light"), "phone": (320, "dark")}
NOT_PAGES = {
    "events.csv",
    *(f"reports/{name}.csv" for name in ("files", "formats", "fixity")),
    "download/{path:path}",
    "jobs/{id}/download",
    "picture/{path:path}",
    "premis/{path:path}",
    "jobs/{id}/progress",
    "oidc/start",
    "oidc/callback",
    "static/{name}",
    "uploads/{deposit}/sender.js",
}


def faults_of(page, name):
    faults = []
    for look, (width, scheme) in LOOKS.items():
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=scheme)
        if folder := os.environ.get("TEST_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{look}-{name}.png"), full_page=True)
        if page.evaluate("document.documentElement.scrollWidth") > width:
            faults.append((name, look, "scrolls sideways"))
        for violation in Axe().run(page, options=WCAG).response["violations"]:
            faults.append((name, look, violation["id"], violation["nodes"][0]["html"]))
    return faults


def test_every_page_passes_axe_and_fits_a_phone(new_library, page, enter):
    library = new_library(webhook_hosts="127.0.0.1:1", purge_approval=True)
    api = library.api
    page.goto(library.url)
    faults = faults_of(page, "sign-in")
    enter(library, "admin", "purge", name="archivist")
    faults += faults_of(page, "empty")

    hook = api.post("/api/hooks", json={"url": "http://127.0.0.1:1/catalogue"}).json()["@id"][-32:]
    book, gone = library.add_book("Rare books/herbal"), library.add_book("Rare books/spare")
    limits = {"quota": 5 * 10**11, "maxFileSize": 2**31}
    api.patch("/api/repository/Rare books", json=limits).raise_for_status()
    api.patch(
        f"/api/repository/{book}", json={"tags": {"shelfmark": "Herb. 1597"}}
    ).raise_for_status()
    api.delete(f"/api/repository/{gone}").raise_for_status()
    source = library.folder_of({"a.txt": b"one", "SHA256SUMS": b"0" * 64 + b"  a.txt\n"})
    failed = api.wait(
        api.submit(
            "import",
            archivalGroup="Maps/atlas",
            source=source.uri,
            checksums=f"{source.uri}/SHA256SUMS",
        )
    )
    assert failed["errors"][0]["code"] == "digest_mismatch"
    preview = api.run("import", archivalGroup=book, source=source.uri, isUpdate=True, dryRun=True)
    api.run("identification")
    next((library.data / "ocfl" / api.resource(book)["origin"]).rglob("p2.jpg")).unlink()
    check = api.wait(api.submit("fixity"))
    eventually(lambda: api.resource(book)["state"] == "damaged")

    takedown = {"purge": "true", "reason": "Withdrawn by its donor"}
    held = api.delete(f"/api/repository/{book}/pages/p3.jpg", params=takedown).json()["@id"][-32:]

    tour = {
        "purge-file": f"purge-file/{book}/pages/p3.jpg?version=v1",
        "approvals": "approvals",
        "approval": f"approvals/{held}",
        "home": "",
        "root": "browse/",
        "container": "browse/Rare books",
        "group": f"browse/{book}",
        "past": f"browse/{book}?version=v1",
        "folder": f"browse/{book}/pages",
        "file": f"browse/{book}/cover.jpg",
        "deleted": f"browse/{gone}",
        "compare": f"compare/{book}?from=v1&to=v2",
        "preview-text": f"preview/{book}/mets.xml",
        "difference": f"difference/{book}/mets.xml?from=v1",
        "all-deleted": "deleted",
        "restore": f"restore/{book}?version=v1",
        "restore-file": f"restore/{book}/mets.xml?version=v1",
        "remove": f"remove/{book}/pages",
        "new-version": f"import/{book}",
        "replace": f"import/{book}/mets.xml",
        "server-folders": f"server-folders/Rare books?at={source.uri}",
        "purge": f"purge/{gone}",
        "search": "search?q=p&past=yes",
        "formats": "formats",
        "format-files": "formats/files?risk=low",
        "reports": "reports",
        "fixity-report": "reports/fixity",
        "error": "nowhere",
        "limits": f"limits/{book}",
        **{f"admin-{tab}": f"admin/{tab}" for tab in ("people", "clients", "webhooks", "limits")},
        **{
            f"admin-{verb}": f"admin/{verb}/clients?name=digitisation"
            for verb in ("add", "edit", "renew", "remove")
        },
        **{f"admin-{name}": f"admin/{name}/{hook}" for name in ("webhook", "remove-webhook")},
        "admin-add-webhook": "admin/add-webhook/",
        **{name: f"{name}/{book}" for name in ("versions", "storage", "export", "edit", "delete")},
        **{name: f"{name}/Rare books" for name in ("import", "new-container")},
        **{name: name for name in ("fixity", "events", "jobs", "account")},
        **{
            name: f"jobs/{job['@id'][-32:]}"
            for name, job in {"failed": failed, "preview": preview, "check": check}.items()
        },
    }
    for name, address in tour.items():
        status = page.goto(f"{library.url}/ui/{address}").status
        assert status == {"deleted": 410, "error": 404}.get(name, 200), name
        faults += faults_of(page, name)
    assert not faults

    seen = ["sign-in", *(address.partition("?")[0] for address in tour.values())]
    for shown in {each.path for each in PAGES if each.method == "GET"} - NOT_PAGES:
        assert any(re.fullmatch(re.sub(r"{.*?}", ".*", shown), address) for address in seen), shown
