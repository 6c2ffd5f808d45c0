import io
import random
import struct
import zlib

import pytest
from PIL import Image, ImageCms

from storage_api.repository.core.preview_cache import Key, PreviewCache
from storage_api.repository.previews import confinement
from storage_api.repository.previews.confinement import NoPreviewError
from storage_api.repository.previews.files import find_file
from storage_api.repository.previews.previewer import LARGE, THUMBNAIL, Previewer
from tests.support.audits import add_replica, flipped, stored
from tests.support.estate import Estate
from tests.support.images import BLUE, RED, colours, encoded, halves, is_near
from tests.support.site import succeeded

DARK, LIGHT = (64, 64, 64), (192, 192, 192)
PNG = encoded(halves(), "PNG")


def file_of(site, name, version=None, group="group"):
    return find_file(site.repo, site.caller, f"{group}/{name}", version)


def show(site, name, page=1, version=None):
    return Previewer(site.repo).show(file_of(site, name, version), page)


def cached(site):
    return sorted((site.data / "previews").glob("*"))


def deep(mode="I;16"):
    return halves(left=64 * 257, right=192 * 257, mode="I").convert(mode)


def turned(kind):
    exif = Image.Exif()
    exif[274] = 6
    return encoded(halves(), kind, exif=exif)


def claiming(width, height):
    """A PNG whose header says that it has this size."""
    header = b"IHDR" + struct.pack(">II", width, height) + PNG[24:29]
    return PNG[:12] + header + struct.pack(">I", zlib.crc32(header)) + PNG[33:]


def test_the_images_of_a_library_keep_their_colours(site, new_place):
    coloured = {
        "a.jpg": encoded(halves((4000, 2000)), "JPEG"),
        "cmyk.tif": encoded(halves().convert("CMYK"), "TIFF", compression="tiff_lzw"),
        "a.jp2": encoded(halves((3301, 1651)), "JPEG2000"),
        "a.gif": encoded(halves(), "GIF"),
        "no extension": PNG,
    }
    site.import_(new_place().write({**coloured, "16.tif": encoded(deep(), "TIFF")}))
    for name in coloured:
        assert is_near(colours(show(site, name).data), [RED, BLUE]), name
    assert is_near(colours(show(site, "16.tif").data), [DARK, LIGHT])
    picture = show(site, "a.jp2")
    assert (picture.width, picture.height, picture.media_type) == (3301, 1651, "image/jpeg")
    assert Image.open(io.BytesIO(picture.data)).width == LARGE


@pytest.mark.slow
def test_rarer_kinds_of_image_are_shown_too(site, new_place):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = srgb.replace(b"rXYZ", b"?XYZ").replace(b"bXYZ", b"rXYZ").replace(b"?XYZ", b"bXYZ")
    # The entry for PhotometricInterpretation, which is 0 where zero means white.
    entry = struct.pack("<HHI", 262, 3, 1)
    negative = encoded(deep(), "TIFF").replace(entry + b"\1", entry + b"\0")
    black_white, grey = [(0, 0, 0), (255, 255, 255)], [DARK, LIGHT]
    fax = halves(left=0, right=1, mode="1")
    files = {
        "cmyk.jpg": (encoded(halves().convert("CMYK"), "JPEG"), [RED, BLUE]),
        "lab.tif": (encoded(halves().convert("LAB"), "TIFF"), [RED, BLUE]),
        "big.tif": (encoded(halves(), "TIFF", big_tiff=True), [RED, BLUE]),
        "profile.jpg": (encoded(halves(), "JPEG", icc_profile=swapped), [BLUE, RED]),
        "bad-profile.jpg": (encoded(halves(), "JPEG", icc_profile=b"rot" * 99), [RED, BLUE]),
        "bad-exif.jpg": (encoded(halves(), "JPEG", exif=b"Exif\0\0rot"), [RED, BLUE]),
        "misnamed.tif": (PNG, [RED, BLUE]),
        "bare.j2k": (encoded(halves(), "JPEG2000", no_jp2=True), [RED, BLUE]),
        "flat.jp2": (encoded(halves((3300, 200)), "JPEG2000", num_resolutions=1), [RED, BLUE]),
        "a.webp": (encoded(halves(), "WEBP"), [RED, BLUE]),
        "a.bmp": (encoded(halves(), "BMP"), [RED, BLUE]),
        "16.png": (encoded(deep(), "PNG"), grey),
        "16.jp2": (encoded(deep(), "JPEG2000"), grey),
        "16-big-endian.tif": (encoded(deep("I;16B"), "TIFF"), grey),
        "16-negative.tif": (negative, grey[::-1]),
        "32.tif": (encoded(deep("I"), "TIFF"), black_white),
        "float.tif": (encoded(halves(left=0.1, right=0.9, mode="F"), "TIFF"), black_white),
        "fax.tif": (encoded(fax, "TIFF", compression="group4"), black_white),
    }
    clear = encoded(halves(left=(0, 0, 0, 0), right=(*BLUE, 255), mode="RGBA"), "PNG")
    source = new_place().write({name: data for name, (data, _) in files.items()})
    site.import_(source.write({"clear.png": clear}))
    found = {name: colours(show(site, name).data) for name in files}
    assert {name: seen for name, seen in found.items() if not is_near(seen, files[name][1])} == {}
    assert Image.open(io.BytesIO(show(site, "clear.png").data)).getpixel((9, 9))[3] == 0


