"""Images to preview, and reading what comes back."""

import io

from PIL import Image

RED, BLUE = (200, 30, 30), (30, 30, 200)


def encoded(image, kind, **options):
    output = io.BytesIO()
    image.save(output, kind, **options)
    return output.getvalue()


def halves(size=(400, 200), left=RED, right=BLUE, mode="RGB"):
    """An image whose left and right differ, so that a turn or a wrong colour shows."""
    image = Image.new(mode, size, left)
    image.paste(Image.new(mode, size, right), (size[0] // 2, 0))
    return image


def colours(data, *points):
    """The colour at each point of a picture, given as shares of its width and height."""
    image = Image.open(io.BytesIO(data)).convert("RGB")
    points = points or ((0.25, 0.5), (0.75, 0.5))
    return [image.getpixel((int(x * image.width), int(y * image.height))) for x, y in points]


def is_near(found, expected):
    pairs = zip(sum(found, ()), sum(expected, ()), strict=True)
    return all(abs(one - other) <= 15 for one, other in pairs)
