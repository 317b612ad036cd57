"""Ends the sessions of processes that have vanished where PostgreSQL's own timeouts do not reach.

None of those runs once a batch of statements has begun to arrive, though the session may still show as idle, and
before version 14 none ends an idle one. Behind a proxy that keeps its socket open, it would hold its locks for good.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, text

_END_SILENT = text("""
SELECT pid, pg_terminate_backend(pid) FROM pg_stat_activity
WHERE datname = current_database() AND usename = current_user
  AND wait_event IN ('ClientRead', 'ClientWrite')
  AND state_change < clock_timestamp() - make_interval(secs => :seconds)
  AND (application_name = 'striation-locks'
       OR application_name = current_setting('application_name') AND backend_xid IS NOT NULL)""")


def end_silent_sessions(connection: Connection, seconds: float) -> Sequence[int]:
    """End the fleet's own sessions that hold locks and have sent nothing for `seconds`. Return their process ids."""
    return connection.execute(_END_SILENT, {"seconds": seconds}).scalars().all()