def test_a_photograph_is_turned_upright_and_its_metadata_is_left_behind(site, new_place):
    site.import_(new_place().write({"a.jpg": turned("JPEG"), "a.tif": turned("TIFF")}))
    for name in ("a.jpg", "a.tif"):
        picture = show(site, name)
        assert (picture.width, picture.height) == (200, 400), name
        assert is_near(colours(picture.data, (0.5, 0.25), (0.5, 0.75)), [RED, BLUE]), name
        assert not Image.open(io.BytesIO(picture.data)).getexif()


def test_each_page_of_a_tiff_can_be_seen_in_each_version(site, new_place):
    pages = {"save_all": True, "append_images": [halves((100, 80), BLUE, RED)]}
    source = new_place().write({"a.tif": encoded(halves(), "TIFF", **pages)})
    site.import_(source)
    site.update(source.write({"a.tif": encoded(halves(), "TIFF")}))
    second = show(site, "a.tif", 2, "v1")
    assert (second.pages, second.width) == (2, 100)
    assert is_near(colours(second.data), [BLUE, RED])
    with pytest.raises(NoPreviewError, match="no page 2"):
        show(site, "a.tif", 2)


def test_a_malformed_or_huge_file_has_no_preview(new_site, new_place):
    site, noise = new_site(max_preview_bytes=50_000), random.Random(1).randbytes(40_000)
    files = {
        "cut.png": (PNG[: len(PNG) // 2], "malformed"),
        "postscript.jpg": (b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n", "malformed"),
        "bomb.png": (claiming(60_000, 60_000), "150 million pixels"),
        "large.txt": (b"x" * 50_001, "too large"),
        "noise": (noise, "neither an image nor text"),
        "a.mp3": (noise, "only images and text"),
    }
    site.import_(new_place().write({name: data for name, (data, _) in files.items()}))
    for name, (_, reason) in files.items():
        with pytest.raises(NoPreviewError, match=reason):
            show(site, name)


@pytest.mark.slow
def test_the_decoder_is_stopped_at_its_limits_of_memory_and_time(site, new_place, monkeypatch):
    # Matching takes cubic time when every second line differs and the others are all alike.
    old, new = ("".join(f"same\n{side}{n}\n" for n in range(1400)).encode() for side in "ab")
    site.import_(new_place().write({"a.png": claiming(12_000, 12_000), "a.txt": old, "b.txt": new}))
    monkeypatch.setattr(confinement, "_MEMORY_BYTES", 300 * 1024**2)
    monkeypatch.setattr(confinement, "_CPU_SECONDS", 1)
    with pytest.raises(NoPreviewError, match="too much memory"):
        show(site, "a.png")
    texts = show(site, "a.txt"), show(site, "b.txt")
    with pytest.raises(NoPreviewError, match="too much time"):
        Previewer(site.repo).difference(*texts)
    monkeypatch.setattr(confinement, "_WALL_SECONDS", 0.2)
    with pytest.raises(NoPreviewError, match="too busy"):
        Previewer(site.repo).difference(*texts)


def test_only_bytes_with_the_right_digest_are_shown(site, new_place):
    # The damage is beyond the part of the text that is shown.
    files = {"a.png": PNG, "a.txt": b"line\n" * 1_000_000}
    rotten = {"v1/content/a.png": flipped(PNG), "v1/content/a.txt": files["a.txt"][:-1] + b"?"}
    site.import_(new_place().write(files))
    replica = add_replica(site, new_place())
    stored(site).write(rotten)
    assert is_near(colours(show(site, "a.png").data), [RED, BLUE])
    assert site.get("group/a.png")["fixity"]["outcome"] == "corrupt"
    stored(site, root=replica).write(rotten)
    with pytest.raises(NoPreviewError, match="damaged"):
        show(site, "a.txt")
    assert len(cached(site)) == 1


@pytest.mark.slow
def test_a_cold_file_is_not_thawed_and_a_warm_one_is_read_once(new_site, new_place, s3):
    cold, warm = new_site("s3", storage_class="GLACIER"), new_site("s3")
    for site in (cold, warm):
        site.import_(new_place().write({"a.png": PNG}))
    s3.requests.clear()
    with pytest.raises(NoPreviewError, match="cold storage"):
        show(cold, "a.png")
    assert not [seen for seen in s3.requests if "restore" in seen.query]
    assert not cached(cold)
    first = show(warm, "a.png")
    s3.requests.clear()
    assert (show(warm, "a.png"), s3.requests) == (first, [])


def test_the_cache_keeps_within_its_size_by_dropping_what_was_shown_longest_ago(
    new_site, new_place
):
    site = new_site(preview_cache_bytes=100_000)
    site.import_(new_place().write({f"{n}.txt": b"%d" % n * 5000 for n in range(40)}))
    previewer, favourite = Previewer(site.repo), file_of(site, "0.txt")
    previewer.show(favourite)
    stored(site).remove("v1/content/0.txt")
    for number in range(1, 40):
        previewer.show(file_of(site, f"{number}.txt"))
        assert previewer.show(favourite).content == "0" * 5000
        assert sum(file.stat().st_size for file in cached(site)) <= 100_000
    assert len(cached(site)) > 4


def test_a_preview_that_rots_in_the_cache_is_made_again(site, new_place):
    site.import_(new_place().write({"a.txt": b"true words" * 20}))
    show(site, "a.txt")
    [file] = cached(site)
    file.write_bytes(flipped(file.read_bytes()))
    assert show(site, "a.txt").content == "true words" * 20


def test_a_purge_clears_previews_here_on_other_servers_and_in_the_making(
    new_site, new_place, monkeypatch, database_url
):
    estate = Estate(lambda root: new_site(root, database_url=database_url), new_place, monkeypatch)
    site = estate.site
    site.import_(new_place().write({"a.png": PNG, "a.txt": b"secret"}))
    site.import_(new_place().write({"a.txt": b"other"}), "other")
    elsewhere = new_site(site.root, database_url=site.settings.database)
    here, there = Previewer(site.repo), Previewer(elsewhere.repo)
    for previewer in (here, there):
        previewer.show(file_of(site, "a.txt", group="other"))
    kept = cached(site), cached(elsewhere)
    text = file_of(site, "a.txt")
    for previewer in (here, there):
        previewer.show(text)
        previewer.picture(file_of(site, "a.png"), THUMBNAIL)
    there.cache.follow_purges()
    assert (len(cached(site)), len(cached(elsewhere))) == (3, 3)

    estate.delete()
    succeeded(estate.purge())
    assert cached(site) == kept[0]
    there.cache.follow_purges()
    assert cached(elsewhere) == kept[1]
    PreviewCache(site.repo).put(Key(text.group.id, text.entry.digest, "start"), b"secret")
    assert cached(site) == kept[0]
