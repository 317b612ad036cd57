"""`striation rul` and `striation fleet`: read a running service."""

import math
from collections.abc import Iterator
from typing import Annotated, Any
from urllib.parse import quote

import typer

from striation.cli import fail
from striation.cli.remote import DEFAULT_URL, AsJson, Key, Url, ask, cycles, plain, print_json, print_table

_PAGE = 1000


def rul(
    panel_id: Annotated[str, typer.Argument(help="The panel's id.")],
    reliability: Annotated[
        list[float] | None, typer.Option(help="Also give the RUL at this reliability. Repeatable.")
    ] = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Show a panel's remaining useful life."""
    prognosis = ask(url, key, f"/v1/panels/{quote(panel_id, safe='')}/rul", {"reliability": reliability}).json()
    if as_json:
        print_json(prognosis)
        return
    # The prognosis alone would not show that the sensor has gone quiet.
    (standing,) = ask(url, key, "/v1/fleet", {"panel_id": panel_id, "status": "all"}).json()["items"]
    lives = {0.5: prognosis["rul"]["median"], 0.95: prognosis["rul"]["r95"], 0.99: prognosis["rul"]["r99"]}
    lives |= {each["reliability"]: each["cycles"] for each in prognosis.get("rul_at", ())}
    rows = [
        ("Panel", prognosis["panel_id"]),
        ("Condition", standing["condition"]),
        ("At cycle", f"{prognosis['cycle']:,}, after {prognosis['measurements']:,} records"),
        ("Last reading", _minute(standing["last_reading_at"]) or "none"),
        (
            "Crack size a",
            "{median:.2f} mm (90% between {p05:.2f} and {p95:.2f})".format(**prognosis["crack_mm"]),
        ),
        *((f"RUL at {100 * level:.10g}%", f"{cycles(lives[level])} cycles") for level in sorted(lives)),
        *_in_other_units(standing),
        ("Due", _minute(standing["due_at"]) or "no date"),
        *_today(standing),
    ]
    print_table(("", ""), rows)
    for warning in prognosis["warnings"]:
        typer.echo(plain(f"Warning: {warning['message']}"))


def fleet(
    asset: Annotated[str | None, typer.Option(help="Only this asset's panels.")] = None,
    tag: Annotated[list[str] | None, typer.Option(help="NAME:VALUE, or a bare name. Repeatable.")] = None,
    id_prefix: Annotated[str | None, typer.Option(help="Only panels whose id starts so.")] = None,
    status: Annotated[str | None, typer.Option(help="active (the default), retired or all.")] = None,
    warning: Annotated[str | None, typer.Option(help="A warning's code, any or none.")] = None,
    stale: Annotated[bool | None, typer.Option("--stale/--fresh", help="Only stale panels, or only others.")] = None,
    r95_below: Annotated[float | None, typer.Option(help="In cycles.")] = None,
    r99_below: Annotated[float | None, typer.Option(help="In cycles.")] = None,
    due_before: Annotated[str | None, typer.Option(help="A date in UTC, such as 2027-01-31, or a time.")] = None,
    sort: Annotated[str, typer.Option(help="r95, r99, due_at, stale_at, asset, panel_id or urgency.")] = "r95",
    order: Annotated[str, typer.Option(help="asc or desc.")] = "asc",
    limit: Annotated[int, typer.Option(min=1, max=_PAGE, help="How many panels to list.")] = 50,
    every: Annotated[bool, typer.Option("--all", help="List every panel that passes the filters.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print them all as CSV, for a spreadsheet.")] = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
    due_from: Annotated[str | None, typer.Option(help="As --due-before.")] = None,
) -> None:
    """List the fleet, the most urgent panel first."""
    params: dict[str, Any] = {"asset": asset, "tag": tag, "id_prefix": id_prefix, "status": status}
    params |= {"warning": warning, "stale": stale, "r95_below": r95_below, "r99_below": r99_below}
    params |= {"due_from": due_from, "due_before": due_before, "sort": sort, "order": order}
    if as_csv:
        if as_json:
            fail("--csv and --json are both given. Leave one out.")
        typer.echo(ask(url, key, "/v1/fleet/export", params).content, nl=False)
        return
    params["limit"] = _PAGE if every else limit
    listed = ask(url, key, "/v1/fleet", params).json()
    while every and listed["next"] is not None:
        more = ask(url, key, "/v1/fleet", {**params, "cursor": listed["next"]}).json()
        listed = {"items": listed["items"] + more["items"], "next": more["next"]}
    if as_json:
        print_json(listed)
    elif not listed["items"]:
        typer.echo("No panel matches.")
    else:
        numbers = ("r95", "r99", "Median", "Crack mm")
        headers = ("Panel", "Asset", "Condition", *numbers, "Due (UTC)", "Warnings")
        print_table(headers, map(_row, listed["items"]), numbers=numbers)
        if listed["next"] is not None:
            typer.echo("There are more panels. Raise --limit, or add --all.", err=True)


def _minute(time: str | None) -> str | None:
    return time and f"{time[:10]} {time[11:16]} UTC"


def _in_other_units(standing: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for unit in ("flight_hours", "days"):
        if (lives := standing.get(f"rul_{unit}")) is not None:
            yield f"In {unit.replace('_', ' ')}", f"{cycles(lives['r95'])} at 95%, {cycles(lives['r99'])} at 99%"


def _today(standing: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if today := standing.get("today"):
        critical = f"critical with a probability of {math.ceil(1000 * today['probability_critical']) / 10:g}% at most"
        yield "Today, estimated", f"cycle {today['cycle']:,}; {cycles(today['r95'])} cycles at 95%; {critical}"


def _row(item: dict[str, Any]) -> list[str]:
    return [
        item["panel_id"],
        item["asset"] or "",
        item["condition"],
        *(cycles(item["rul"][name]) for name in ("r95", "r99", "median")),
        f"{item['crack_mm']['median']:.2f}",
        (item["due_at"] or "")[:10],
        " ".join(warning["code"] for warning in item["warnings"]),
    ]


def register(app: typer.Typer) -> None:
    app.command()(rul)
    app.command()(fleet)
