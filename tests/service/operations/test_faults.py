import pytest

from harness.network import MOSQUITTO
from harness.tcp_postgres import TcpPostgres
from tests.service.operations import faults


@pytest.mark.skipif(MOSQUITTO is None, reason="Mosquitto is not installed")
def test_nothing_is_lost_or_doubled_and_all_flows_again_after_one_fault_of_each_kind(server):
    with TcpPostgres() as postgres:
        tally, recoveries = faults.study(postgres, server.client, faults=len(faults.FAULTS), timeout_seconds=2)
    assert faults.is_clean(tally), (tally, recoveries)
    assert len(recoveries) == len(faults.FAULTS)
    assert tally["acknowledged"] > 100
    assert tally["retries"] > 0
