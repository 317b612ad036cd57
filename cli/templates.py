"""`striation templates`, `striation learn` and `striation apply`: named models on a running service."""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import typer

from striation.cli import fail, model_files
from striation.cli.remote import (
    DEFAULT_URL,
    AsJson,
    Key,
    Url,
    ask,
    cycles,
    plain,
    print_json,
    print_remarks,
    print_table,
)

_POLL_SECONDS = 0.3
_ROWS_SHOWN = 50

Name = Annotated[str, typer.Argument(help="The template's name.")]

templates = typer.Typer(help="Keep templates: named models from which panels are registered.", no_args_is_help=True)


def _path(name: str) -> str:
    return f"/v1/templates/{quote(name, safe='')}"


def _every(url: str, key: str | None, path: str, **params: Any) -> Iterator[dict[str, Any]]:
    params["limit"] = 1000
    while True:
        page = ask(url, key, path, params).json()
        yield from page["items"]
        if (cursor := page["next"]) is None:
            return
        params["cursor"] = cursor


def _say_who_lags(url: str, key: str | None, name: str) -> None:
    if lagging := list(_every(url, key, "/v1/panels", template=name, lagging=True)):
        sections = " ".join(f"--section {each}" for each in sorted({s for p in lagging for s in p["lagging_sections"]}))
        typer.echo(plain(f"Panels that lag behind it: {len(lagging):,}. Run: striation apply {name} {sections}"))


@templates.command("list")
def list_templates(url: Url = DEFAULT_URL, key: Key = None, as_json: AsJson = False) -> None:
    """List the saved templates. `striation catalogue` lists the ready ones."""
    items = list(_every(url, key, "/v1/templates"))
    if as_json:
        print_json(items)
    else:
        rows = [(each["name"], f"{each['updated_at'][:19]}Z", each["updated_by"] or "") for each in items]
        print_table(("Template", "Saved", "By"), rows)


