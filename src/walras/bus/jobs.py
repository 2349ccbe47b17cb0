"""The queue of batches to clear, which the workers share as a consumer group."""

from walras.bus.errors import BusRefused
from walras.bus.link import Link
from walras.protocol import Job, pack, unpack

_KEY, _NEWEST, _GROUP = "walras:jobs", "{walras:jobs}:newest", "clearing"

# A market waits for one job at a time, so its new one replaces its last. That bounds the queue.
_POST = """
local last = redis.call('HGET', KEYS[2], ARGV[1])
if last then redis.call('XDEL', KEYS[1], last) end
redis.call('HSET', KEYS[2], ARGV[1], ARGV[2])
"""


class Jobs:
    def __init__(self, link: Link) -> None:
        self._link = link

    async def post(self, job: Job) -> None:
        """A script would copy the job three times. One that no script notes is still finished."""
        job_id = await self._link.call("XADD", _KEY, "*", "job", pack(job))
        await self._link.script(_POST, [_KEY, _NEWEST], job.market, job_id)

    async def join(self) -> None:
        try:
            await self._link.call("XGROUP", "CREATE", _KEY, _GROUP, "0", "MKSTREAM", key=_KEY)
        except BusRefused as error:
            if "BUSYGROUP" not in str(error):
                raise

    async def take(self, worker: str, abandoned_ms: int) -> tuple[bytes, Job] | None:
        """A job that its worker has not touched for `abandoned_ms`, or else wait for a new one."""
        claim = (_KEY, _GROUP, worker, abandoned_ms, "0", "COUNT", 1)
        entries = (await self._link.call("XAUTOCLAIM", *claim))[1]
        if not entries:
            words = ("GROUP", _GROUP, worker, "COUNT", 1, "BLOCK", abandoned_ms, "STREAMS")
            reply = await self._link.call("XREADGROUP", *words, _KEY, ">", key=_KEY)
            entries = reply[0][1] if reply else []
        return (entries[0][0], unpack(entries[0][1][b"job"], Job)) if entries else None

    async def touch(self, worker: str, job_id: bytes) -> None:
        """Say that the job is still in hand."""
        script = "return #redis.call('XCLAIM', KEYS[1], ARGV[1], ARGV[2], 0, ARGV[3], 'JUSTID')"
        await self._link.script(script, [_KEY], _GROUP, worker, job_id)

    async def finish(self, job_id: bytes) -> None:
        script = (
            "redis.call('XACK', KEYS[1], ARGV[1], ARGV[2]) redis.call('XDEL', KEYS[1], ARGV[2])"
        )
        await self._link.script(script, [_KEY], _GROUP, job_id)
