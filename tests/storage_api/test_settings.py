import pytest

from storage_api.model.errors import RepositoryError
from storage_api.settings import load_settings


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setenv("STORAGE_API_DATA", str(tmp_path))
    return tmp_path / "storage-api.toml"


def test_the_environment_overrides_the_file(file, monkeypatch):
    file.write_text('\ufeffroot = "store"\nmax_files = 5\ncors_origins = ["https://a.example"]\n')
    monkeypatch.setenv("STORAGE_API_MAX_FILES", "7")
    settings = load_settings()
    assert (settings.root_location, settings.max_files) == (str(file.parent / "store"), 7)
    assert settings.cors_origins == ["https://a.example"]


def test_a_misspelt_key_is_an_error_with_a_suggestion(file, monkeypatch):
    file.write_text('rooot = "/srv"')
    with pytest.raises(RepositoryError, match=r"rooot .* Did you mean root\?"):
        load_settings()
    monkeypatch.setenv("STORAGE_API_DATABSE_URL", "x")
    with pytest.raises(RepositoryError, match="Did you mean STORAGE_API_DATABASE_URL"):
        load_settings()


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("root = ", "cannot be read"),
        ("max_files = 0", "max_files"),
        ('base_url = "example.org"', "base_url"),
        ('id_prefix = "no scheme"', "id_prefix"),
        ('id_prefix = "x:<a>%zz"', "id_prefix"),
        ('database_url = "mysql://user:hunter2@host"', "postgresql://"),
        ("min_copies = 0", "min_copies"),
        ('alert_email = "staff@example.org"', "smtp_url .* is needed"),
        ('alert_email = "staff"', "alert_email .* mail address"),
        ('smtp_url = "https://user:hunter2@mail.example.org"', "smtp://localhost"),
        ('smtp_url = "smtps://user:hunter2/x@mail.example.org"', "percent-encoded"),
        ('smtp_url = "smtps://user:hunter2@mail..example.org"', "smtp://localhost"),
        ('smtp_url = "smtps://user:hunter2@mail.example.org?to=x"', "from="),
        ('smtp_url = "smtps://hunter2@mail.example.org"', "both a user name and a password"),
        ('smtp_url = "smtp://user:hunter2@mail.example.org"', "unencrypted"),
    ],
)
def test_a_bad_value_is_named(file, text, named):
    file.write_text(text)
    with pytest.raises(RepositoryError, match=named) as refusal:
        load_settings()
    assert "hunter2" not in refusal.value.message


@pytest.mark.parametrize(
    ("encoding", "where"), [("cp1252", "line 2, column 6"), ("utf-16", "UTF-16")]
)
def test_a_file_in_another_encoding_is_to_be_saved_as_utf_8(file, encoding, where):
    file.write_text("max_files = 5\n# café\n", encoding=encoding)
    with pytest.raises(RepositoryError, match=f"{where}.* Save it as UTF-8"):
        load_settings()
