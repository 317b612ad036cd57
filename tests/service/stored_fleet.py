"""A small fleet as the first schema stored it, kept as rows so that it loads into either database.

`stored_fleet.json` stands for the databases that users have. Never write it anew for a later schema.
"""

import json
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from striation.service.store.database import Database
from striation.service.store.schema import migrate

STORED = json.loads(Path(__file__).with_suffix(".json").read_text())


def load(url):
    with closing(Database(url)) as database:
        migrate(database, STORED["revision"])
        with database.write() as connection:
            for name, rows in STORED["tables"].items():
                table = sa.Table(name, sa.MetaData(), autoload_with=connection)
                binary = {column.name for column in table.c if column.type.python_type is bytes}
                for row in rows:
                    # Bytes are kept as Latin-1 text, which leaves stored JSON readable.
                    encoded = {each: row[each].encode("latin-1") for each in binary if row[each] is not None}
                    connection.execute(table.insert(), row | encoded)
                if not database.is_sqlite and "pk" in table.c:
                    connection.exec_driver_sql(f"SELECT setval('{name}_pk_seq', max(pk)) FROM {name}")
