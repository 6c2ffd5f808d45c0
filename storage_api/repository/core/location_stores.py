"""Opening a source, a destination or the place for deposits, with its own S3 settings."""

from ocfl_layout import Store, open_store
from storage_api.auth.locations import canonical, lies_within
from storage_api.settings import Settings


def open_location(settings: Settings, uri: str) -> Store:
    """Open a canonical URI as the longest prefix in `s3_locations` that holds it says."""
    holding = [
        location
        for location in settings.s3_locations
        if lies_within(uri, canonical(location.prefix))
    ]
    if not holding:
        return open_store(uri)
    chosen = max(holding, key=lambda location: len(canonical(location.prefix)))
    return open_store(
        uri,
        endpoint=chosen.endpoint,
        profile=chosen.profile,
        region=chosen.region,
        requester_pays=chosen.requester_pays,
    )
