"""Small bags, as trees."""

import hashlib

PAYLOAD = {"a.txt": b"one", "d/b.txt": b"three"}


def manifest(files, algorithm="md5"):
    lines = (f"{hashlib.new(algorithm, data).hexdigest()}  data/{p}\n" for p, data in files.items())
    return "".join(lines).encode()


def bag(payload=PAYLOAD, listed=None, version="1.0"):
    declaration = f"BagIt-Version: {version}\nTag-File-Character-Encoding: UTF-8\n"
    return {
        "bagit.txt": declaration.encode(),
        "manifest-md5.txt": manifest(listed or payload),
        **{f"data/{path}": data for path, data in payload.items()},
    }