@templates.command()
def show(name: Name, url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Print a template as JSON, which `save` takes back."""
    typer.echo(json.dumps({"model": ask(url, key, _path(name), {}).json()["model"]}, indent=2))


@templates.command()
def save(
    name: Name,
    file: Annotated[Path, typer.Argument(help="JSON: a model, or a panel or template that holds one.")],
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Save a model as a template, or replace one. Its panels keep their models until it is applied."""
    body = model_files.body_of(model_files.json_in(model_files.read(file), "FILE"), "FILE")
    # A panel that the service gave back has its whole model, and its template may be gone.
    is_whole = body.get("template") is None or {"geometry", "growth", "estimator"} <= set(body.get("model") or ())
    trial = {"model": body.get("model")} | ({} if is_whole else {"template": body["template"]})
    preview = ask(url, key, "/v1/preview", {"points": 2, "explain": True}, json=trial).json()
    saved = ask(
        url, key, _path(name), {}, json={"model": body["model"] if is_whole else preview["model"]}, method="PUT"
    )
    rul = preview["prognosis"]["rul"]
    typer.echo(plain(f"{'Saved' if saved.status_code == 201 else 'Replaced'} the template {name}."))
    typer.echo(f"Before any record, r95 is {cycles(rul['r95'])} cycles, and the median life {cycles(rul['median'])}.")
    if shares := [f"{each['input']} {each['share']:.0%}" for each in preview["influences"] if each["share"] >= 0.02]:
        typer.echo(plain(f"Shares of the spread in life: {', '.join(shares)}."))
    print_remarks((name, remark) for remark in preview.get("remarks", ()))
    _say_who_lags(url, key, name)


@templates.command()
def delete(name: Name, url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Delete a template. Its panels keep their models."""
    ask(url, key, _path(name), {}, method="DELETE")
    typer.echo(plain(f"Deleted the template {name}."))


def learn(
    template: Annotated[str, typer.Argument(help="The template to start from.")],
    panel_ids: Annotated[
        list[str] | None,
        typer.Argument(help="To learn from. By default all panels, retired ones too, of TEMPLATE and of --save-as."),
    ] = None,
    save_as: Annotated[str | None, typer.Option(help="The learnt template. By default TEMPLATE-learnt.")] = None,
    apply: Annotated[bool, typer.Option("--apply", help="Also give the learnt growth to the active ones.")] = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Learn a template's growth from the records of a fleet."""
    save_as = save_as or f"{template.removesuffix('-learnt')}-learnt"
    panel_ids = panel_ids or _panels_of(url, key, [template, save_as], status="all")
    body = {"panel_ids": panel_ids, "save_as": save_as, "apply": apply}
    told = ask(url, key, f"{_path(template)}/learn", {"wait_seconds": 0}, json=body).json()
    if not as_json:
        unused = told["unused_panel_ids"]
        typer.echo(plain(f"Learnt {save_as} from {len(panel_ids) - len(unused):,} panels."))
        if unused:
            typer.echo(plain(f"These taught nothing: {', '.join(unused)}."))
    if apply:
        told["rollout"] = _finished(url, key, told["rollout"])
    _report(told, told.get("rollout"), as_json=as_json)


def apply_template(
    template: Name,
    panel_ids: Annotated[list[str] | None, typer.Argument(help="By default, the template's active panels.")] = None,
    section: Annotated[
        list[str] | None, typer.Option(help="A section of the model to give them. Repeatable. By default growth.")
    ] = None,
    note: Annotated[str | None, typer.Option(help="Why. It is kept with each panel's earlier models.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show before and after, but store nothing.")] = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Give running panels sections of a template, and replay their records. Exits 1 if any panel refuses them."""
    body = {
        "panel_ids": panel_ids or _panels_of(url, key, [template], status="active"),
        "sections": section or ["growth"],
        "note": note,
    }
    begun = ask(url, key, f"{_path(template)}/apply", {"wait_seconds": 0, "dry_run": dry_run}, json=body).json()
    rollout = _finished(url, key, begun)
    _report(rollout, rollout, as_json=as_json)
    if not (as_json or dry_run):
        _say_who_lags(url, key, template)


def _panels_of(url: str, key: str | None, names: list[str], *, status: str) -> list[str]:
    found = {each["id"] for name in names for each in _every(url, key, "/v1/panels", template=name, status=status)}
    if not found:
        fail(plain(f"No panel has the template {names[0]!r}. Check its name, or name the panels."))
    return sorted(found)


def _finished(url: str, key: str | None, rollout: dict[str, Any]) -> dict[str, Any]:
    """Follow a rollout to its end. The service goes on with it even if this command is stopped."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("Applying", total=rollout["total"])
        while not rollout["finished"]:
            time.sleep(_POLL_SECONDS)
            rollout = ask(url, key, f"/v1/rollouts/{rollout['id']}", {}).json()
            progress.update(task, completed=rollout["total"] - rollout["pending"])
    return rollout


def _report(told: dict[str, Any], rollout: dict[str, Any] | None, *, as_json: bool) -> None:
    if as_json:
        print_json(told)
    elif rollout is not None:
        shown = rollout["items"][:_ROWS_SHOWN]
        lives = ("r95_before", "r95_after")
        rows = [
            (
                item["panel_id"],
                item["status"],
                *("" if item["status"] == "refused" else cycles(item[each]) for each in lives),
            )
            for item in shown
        ]
        print_table(("Panel", "Status", "r95 before", "r95 after"), rows, numbers=("r95 before", "r95 after"))
        if rollout["total"] > len(shown):
            typer.echo(f"And {rollout['total'] - len(shown):,} more.")
        print_remarks((item["panel_id"], {"message": item["detail"]}) for item in rollout["items"] if item["detail"])
        print_remarks((rollout["template"], remark) for remark in rollout.get("remarks", ()))
        counts = " ".join(
            f"{status.capitalize()}: {rollout[status]:,}." for status in ("changed", "unchanged", "refused")
        )
        typer.echo(counts if rollout["id"] else f"{counts} Dry run: nothing was stored.")
    if rollout is not None and rollout["refused"]:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.add_typer(templates, name="templates")
    app.command()(learn)
    app.command("apply")(apply_template)
