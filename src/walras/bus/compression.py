"""How snapshots and archives are compressed."""

import deflate


def compress(data: bytes) -> bytes:
    """What `zlib` reads. libdeflate makes it smaller in half the time, and lets threads run."""
    return bytes(deflate.zlib_compress(data, 1))
