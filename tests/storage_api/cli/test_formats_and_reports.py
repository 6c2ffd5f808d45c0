"""`identify`, `report`, and `search` by format."""

from tests.support.formats import picture, rows_of
from tests.support.operator import V1


def test_formats_and_fixity_from_the_command_line(installation, new_place):
    run = installation.run
    run("import", new_place().write({"scan.pdf": picture(), "a.txt": b"alpha"}).path, "book")
    assert "Not yet identified" in run("report", "formats").stdout
    assert "Identified 2 files with Siegfried" in run("identify", "book").stdout

    assert "JPEG File Interchange Format 1.01" in run("report", "formats", "book").stdout
    assert "fmt/43" in run("report", "files").stdout
    assert len(rows_of(run("report", "files", "--csv").stdout)) == 2
    assert installation.json("report", "files")["totalItems"] == 2
    found = installation.json("search", "--puid", "fmt/43", "--risk", "moderate")
    assert [hit["name"] for hit in found["items"]] == ["scan.pdf"]

    assert "unchecked: book in 'main'" in run("report", "fixity", status=1).stdout
    run("verify")
    assert "Every copy has been checked." in run("report", "fixity").stdout
    assert rows_of(run("report", "fixity", "--csv").stdout)[0]["outcome"] == "ok"

    assert "not both" in run("report", "files", "--csv", "--json", status=2).stderr
    assert "--risk" in run("search", "--risk", "grave", status=2).stderr
    assert "nothing at 'typo'" in run("report", "fixity", "typo", status=1).stderr


def test_a_fixity_report_of_damage_is_whole_and_fails(new_operator):
    operator = new_operator()
    operator.put(V1, "book")
    operator.run("verify")
    operator.run("report", "fixity", "--json")
    operator.copy().remove("v1/content/a.txt")
    operator.run("verify", status=1)
    printed = operator.run("report", "fixity", "--csv", status=1)
    assert [row["outcome"] for row in rows_of(printed.stdout)] == ["damaged"]
    assert "Damage has been found" in printed.stderr
