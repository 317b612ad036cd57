"""What a key that is limited to assets may not learn, and ids that cannot be printed."""

import pytest

from harness.cases import every_item, model, register, unique
from harness.servers import bearer, receive, send


def test_a_limited_key_is_given_no_count_of_the_whole_fleet(sqlite_site):
    def samples(name):
        response = sqlite_site.client.get("/metrics", headers=bearer(sqlite_site.keys[name]))
        return [line for line in response.raise_for_status().text.splitlines() if not line.startswith("#")]

    assert samples("viewer")
    assert samples("limited") == []


def test_a_limited_key_does_not_learn_where_a_panel_was_before(site):
    panel_id = register(site.client, asset="secret-1", tags={"owner": "secret-2"})
    for edit in (
        {"asset": "north", "tags": {"zone": "crown"}},
        {"asset": "secret-3"},
        {"tags": {"owner": "secret-4"}, "cycles_per_day": 4},
        {"asset": "north", "tags": {}},
        {"tags": {"zone": "keel"}},
    ):
        site.client.patch(f"/v1/panels/{panel_id}", json=edit).raise_for_status()
    assert str(every_item(site.client, "/v1/changes", panel_id=panel_id)).count("secret") == 4

    seen, query = [], {"panel_id": panel_id, "limit": 1}
    for _ in range(6):
        page = site.client.get("/v1/changes", params=query, headers=bearer(site.keys["limited"])).json()
        seen.append(page["items"][0]["detail"])
        query["cursor"] = page["next"]
    site.client.delete(f"/v1/panels/{panel_id}")
    assert "secret" not in str(seen)
    assert seen[1] == {"asset": "north", "tags": {"zone": "crown"}}
    assert seen[3:] == [{"cycles_per_day": 4}, {"asset": "north", "tags": {}}, {"tags": {"zone": "keel"}}]


# The two joiners, and a letter that is newer than Python's tables.
@pytest.mark.parametrize("letter", ["\u200c", "\u200d", "\U00031350"], ids=ascii)
def test_every_id_that_registers_takes_records_by_every_way(server, letter):
    client, panel_id = server.client, unique(f"ترک{letter}ها")
    client.post("/v1/panels", json={"id": panel_id, "model": model()}).raise_for_status()
    (item,) = client.post("/v1/measurements", json=[{"panel_id": panel_id, "cycle": 1}]).json()["items"]
    assert item == {"panel_id": panel_id, "status": "accepted"}
    assert client.post("/v1/imports", content=f"panel,cycle,crack_mm\n{panel_id},2,10.1\n").json()["accepted"] == 1
    with server.socket() as stream:
        send(stream, type="measurement", panel_id=panel_id, cycle=3)
        assert receive(stream)["accepted"] == 1
