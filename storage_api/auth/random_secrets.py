"""Making secrets and tokens, and the hashes that are stored in their place."""

import hashlib
import secrets


def new_secret() -> str:
    """256 random bits. In hex, so that no secret can be taken for a command's option."""
    return secrets.token_hex(32)


def hashed(secret: str) -> str:
    """What is stored for a secret or a token. They are random, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="backslashreplace")).hexdigest()
