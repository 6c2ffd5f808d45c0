import functools
import gc
import itertools
import os
from contextlib import closing

import pytest
from botocore.retries.standard import ExponentialBackoff
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")

from ocfl_layout.maintenance import erasure  # noqa: E402
from tests.support.ceph import Ceph  # noqa: E402
from tests.support.estate import Estate  # noqa: E402
from tests.support.operator import Operator  # noqa: E402
from tests.support.places import DiskPlace, S3Place  # noqa: E402
from tests.support.postgres import Postgres  # noqa: E402
from tests.support.processes import Installation  # noqa: E402
from tests.support.s3 import S3Server  # noqa: E402
from tests.support.site import Site  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# No test may find a developer's repository or AWS account, or ask a metadata service for one.
for name in [name for name in os.environ if name.startswith(("AWS_", "STORAGE_API_"))]:
    del os.environ[name]
# The tests start hundreds of processes, which would each compile the source.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.update(
    AWS_ACCESS_KEY_ID="test",
    AWS_SECRET_ACCESS_KEY="test",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    NO_PROXY="127.0.0.1,localhost",
    # How full this machine's disk is must not change what `status` says.
    STORAGE_API_MIN_FREE_PERCENT="0",
    # It would change documents, and make S3 requests, at times that no test has chosen.
    STORAGE_API_IDENTIFY_FORMATS="false",
)

# A test that uses one of these needs a program other than Python, so it is slow.
OUTSIDE_PROGRAMS = {"browser", "ceph", "postgres"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if OUTSIDE_PROGRAMS.intersection(item.fixturenames) or not _is_the_quick_case(item):
            item.add_marker(pytest.mark.slow)


def _is_the_quick_case(item):
    given = item.callspec.params if hasattr(item, "callspec") else {}
    is_on_s3 = given.get("kind") == "s3" and not item.get_closest_marker("quick_on_s3")
    quick = {"kind": "disk"} if is_on_s3 else {}
    for marker in item.iter_markers("slow_unless"):
        quick |= marker.kwargs
    return all(given[name] == value for name, value in quick.items())


def pytest_collection_finish():
    # Otherwise every full garbage collection walks all the libraries that the tests import.
    gc.freeze()


@pytest.fixture(autouse=True)
def short_lease(monkeypatch):
    """An eraser that takes over from a dead one on S3 waits this long, in place of five seconds."""
    monkeypatch.setattr(erasure, "WAIT_SECONDS", 0.01)


@pytest.fixture(scope="session", autouse=True)
def s3_server():
    with closing(S3Server()) as server:
        os.environ["AWS_ENDPOINT_URL"] = server.url
        yield server


@pytest.fixture
def s3(s3_server):
    """The S3 server, with no requests counted and no hook set.

    While a hook injects faults, boto3 in this process retries as often as ever, but sooner.
    """
    s3_server.requests.clear()
    usual = ExponentialBackoff.delay_amount

    def delay_amount(backoff, context):
        return usual(backoff, context) / (100 if s3_server.hook else 1)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ExponentialBackoff, "delay_amount", delay_amount)
        yield s3_server
    s3_server.hook, s3_server.latency = None, 0


@pytest.fixture(scope="session")
def ceph():
    with closing(Ceph()) as cluster:
        yield cluster


@pytest.fixture
def new_place(tmp_path, s3, request):
    """Gives empty places: `new_place("disk")`, `new_place("s3")` on moto, or `new_place("ceph")`.

    A place on Ceph makes Ceph the default endpoint for the rest of the test, which should be
    marked `slow`. Its `kind` is "s3".
    """
    numbers, buckets = itertools.count(), {}

    def make(kind="disk"):
        name = f"place{next(numbers)}"
        if kind == "disk":
            return DiskPlace(tmp_path / name)
        server = s3
        if kind == "ceph":
            server = request.getfixturevalue("ceph")
            environment.setenv("AWS_ENDPOINT_URL", server.url)
        if kind not in buckets:
            buckets[kind] = server.new_bucket()
        return S3Place(server, buckets[kind], name)

    with pytest.MonkeyPatch.context() as environment:
        yield make


@pytest.fixture(params=["disk", "s3"])
def kind(request):
    """Runs a test once for each kind of store."""
    return request.param


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as cluster:
        yield cluster


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def database_url(request):
    """Runs a test once for each database. `None` means the default, SQLite."""
    if request.param == "postgresql":
        return request.getfixturevalue("postgres").new_database()
    return None


@pytest.fixture
def new_site(tmp_path, new_place):
    """Gives repositories in this process, each with a new data folder unless told one."""
    sites = []

    def make(root="disk", data=None, **options):
        root = new_place(root) if isinstance(root, str) else root
        sites.append(Site(data or tmp_path / f"data{len(sites)}", root, **options))
        return sites[-1]

    yield make
    for site in sites:
        site.close()


@pytest.fixture
def site(new_site):
    """A repository on disk and SQLite."""
    return new_site()


@pytest.fixture
def new_estate(new_site, new_place, monkeypatch):
    """Gives repositories with several roots: `new_estate(second="s3", replica="disk")`."""
    return functools.partial(Estate, new_site, new_place, monkeypatch)


@pytest.fixture
def installation(tmp_path):
    """A repository to run commands and servers on. Change its `settings` before the first."""
    with closing(Installation(tmp_path)) as made:
        yield made


@pytest.fixture
def new_operator(installation, new_place):
    """Gives the installation some roots, for accidents to happen to: `new_operator("replica")`."""
    return functools.partial(Operator, installation, new_place)
