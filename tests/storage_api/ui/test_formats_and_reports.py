"""The formats page, and the reports, in the browser."""

import html
import re

from tests.support.formats import NOISE, picture, rows_of
from tests.support.processes import eventually
from tests.support.staff import words


def test_each_row_of_the_formats_page_leads_to_its_files(library):
    files = {"<b>scan.pdf": picture(shade=7), "t.csv": b"x,y", "noise": NOISE * 7}
    library.api.run("import", archivalGroup="Formats/g", source=library.folder_of(files).uri)
    library.add_book()
    visitor = library.visitor(library.add_user("read", "write", under=["Formats"]))
    assert "Not yet identified: 3 files" in words(visitor.get("formats"))

    job = visitor.submit("identify/Formats")
    eventually(lambda: "3 files identified" in words(visitor.get(job.url)))

    links = re.findall(r'<a href="/ui/(formats/files[^"]*)">([^<]*)', visitor.get("formats").text)
    pages = {text: words(visitor.get(html.unescape(link))) for link, text in links}
    led_to = {text: [name for name in files if f"g/{name}" in page] for text, page in pages.items()}
    assert {
        "JPEG File Interchange Format 1.01": ["<b>scan.pdf"],
        "1 with an extension that does not match": ["<b>scan.pdf"],
        "1 matched by extension only": ["t.csv"],
        "Unknown": ["noise"],
    }.items() <= led_to.items()
    page = words(visitor.get("browse/Formats/g/<b>scan.pdf"))
    assert "(fmt/43) Moderate risk Extension does not match" in page
    assert visitor.get("formats/files?risk=grave").status_code == 400

    assert "Never checked: 2 copies." in words(visitor.get("reports/fixity"))
    for name, count in {"files": 3, "formats": 3, "fixity": 2}.items():
        assert len(rows_of(visitor.get(f"reports/{name}.csv").content)) == count
