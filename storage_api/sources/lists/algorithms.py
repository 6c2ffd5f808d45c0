"""What a word in a list, or in its name, says about the algorithm of its digests."""

import re
from functools import lru_cache

from storage_api.sources.listed import algorithm_named, is_digest

UNMISTAKABLE = (
    r"md[245]|sha[-_]?512[-_/]2(?:24|56)|sha[-_]?(?:[23][-_]?)?(?:224|256|384|512)|sha[-_]?[13]"
    r"|blake(?:2[bs]?(?:[-_]?(?:160|256|384|512))?|3)|xxh(?:ash)?(?:32|64|128|3)?|crc-?(?:32c?|64)"
    r"|(?:ripemd|rmd)-?160"
)
"""The words that mean an algorithm wherever they stand."""
ANY = rf"{UNMISTAKABLE}|b[23]|sfv|crc|tiger|whirlpool|sm3|adler32"
"""Those, and the words that mean one only where an algorithm is expected."""

_IN_TEXT = re.compile(rf"(?<![^\W_])({UNMISTAKABLE})(?:sums?|deep)?(?![^\W_]|[-.]\d|\.\w)", re.I)

_BLAKE2B = {bits // 4: f"BLAKE2b-{bits}" for bits in (128, 160, 224, 256, 384, 512)}
_FAMILIES = {
    re.compile(words): by_length
    for words, by_length in {
        "sha2": {bits // 4: f"SHA-{bits}" for bits in (224, 256, 384, 512)},
        "sha3": {bits // 4: f"SHA3-{bits}" for bits in (224, 256, 384, 512)},
        r"b2|blake2|blake2b\d*": _BLAKE2B,
        "b3|blake3": {64: "BLAKE3"},
        r"xxh(ash)?\d*(be)?": dict.fromkeys((8, 16, 32), "xxHash"),
        r"sfv|crc(32c?|64)?": {8: "CRC32", 16: "CRC64"},
        "adler32": {8: "Adler-32"},
        "md2": {32: "MD2"},
        "md4": {32: "MD4"},
        "(ripemd|rmd)160": {40: "RIPEMD-160"},
        "sha512224": {56: "SHA-512/224"},
        "sha512256": {64: "SHA-512/256"},
        "sm3": {64: "SM3"},
        "tiger": {48: "Tiger"},
        "whirlpool": {128: "Whirlpool"},
    }.items()
}
"""Algorithms by the length of a digest. Only those that `algorithm_named` knows can be checked."""


def is_algorithm(word: str) -> bool:
    """Whether a word names an algorithm, even one that cannot be checked."""
    return len(word) < 20 and bool(algorithm_named(word) or _family(word))


@lru_cache(maxsize=256)
def meant_by(word: str, length: int) -> str | None:
    """The algorithm that a word stands for, if it has digests of this many hexadecimal digits."""
    algorithm = algorithm_named(word)
    if algorithm and is_digest("0" * length, algorithm):
        return algorithm
    name = _family(word).get(length)
    return name and (algorithm_named(name) or name)


def mentioned_in(text: str) -> list[str]:
    """The words for algorithms in a title, a comment or a file's name."""
    return _IN_TEXT.findall(text)


def _family(word: str) -> dict[int, str]:
    bare = re.sub("[^a-z0-9]", "", word.lower())
    return next((family for words, family in _FAMILIES.items() if words.fullmatch(bare)), {})
