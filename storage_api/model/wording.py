"""Words that the commands, the pages and the alerts all need."""


def counted(count: int, noun: str, plural: str = "") -> str:
    """`1 copy`, `2,000 copies`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def algorithm_name(algorithm: str) -> str:
    """`SHA-256`, for `sha256`."""
    return algorithm.upper().replace("SHA", "SHA-")
