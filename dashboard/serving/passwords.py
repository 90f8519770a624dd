"""Passwords as scrypt hashes, written without a dollar sign or a comma, which a .env file or a list would cut."""

import hashlib
import hmac
import re
import secrets

PREFIX = "scrypt:"
COST = (2**14, 8, 5)
"""scrypt's N, r and p: 16 MB, gone through five times."""
MOST_BYTES = 2**28

_HASH = re.compile(PREFIX + r"([1-9]\d{0,6}):([1-9]\d?):([1-9]\d?):([0-9a-f]{32}):([0-9a-f]{64})")
_LIKE_A_HASH = re.compile(PREFIX + r"\d+:\d+:")
NOBODYS = f"{PREFIX}{COST[0]}:{COST[1]}:{COST[2]}:{'0' * 32}:{'0' * 64}"
"""No password is known to match it, and finding that out takes as long as with any other."""


def hashed(password: str) -> str:
    salt = secrets.token_bytes(16)
    return PREFIX + ":".join([*map(str, COST), salt.hex(), _scrypt(password, salt, *COST)])


def is_hash(stored: str) -> bool:
    found = _HASH.fullmatch(stored)
    if not found:
        return False
    n, r = int(found[1]), int(found[2])
    return n.bit_count() == 1 and 1 < n < 2 ** (16 * r) and 128 * n * r <= MOST_BYTES // 2


def is_damaged_hash(stored: str) -> bool:
    return bool(_LIKE_A_HASH.match(stored)) and not is_hash(stored)


def matches(password: str, stored: str) -> bool:
    """`stored` is a hash, or the password in the clear."""
    if not is_hash(stored):
        return hmac.compare_digest(ascii(password), ascii(stored))
    _, n, r, p, salt, digest = stored.split(":")
    return hmac.compare_digest(_scrypt(password, bytes.fromhex(salt), int(n), int(r), int(p)), digest)


def _scrypt(password: str, salt: bytes, n: int, r: int, p: int) -> str:
    given = password.encode(errors="surrogateescape")
    return hashlib.scrypt(given, salt=salt, n=n, r=r, p=p, maxmem=MOST_BYTES, dklen=32).hex()
