"""The table of risk levels, and a site's own."""

import subprocess
import sys

import pytest
from pydantic import ValidationError

from storage_api.repository.core.format_risks import risk_of
from storage_api.settings import Settings
from tests.support.needs import PROJECT, public_data


def test_the_table_is_what_its_script_derives():
    source = public_data("formats") / "nara-file-formats.csv"
    command = [sys.executable, PROJECT / "scripts/derive_format_risks.py", source, "2026-03-20"]
    shipped = PROJECT / "storage_api/repository/core/format_risks.csv"
    assert subprocess.check_output(command, text=True) == shipped.read_text()


def test_an_id_has_the_highest_of_its_levels_unless_the_site_has_its_own(monkeypatch):
    monkeypatch.setenv("STORAGE_API_FORMAT_RISKS", '{"fmt/43": "low", "fmt/999999": "high"}')
    puids = "x-fmt/8", "fmt/353", "fmt/43", "fmt/999999", "fmt/999998", None
    levels = [risk_of(Settings(), puid) for puid in puids]
    assert levels == ["high", "low", "low", "high", "unknown", "unknown"]


@pytest.mark.parametrize("risks", [{"jpeg": "low"}, {"fmt/43": "grave"}, ["fmt/43"]])
def test_a_level_or_an_id_that_does_not_exist_is_refused(risks):
    with pytest.raises(ValidationError, match="format_risks"):
        Settings(format_risks=risks)
