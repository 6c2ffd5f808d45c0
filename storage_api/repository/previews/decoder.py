"""The program that does what a hostile or huge file could make slow, large or fatal.

`confinement` runs it by its file name, once for each task, and it imports nothing of ours. Its
arguments are its limits and its task. It answers with a line of JSON, and then any picture.
"""

import difflib
import io
import json
import os
import resource
import sys
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, BinaryIO, cast

if TYPE_CHECKING:
    from PIL.Image import Image

# Others are left out: Pillow passes some, such as EPS, to another program.
_FORMATS = ("JPEG", "PNG", "GIF", "TIFF", "JPEG2000", "BMP", "WEBP")
_BITS_PER_SAMPLE, _PHOTOMETRIC, _ORIENTATION = 258, 262, 274
_WHITE_IS_ZERO = 0
_QUARTER_TURNS = (5, 6, 7, 8)
_MOST_HALVINGS = 5
_CONTEXT_LINES = 3
_MANY_LINES = 3000

_Answer = tuple[dict[str, object], bytes]


class _RefusedError(Exception):
    """Its message is the end of a sentence that begins "There is no preview"."""


def main(memory: str, seconds: str, task: str, *numbers: str) -> None:
    """Do one task, with standard input as its file."""
    for limit, value in (
        (resource.RLIMIT_AS, int(memory)),
        (resource.RLIMIT_CPU, int(seconds)),
        (resource.RLIMIT_CORE, 0),
    ):
        # A lower limit is already in force, or the system has none of this kind.
        with suppress(ValueError):
            resource.setrlimit(limit, (value, value))
    os.nice(5)
    warnings.simplefilter("ignore")
    source, picture = sys.stdin.buffer, b""
    try:
        facts, picture = _draw(source, *map(int, numbers)) if task == "draw" else _match(source)
    except _RefusedError as refusal:
        facts = {"refusal": str(refusal)}
    except MemoryError:
        facts = {"refusal": "it needs too much memory"}
    except ImportError:
        raise
    except Exception:
        facts = {"refusal": "it is malformed, or is a kind of image that cannot be shown"}
    sys.stdout.buffer.write(json.dumps(facts).encode() + b"\n" + picture)


def _match(source: BinaryIO) -> _Answer:
    """The hunks in which two lists of lines differ, as difflib's opcodes."""
    old, new = json.load(source)
    # Passing over very common lines gives a longer answer, but a far quicker one.
    matcher = difflib.SequenceMatcher(None, old, new, autojunk=len(new) > _MANY_LINES)
    return {"hunks": list(matcher.get_grouped_opcodes(_CONTEXT_LINES))}, b""


def _draw(source: BinaryIO, edge: int, page: int, most_pixels: int) -> _Answer:
    """One page of an image, upright, in sRGB, and no more than `edge` pixels either way."""
    from PIL import Image, ImageOps

    # Pillow's own limit is on the image as it is stored, which is often never decoded.
    Image.MAX_IMAGE_PIXELS = None
    image, pages = _open(source, page)
    width, height = image.size
    if image.format == "JPEG2000":
        image = _reduced_jpeg_2000(source, max(image.size) // edge, most_pixels)
    else:
        image.draft(None, (edge, edge))
        _require_within(image.width * image.height, most_pixels)
        image.load()
    # Pillow has turned a TIFF already. A fault in other metadata does not spoil the picture.
    with suppress(Exception):
        is_turned = image.getexif().get(_ORIENTATION) in _QUARTER_TURNS
        ImageOps.exif_transpose(image, in_place=True)
        width, height = (height, width) if is_turned else (width, height)
    profile = image.info.get("icc_profile")
    image = _in_eight_bits(image)
    image.thumbnail((edge, edge), Image.Resampling.LANCZOS)
    image = _in_srgb(image, profile)
    image.info.clear()
    output, is_png = io.BytesIO(), image.mode == "RGBA"
    image.save(output, "PNG" if is_png else "JPEG", quality=85)
    return {"width": width, "height": height, "pages": pages, "is_png": is_png}, output.getvalue()


def _open(source: BinaryIO, page: int) -> tuple["Image", int]:
    from PIL import Image

    image, pages = Image.open(source, formats=_FORMATS), 1
    if image.format == "TIFF":
        # The pages before a broken one can still be shown.
        with suppress(Exception):
            while True:
                image.seek(pages)
                pages += 1
        image = Image.open(source, formats=_FORMATS)
    if page > pages:
        raise _RefusedError(f"it has no page {page:,}")
    if page > 1:
        image.seek(page - 1)
    return image, pages


def _reduced_jpeg_2000(source: BinaryIO, times_too_large: int, most_pixels: int) -> "Image":
    """The least resolution that is enough. Only trying shows which ones a file has."""
    from PIL import Image

    halvings = min(max(times_too_large, 1).bit_length() - 1, _MOST_HALVINGS)
    while True:
        image = Image.open(source, formats=_FORMATS)
        _require_within(image.width * image.height // 4**halvings, most_pixels)
        image.reduce = halvings  # type: ignore[method-assign,assignment]
        try:
            image.load()
        except (OSError, ValueError):
            if not halvings:
                raise
            halvings -= 1
        else:
            # The setting hides the method of the same name, which resizing calls.
            return image.copy()


def _require_within(pixels: int, most_pixels: int) -> None:
    if pixels > most_pixels:
        raise _RefusedError(f"it has more than {most_pixels // 10**6:,} million pixels")


def _in_eight_bits(image: "Image") -> "Image":
    """The image in a mode that can be resized smoothly. Pillow would clip deep greys to white."""
    from PIL import ImageOps

    tags = getattr(image, "tag_v2", {})
    if image.mode.startswith("I;16"):
        white = 2 ** tags.get(_BITS_PER_SAMPLE, (16,))[0] - 1
        grey = image.convert("I").point(lambda value: value * (255 / white)).convert("L")
        return ImageOps.invert(grey) if tags.get(_PHOTOMETRIC) == _WHITE_IS_ZERO else grey
    if image.mode in ("I", "F"):
        # These have no value that means white, so the brightest is taken for it.
        low, high = cast(tuple[float, float], image.getextrema())
        scale = 255 / (high - low or 1)
        return image.point(lambda value: (value - low) * scale).convert("L")
    if image.has_transparency_data:
        return image.convert("RGBA")
    if image.mode in ("L", "RGB", "CMYK"):
        return image
    return image.convert("L" if image.mode == "1" else "RGB")


def _in_srgb(image: "Image", profile: bytes | None) -> "Image":
    """A profile that is broken, or is for another kind of colour, is passed over."""
    if image.mode == "RGBA" and image.getchannel("A").getextrema() == (255, 255):
        image = image.convert("RGB")
    mode = "RGBA" if image.mode == "RGBA" else "RGB"
    if profile:
        with suppress(Exception):
            from PIL import ImageCms

            srgb = ImageCms.createProfile("sRGB")
            image = (
                ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode=mode)
                or image
            )
    return image.convert(mode)


if __name__ == "__main__":
    main(*sys.argv[1:])
