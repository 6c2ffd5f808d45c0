"""parse.py ROOT: read and parse each object's inventory and metadata. Prints how many objects."""

import os
import sys

import orjson


def load(path):
    with open(path, "rb") as file:
        return orjson.loads(file.read())


def objects_in(folder, depth):
    if depth == 4:
        for version in load(f"{folder}/inventory.json")["versions"]:
            load(f"{folder}/{version}/content/.storage-api/object.json")
        return 1
    inside = [entry for entry in os.scandir(folder) if entry.is_dir()]
    return sum(objects_in(entry.path, depth + 1) for entry in inside if entry.name != "extensions")


print(objects_in(sys.argv[1], 0))
