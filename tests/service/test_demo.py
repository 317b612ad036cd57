from tests.service.cases import every_item
from tests.service.harness import Server, wait_until


def test_the_demo_streams_a_fleet_labelled_as_simulated_into_a_database_of_its_own(tmp_path):
    real = tmp_path / "real.db"
    with Server(None, env={"STRIATION_DATABASE": f"sqlite:///{real}", "TMPDIR": str(tmp_path)}) as demo:

        def revisions():
            return {item["panel_id"]: item["revision"] for item in every_item(demo.client, "/v1/fleet")}

        wait_until(lambda: len(seen := revisions()) == 12 and all(seen.values()))
        first = revisions()
        wait_until(lambda: revisions() != first)
        assert all(panel_id.startswith("simulated-") for panel_id in first)
        assert demo.stop() == 0
    assert list(tmp_path.iterdir()) == []
