"""Opens the fixtures."""

import json
import lzma
import zipfile
from contextlib import closing
from functools import cache
from pathlib import Path

import sqlalchemy as sa

from striation.service.store.database import Database
from striation.service.store.schema import migrate

FOLDER = Path(__file__).with_name("fixtures")
SCHEMA = "0002"


def data(name):
    packed = FOLDER / f"{name}.xz"
    return lzma.decompress(packed.read_bytes()) if packed.exists() else (FOLDER / name).read_bytes()


def document(name):
    return json.loads(data(name))


@cache
def beliefs():
    """Each case by name, with its `checkpoint`."""
    with zipfile.ZipFile(FOLDER / "beliefs.zip") as archive:
        names = [name.removesuffix(".json") for name in archive.namelist() if name.endswith(".json")]
        return {
            name: json.loads(archive.read(f"{name}.json")) | {"checkpoint": archive.read(f"{name}.checkpoint")}
            for name in names
        }


def unpacked(name, folder):
    (folder / name).write_bytes(data(name))
    return folder / name


def fleet(folder, postgres=None):
    """The URL of the fleet at the release's schema: its own file, or the same rows on PostgreSQL."""
    file_url = f"sqlite:///{unpacked('fleet.db', folder)}"
    if postgres is None:
        return file_url
    with closing(Database(file_url)) as source, closing(Database(url := postgres.new_database())) as target:
        migrate(target, SCHEMA)
        with source.read() as reading, target.write() as writing:
            for name in set(sa.inspect(reading).get_table_names()) - {"alembic_version"}:
                old, new = (sa.Table(name, sa.MetaData(), autoload_with=each) for each in (reading, writing))
                if rows := [dict(row) for row in reading.execute(old.select()).mappings()]:
                    writing.execute(new.insert(), rows)
                    if "pk" in new.c:
                        writing.exec_driver_sql(f"SELECT setval('{name}_pk_seq', max(pk)) FROM {name}")
    return url
