"""Carrying an object's fixity into the inventories that a file's purge writes."""

from collections.abc import Mapping

from ocfl_layout import Inventory
from storage_api.repository.objects.metadata import is_ours
from storage_api.repository.objects.reader import ObjectReader


def all_fixity(inventory: Inventory, reader: ObjectReader) -> dict[str, dict[str, list[str]]]:
    """The head's fixity, with any that another system gave only in an earlier inventory."""
    merged = {algorithm: dict(block) for algorithm, block in inventory.fixity.items()}
    for number, version in reversed([*enumerate(inventory.versions[:-1], 1)]):
        if is_ours(version) or number > reader.length:
            continue
        earlier = reader.inventory_of(number).inventory
        same = {
            path
            for digest, paths in earlier.manifest.items()
            if paths == inventory.manifest.get(digest)
            for path in paths
        }
        for algorithm, given in earlier.fixity.items():
            block = merged.setdefault(algorithm, {})
            lacking = same.difference(*block.values())
            spellings = {value.lower(): value for value in block}
            for value, paths in given.items():
                if added := [path for path in paths if path in lacking]:
                    spelt = spellings.setdefault(value.lower(), value)
                    block[spelt] = [*block.get(spelt, ()), *added]
    return merged


def following(block: Mapping[str, list[str]], now_at: Mapping[str, str]) -> dict[str, list[str]]:
    """A fixity block with each content path as it is now, and without those that have gone."""
    moved = {value: [now_at[path] for path in at if path in now_at] for value, at in block.items()}
    return {value: [*dict.fromkeys(at)] for value, at in moved.items() if at}
