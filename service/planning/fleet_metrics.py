"""The fleet's figures for Prometheus, read from the database at each scrape. No label holds a caller's text.

Every replica gives the same figures, so a query takes their `max`, not their sum.
"""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import Connection

from striation.service.basics.times import DAY_SECONDS, now
from striation.service.planning.rules import AlertKind
from striation.service.store import figures, fleet, webhooks

_HORIZON_DAYS = (7, 30, 90)


class _Fleet(Collector):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def collect(self) -> Iterator[Metric]:
        connection, at = self._connection, now()
        panels = GaugeMetricFamily("striation_panels", "Active panels by their condition.", labels=["condition"])
        for condition, count in fleet.count_conditions(connection, fleet.Selection(at)).items():
            panels.add_metric([condition], count)
        yield panels

        due = GaugeMetricFamily("striation_panels_due", "Those due soon, or overdue.", labels=["within_days"])
        for days in _HORIZON_DAYS:
            due.add_metric([str(days)], figures.due_before(connection, at + days * DAY_SECONDS))
        yield due
        yield GaugeMetricFamily("striation_panels_undated", "Those with no pace.", figures.undated(connection))

        alerts = GaugeMetricFamily("striation_open_alerts", "Open alerts.", labels=["kind", "acknowledged"])
        counts = figures.open_alerts(connection)
        for kind in get_args(AlertKind):
            for is_seen in (False, True):
                alerts.add_metric([kind, str(is_seen).lower()], counts.get((kind, is_seen), 0))
        yield alerts

        backlogs = webhooks.backlogs(connection).values()
        waiting, oldest = sum(each.pending for each in backlogs), min((each.oldest for each in backlogs), default=at)
        yield GaugeMetricFamily("striation_pending_deliveries", "Messages that wait for a webhook.", waiting)
        yield GaugeMetricFamily("striation_oldest_delivery_seconds", "How long the oldest has waited.", at - oldest)


def exposition(connection: Connection) -> bytes:
    return generate_latest(_Fleet(connection))
