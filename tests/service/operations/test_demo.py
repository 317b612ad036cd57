from harness.cases import every_item
from harness.servers import Server, wait_until


def test_the_demo_opens_onto_a_streaming_fleet_labelled_as_simulated_in_a_database_of_its_own(tmp_path):
    folder, opened = tmp_path / "temporary", tmp_path / "opened"
    folder.mkdir()
    env = {
        "STRIATION_DATABASE": f"sqlite:///{folder / 'real.db'}",
        "TMPDIR": str(folder),
        "BROWSER": f"sh -c 'echo %s > {opened}'",
    }
    with Server(None, env=env) as demo:

        def revisions():
            return {item["panel_id"]: item["revision"] for item in every_item(demo.client, "/v1/fleet")}

        wait_until(lambda: len(seen := revisions()) == 12 and all(seen.values()))
        first = revisions()
        wait_until(lambda: revisions() != first)
        assert all(panel_id.startswith("simulated-") for panel_id in first)
        assert '<p id="simulated">' in demo.client.get(opened.read_text().strip()).text
        assert demo.stop() == 0
    assert list(folder.iterdir()) == []
