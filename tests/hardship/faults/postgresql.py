"""Makes a day on PostgreSQL comparable, row for row, with the undisturbed one on SQLite."""

from datetime import UTC, datetime

import psycopg
from psycopg.rows import dict_row
from psycopg.types.string import TextLoader

_COUNTING = """
CREATE TABLE last_ids (of_table text PRIMARY KEY, id bigint);
CREATE FUNCTION count_id() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO last_ids VALUES (TG_TABLE_NAME, 1)
    ON CONFLICT (of_table) DO UPDATE SET id = last_ids.id + 1 RETURNING id INTO NEW.id;
    RETURN NEW;
END $$
"""


def connect(url):
    link = psycopg.connect(url, autocommit=True, row_factory=dict_row)
    link.adapters.register_loader("jsonb", TextLoader)
    return link


def query(link, statement, *values):
    cursor = link.execute(statement, values or None)
    rows = cursor.fetchall() if cursor.description else []
    return [{name: _as_in_sqlite(value) for name, value in row.items()} for row in rows]


def _as_in_sqlite(value):
    return str(value.astimezone(UTC).replace(tzinfo=None)) if isinstance(value, datetime) else value


def count_ids_like_sqlite(url, empty_tables):
    """A sequence would skip the ids of a transaction that was killed."""
    with connect(url) as link:
        link.execute(_COUNTING)
        for table in empty_tables:
            when = f"BEFORE INSERT ON {table} FOR EACH ROW"
            link.execute(f"CREATE TRIGGER counted {when} EXECUTE FUNCTION count_id()")
