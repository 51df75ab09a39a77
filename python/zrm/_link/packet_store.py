"""Holds packets on disk by their sequence numbers, so that memory does not grow with a file."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager


class PacketStore:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        database.execute("CREATE TABLE packets (sequence INTEGER PRIMARY KEY, payload BLOB)")

    def add(self, sequence: int, payload: bytes) -> None:
        self._database.execute("INSERT INTO packets VALUES (?, ?)", (sequence, payload))

    def get(self, sequence: int) -> bytes | None:
        query = "SELECT payload FROM packets WHERE sequence = ?"
        row = self._database.execute(query, (sequence,)).fetchone()
        return bytes(row[0]) if row else None

    def in_order(self) -> Iterator[tuple[int, bytes]]:
        return self._database.execute("SELECT sequence, payload FROM packets ORDER BY sequence")


@contextmanager
def temporary_store() -> Iterator[PacketStore]:
    # With no name, SQLite makes a file that vanishes when it is closed, and caches 2 MB of it.
    database = sqlite3.connect("")
    try:
        database.execute("PRAGMA journal_mode = OFF")
        yield PacketStore(database)
    except sqlite3.Error as error:
        raise OSError(
            f"cannot keep the packets in a temporary file: {error}; TMPDIR chooses its directory"
        ) from None
    finally:
        database.close()
