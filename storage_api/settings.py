"""Settings, from the environment or from `storage-api.toml` in the data folder."""

import difflib
import json
import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import (
    BaseSettings,
    NoDecode,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
)

from ocfl_layout.paths import path_fault
from ocfl_layout.stores import split_uri
from storage_api.model.errors import Code, RepositoryError, why_not_utf8
from storage_api.model.formats import PUID, Risk
from storage_api.model.mail import MailServer, checked_address, parse_smtp_url
from storage_api.model.paths import PathLimits
from storage_api.model.roots import BUCKET_NAME, Endpoint, Region, StorageClass

_PREFIX = "STORAGE_API_"
_DEFAULT_DATA = "storage-api-data"
_FILE = "storage-api.toml"
_START_OF_A_URI = r"[A-Za-z][A-Za-z0-9+.-]*:([A-Za-z0-9._~:/?#@!$&'()*+,;=-]|%[0-9A-Fa-f]{2})*"


def _split(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


Words = Annotated[list[str], NoDecode, BeforeValidator(_split)]


def _from_json(value: object) -> object:
    return json.loads(value) if isinstance(value, str) else value


def is_secure_url(url: str) -> bool:
    """Whether an address is https, or http that stays on this machine."""
    origin = r"https://[\w.\[\]:-]+|http://(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d{1,5})?"
    return bool(re.fullmatch(rf"({origin})(/[!-~]*)?", url, re.ASCII))


class ClaimRule(BaseModel, extra="forbid", frozen=True):
    """What a token of the trusted issuer is granted when its `claim` holds `value`."""

    claim: str = Field(min_length=1)
    value: str = Field(min_length=1)
    scopes: list[Annotated[str, Field(pattern=r"^[a-z]+$")]] = Field(min_length=1)
    under: list[str] = Field([""], min_length=1)
    locations: list[str] = []


class S3Location(BaseModel, extra="forbid", frozen=True):
    """How to reach the sources and destinations under a prefix. It never holds a secret."""

    prefix: str
    endpoint: Endpoint | None = None
    profile: str | None = None
    region: Region | None = None
    requester_pays: bool = False

    @field_validator("prefix")
    @classmethod
    def _on_s3(cls, prefix: str) -> str:
        scheme, bucket, path = split_uri(prefix) or ("", "", "")
        key = path.removeprefix("/").removesuffix("/")
        if scheme != "s3" or not re.fullmatch(BUCKET_NAME, bucket) or (key and path_fault(key)):
            raise ValueError("must be an address such as s3://bucket or s3://bucket/prefix")
        return prefix


class Settings(BaseSettings):
    """`docs/settings.md` explains each."""

    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_ignore_empty=True, extra="forbid", frozen=True
    )

    data: Path = Path(_DEFAULT_DATA)
    root: str | None = None
    database_url: str | None = None
    id_prefix: str | None = None
    base_url: str | None = None

    access_token_seconds: int = Field(900, ge=1)
    refresh_token_seconds: int = Field(7 * 86_400, ge=1)
    session_seconds: int = Field(12 * 3600, ge=1)
    cors_origins: Words = []

    issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_scopes: Words = ["openid", "profile"]
    issuer_audience: str | None = None
    issuer_jwks_uri: str | None = None
    issuer_grants: Annotated[list[ClaimRule], NoDecode, BeforeValidator(_from_json)] = []

    max_request_bytes: int = Field(64 * 1024 * 1024, ge=1024)
    max_json_depth: int = Field(32, ge=4, le=200)
    max_files: int = Field(1_000_000, ge=1)
    max_unpack_ratio: int = Field(200, ge=0)
    # PostgreSQL cannot index a key of more than about 2,700 bytes.
    max_path_bytes: int = Field(2048, ge=1, le=2500)
    max_path_depth: int = Field(128, ge=1, le=512)
    max_requests_per_second: float = Field(1000, ge=0)
    max_failed_sign_ins: int = Field(10, ge=1)

    preview_cache_bytes: int = Field(1024**3, ge=0)
    max_preview_bytes: int = Field(1024**3, ge=0)

    storage_class: StorageClass | None = None
    s3_locations: Annotated[list[S3Location], NoDecode, BeforeValidator(_from_json)] = []
    fixity_days: float = Field(90, ge=0)
    fixity_bytes_per_second: int = Field(50_000_000, ge=0)
    fixity_repair: bool = False
    restore_poll_seconds: float = Field(900, gt=0)

    identify_formats: bool = True
    format_risks: Annotated[dict[str, Risk], NoDecode, BeforeValidator(_from_json)] = {}

    min_copies: int = Field(1, ge=1, le=1000)
    min_free_percent: float = Field(5, ge=0, le=99)
    alert_email: Words = []
    smtp_url: SecretStr | None = None

    webhook_hosts: Words = []
    webhook_timeout_seconds: float = Field(15, gt=0, le=300)
    webhook_retry_seconds: float = Field(5, gt=0, le=3600)
    webhook_give_up_days: float = Field(3, ge=0, le=30)
    deposits: str | None = None
    deposit_seconds: int = Field(7 * 86_400, ge=1, le=3650 * 86_400)
    max_deposit_bytes: int = Field(1024**4, ge=0)
    transfers: bool = True
    # Signature Version 4 allows a URL a week at most.
    link_seconds: int = Field(900, ge=1, le=7 * 86_400)

    purge_approval: bool = False
    digirati_routes: bool = False

    small_jobs: int = Field(4, ge=1)
    large_jobs: int = Field(2, ge=1)
    large_job_bytes: int = Field(256 * 1024 * 1024, ge=0)
    large_job_files: int = Field(2000, ge=0)
    worker_timeout_seconds: float = Field(30, ge=1)
    drain_seconds: float = Field(60, ge=0)
    job_days: float = Field(0, ge=0, le=36_500)
    sweep_grace_days: float = Field(7, ge=1)
    log_format: Literal["auto", "json", "text"] = "auto"

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        # The file's values are passed as arguments, and the environment overrides them.
        return env_settings, init_settings

    @field_validator("data")
    @classmethod
    def _absolute(cls, data: Path) -> Path:
        return Path(os.path.realpath(os.path.expanduser(data)))

    @field_validator("id_prefix")
    @classmethod
    def _uri(cls, prefix: str | None) -> str | None:
        if prefix is not None and not re.fullmatch(_START_OF_A_URI, prefix):
            raise ValueError("must be the start of a URI, such as urn:storage-api: or info:fedora/")
        return prefix

    @field_validator("base_url")
    @classmethod
    def _http(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[\w.:\[\]-]+[\w./~%-]*", url, re.ASCII):
            raise ValueError("must be an address such as https://preservation.example.org")
        return url and url.rstrip("/")

    @field_validator("issuer", "issuer_jwks_uri")
    @classmethod
    def _secure(cls, url: str | None) -> str | None:
        if url is not None and not is_secure_url(url):
            raise ValueError("must be an https address; http is for loopback only")
        return url

    @field_validator(
        "oidc_client_id",
        "oidc_client_secret",
        "issuer_audience",
        "issuer_jwks_uri",
        "issuer_grants",
    )
    @classmethod
    def _with_issuer(cls, value: object, info: ValidationInfo) -> object:
        if value and not info.data.get("issuer"):
            raise ValueError("means nothing unless issuer is set")
        needed = {"issuer_grants": True, "issuer_audience": not info.data.get("oidc_client_id")}
        if not value and info.data.get("issuer") and needed.get(info.field_name or ""):
            raise ValueError("is needed when issuer is set")
        return value

    @field_validator("oidc_scopes")
    @classmethod
    def _openid(cls, scopes: list[str]) -> list[str]:
        for scope in scopes:
            # RFC 6749, section 3.3.
            if not re.fullmatch(r"[!#-\[\]-~]+", scope):
                raise ValueError(f"'{scope}' is not the name of one scope")
        if "openid" not in scopes:
            raise ValueError("must include openid")
        return scopes

    @field_validator("webhook_hosts")
    @classmethod
    def _hosts(cls, hosts: list[str]) -> list[str]:
        for host in hosts:
            match = re.fullmatch(
                r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\])(?::([1-9]\d{0,4}))?", host, re.ASCII
            )
            if not match or int(match[1] or 0) > 65_535:
                raise ValueError(
                    f"'{host}' must be a host or host:port, with no scheme or wildcard"
                )
        return hosts

    @field_validator("format_risks")
    @classmethod
    def _by_puid(cls, risks: dict[str, Risk]) -> dict[str, Risk]:
        for puid in risks:
            if not re.fullmatch(PUID, puid):
                raise ValueError(f"'{puid}' must be a PRONOM id, such as fmt/43 or x-fmt/111")
        return risks

    @field_validator("alert_email")
    @classmethod
    def _addresses(cls, addresses: list[str]) -> list[str]:
        return list(map(checked_address, addresses))

    @field_validator("smtp_url")
    @classmethod
    def _smtp(cls, url: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        if url:
            parse_smtp_url(url.get_secret_value())
        elif info.data.get("alert_email"):
            raise ValueError("is needed when alert_email is set. Try smtp://localhost")
        return url

    @field_validator("database_url")
    @classmethod
    def _database(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(("postgresql://", "postgres://", "sqlite:///")):
            raise ValueError("must start with postgresql:// or sqlite:///")
        return url and url.replace("postgres://", "postgresql://", 1)

    @property
    def root_location(self) -> str:
        """Where the storage root is."""
        return os.path.expanduser(self.root) if self.root else str(self.data / "ocfl")

    @property
    def database(self) -> str:
        """The database's URL."""
        return self.database_url or f"sqlite:///{self.data / 'storage-api.sqlite'}"

    @property
    def mail_server(self) -> MailServer | None:
        """Where alerts are sent through, if anyone is to get them."""
        url = self.smtp_url
        return parse_smtp_url(url.get_secret_value()) if url and self.alert_email else None

    @property
    def path_limits(self) -> PathLimits:
        """The limits on a repository path, and on a logical path within a group."""
        return PathLimits(self.max_path_bytes, self.max_path_depth)


def load_settings() -> Settings:
    """Read the settings, refusing any key that is unknown."""
    for variable in os.environ:
        name = variable.lower().removeprefix(_PREFIX.lower())
        if variable.upper().startswith(_PREFIX) and name not in Settings.model_fields:
            raise _misspelt(variable, [_PREFIX + key.upper() for key in Settings.model_fields])
    file = Path(os.path.expanduser(os.environ.get(_PREFIX + "DATA") or _DEFAULT_DATA), _FILE)
    try:
        data = file.read_bytes()
        if why := why_not_utf8(data):
            raise RepositoryError(Code.MISCONFIGURED, f"{file} {why}")
        values = tomllib.loads(data.decode("utf-8-sig"))
    except FileNotFoundError:
        values = {}
    except (OSError, ValueError) as error:
        raise RepositoryError(Code.MISCONFIGURED, f"{file} cannot be read: {error}") from error
    keys = [key for key in Settings.model_fields if key != "data"]
    for key in values.keys() - set(keys):
        raise _misspelt(key, keys, f" in {file}")
    # A relative root in the file must not change its meaning with the working directory.
    if isinstance(root := values.get("root"), str) and "://" not in root:
        values["root"] = os.path.abspath(file.parent / os.path.expanduser(root))
    if isinstance(area := values.get("deposits"), str) and area and "://" not in area:
        values["deposits"] = os.path.abspath(file.parent / os.path.expanduser(area))
    try:
        return Settings(**values)
    except ValidationError as error:
        detail = error.errors()[0]
        key, cause = str(detail["loc"][0]), detail["msg"].removeprefix("Value error, ")
        if inner := [part for part in detail["loc"][1:] if isinstance(part, str)]:
            cause = f"{inner[-1]}: {cause}"
        raise RepositoryError(
            Code.MISCONFIGURED, f"The setting {key} ({_PREFIX}{key.upper()}): {cause}."
        ) from None


def _misspelt(key: str, known: list[str], where: str = "") -> RepositoryError:
    near = difflib.get_close_matches(key, known, n=1)
    hint = f" Did you mean {near[0]}?" if near else ""
    return RepositoryError(Code.MISCONFIGURED, f"{key}{where} is not a setting.{hint}")
