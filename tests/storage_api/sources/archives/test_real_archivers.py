"""Archives that other programs wrote."""

import os
import random
import shutil
import subprocess

import pytest

from tests.support.archives import YEAR_2000
from tests.support.needs import lacking
from tests.support.site import binaries

pytestmark = pytest.mark.slow

TREE = {
    "box/Brontë 東京.txt": b"text " * 5000,
    "box/AC\\DC.txt": b"one name",
    "box/empty/": b"",
    "box/nothing": b"",
    "box/" + "long " * 40 + "name": random.Random(0).randbytes(2_500_000),
    "box/holes": bytes(3_000_000) + b"middle" + bytes(2_000_000),
    "box/program": b"\xe8\0\0\0\0" * 999,
}
COMMANDS = {
    "a.zip": "zip -qr $0 box",
    "streamed.zip": "zip -qr - box | cat > $0",
    "zip64.zip": "zip -qr -fz $0 box",
    "deflate64.zip": "7z a -mm=Deflate64 $0 box",
    "bsd.zip": "bsdtar -acf $0 box",
    "gnu.tar": "tar -cSf $0 --label=volume ./box",
    "incremental.tar": "tar -cf $0 -g snapshot box",
    "posix.tar.xz": "tar -cSJf $0 --format=posix box",
    "bsd.tar.bz2": "bsdtar -cjf $0 box",
    "a.7z": "7z a $0 box",
    "apart.7z": "7z a -ms=off $0 box",
    "archivematica.7z": "7z a -m0=bzip2 -mtc=on -mtm=on -mta=on -mmt=on $0 box",
    "lzma.7z": "7z a -m0=lzma -mf=bcj $0 box",
    "copy.7z": "7z a -m0=copy $0 box",
    "deflate.7z": "7z a -m0=deflate $0 box",
    "bsd.7z": "bsdtar -acf $0 box",
}


@pytest.mark.parametrize("name", COMMANDS)
def test_it_gives_its_files_with_their_dates(site, new_place, name):
    if not shutil.which(program := COMMANDS[name].split()[0]):
        lacking(program)
    place = new_place().write(TREE)
    with open(place.path / "box/holes", "wb") as sparse:
        sparse.seek(3_000_000)
        sparse.write(b"middle")
        sparse.truncate(len(TREE["box/holes"]))
    for path in TREE:
        os.utime(place.path / path, (YEAR_2000, YEAR_2000))
    environment = os.environ | {"LC_ALL": "C.UTF-8", "TZ": "Asia/Tokyo"}
    command = ["sh", "-c", COMMANDS[name], name]
    subprocess.run(command, cwd=place.path, env=environment, check=True, capture_output=True)
    site.import_(place / name)
    assert site.export(new_place()) == TREE
    dates = {binary["originalModified"] for binary in binaries(site.get())}
    assert dates == {"2000-01-01T00:00:00.000000Z"}
