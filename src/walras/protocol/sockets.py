"""What a process with many connections needs of its system."""

import contextlib
import resource


def allow_open_files(wanted: int) -> None:
    """Raise the soft limit, which is often just 256 or 1,024, as far as the hard one allows."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    most = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
