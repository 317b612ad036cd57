"""`striation keys`: create, list and revoke API keys."""

import json
import re
import time
from enum import StrEnum
from typing import Annotated

import typer

from striation.cli import fail
from striation.cli.database_option import DEFAULT_DATABASE, DatabaseUrl, opened

keys = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


class RoleName(StrEnum):
    reader = "reader"
    gateway = "gateway"
    admin = "admin"


@keys.command()
def create(
    name: Annotated[str, typer.Option(envvar="STRIATION_NAME", help="Shown beside all that the key does.")],
    role: Annotated[RoleName, typer.Option(envvar="STRIATION_ROLE", help="What the key may do.")],
    asset: Annotated[list[str] | None, typer.Option(help="Limit the key to this asset's panels. Repeatable.")] = None,
    database: DatabaseUrl = DEFAULT_DATABASE,
) -> None:
    """Make a key and print it. Only its hash is stored, so it cannot be shown again."""
    from striation.service.store import keys as store

    if not (0 < len(name) <= 128 and name.isprintable()) or re.match(r"\s|mqtt:", name):
        fail(f"--name is {name!r}. Give 1 to 128 printable characters that do not start with 'mqtt:'.")
    if any(not each or not each.isprintable() for each in asset or ()):
        fail(f"--asset is {asset!r}. Give each asset's name as its panels have it.")
    with opened(database, create=True) as db, db.write() as connection:
        secret = store.create(connection, name=name, role=role.value, assets=asset or None)
    if secret is None:
        fail(f"A key named {name!r} exists or once existed. Choose another --name.")
    time.sleep(store.LEASE_SECONDS)
    typer.echo(secret)


@keys.command("list")
def list_keys(
    database: DatabaseUrl = DEFAULT_DATABASE,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """List the keys, revoked ones too."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from striation.service.basics.times import rfc3339
    from striation.service.store import keys as store

    with opened(database) as db, db.read() as connection:
        items = [
            {
                "name": key.name,
                "role": key.role,
                "assets": key.assets,
                "created_at": rfc3339(key.created_at),
                "revoked_at": key.revoked_at and rfc3339(key.revoked_at),
            }
            for key in store.every(connection)
        ]
    if as_json:
        typer.echo(json.dumps({"items": items}))
        return
    table = Table("Name", "Role", "Assets", "Created (UTC)", "Revoked (UTC)")
    for item in items:
        times = (str(item[field] or "")[:16] for field in ("created_at", "revoked_at"))
        assets = ", ".join(item["assets"] or ["(all)"])
        table.add_row(*map(Text, (item["name"], item["role"], assets, *times)))
    Console().print(table)


@keys.command()
def revoke(
    name: Annotated[str, typer.Argument(help="The key's name.")], database: DatabaseUrl = DEFAULT_DATABASE
) -> None:
    """Revoke a key. Once this returns no server accepts it, and its open sockets close."""
    from striation.service.store import keys as store

    with opened(database) as db, db.write() as connection:
        known = store.revoke(connection, name)
    if not known:
        fail(f"No key is named {name!r}. `striation keys list` shows the names.")
    time.sleep(store.LEASE_SECONDS)
    typer.echo(f"Revoked {name!r}.", err=True)


def register(app: typer.Typer) -> None:
    app.add_typer(keys, name="keys")
