"""Where deposits are kept."""

from collections.abc import Iterable

from ocfl_layout import open_store
from ocfl_layout.stores.internal import server_of
from storage_api.auth.locations import canonical, lies_within, readable, resolve
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import RootSpec
from storage_api.repository.core.location_stores import open_location
from storage_api.settings import Settings


def deposit_area(settings: Settings) -> str | None:
    """The canonical URI of the folder that holds all deposits, if there is one."""
    if settings.deposits:
        return canonical(resolve(settings.deposits))
    root = canonical(resolve(settings.root_location))
    if root.startswith("file://"):
        return canonical(str(settings.data / "deposits"))
    has_prefix = root.startswith("s3://") and "/" in root.removeprefix("s3://")
    return f"{root}-deposits" if has_prefix else None


def overlaps(settings: Settings, area: str, root: RootSpec) -> bool:
    """Whether a root holds the area or lies in it."""
    if not (lies_within(area, root.uri) or lies_within(root.uri, area)):
        return False
    store = open_store(root.uri, endpoint=root.endpoint, profile=root.profile, region=root.region)
    return server_of(store) == server_of(open_location(settings, area))


def usable_area(settings: Settings, roots: Iterable[RootSpec]) -> str:
    """The area, or an error that says how to configure one."""
    area = deposit_area(settings)
    advice = "Set deposits (STORAGE_API_DEPOSITS) to a folder or an s3:// URI outside every root."
    if area is None or not area.startswith(("file://", "s3://")):
        raise RepositoryError(Code.MISCONFIGURED, f"There is no place for deposits. {advice}")
    for root in roots:
        if overlaps(settings, area, root):
            raise RepositoryError(
                Code.MISCONFIGURED,
                f"The place for deposits, {readable(area)}, overlaps the root '{root.name}'. "
                + advice,
            )
    return area
