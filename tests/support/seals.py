"""The seals of the event log in a root, read without the product's code."""

import json

SEAL = "v1/content/.storage-api/events.json"


def seals_in(place):
    """Each seal's document by its object's folder, in the order of their numbers."""
    found = {
        name.removesuffix("/" + SEAL): json.loads(data)
        for name, data in place.read().items()
        if name.endswith(SEAL) and not name.startswith("extensions/")
    }
    return dict(sorted(found.items(), key=lambda item: item[1]["number"]))


def without_seals(tree):
    """A root's tree, without the objects that an audit or a server's stop adds."""
    folders = tuple(name.removesuffix(SEAL) for name in tree if name.endswith("/" + SEAL))
    return {name: data for name, data in tree.items() if not name.startswith(folders)}
