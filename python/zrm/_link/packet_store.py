"""Holds packets on disk, so that memory does not grow with a file."""

import itertools
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager


class PacketStore:
    """The packets of one file, by sequence number, and by block of the erasure code."""

    def __init__(self, database: sqlite3.Connection, file: int) -> None:
        self._database, self._file = database, file

    def _select(self, columns: str, rest: str, *values: int) -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM packets WHERE file = ? {rest}"
        return self._database.execute(query, (self._file, *values))

    def add(self, sequence: int, payload: bytes, block: int = 0) -> None:
        row = (self._file, sequence, block, payload)
        self._database.execute("INSERT INTO packets VALUES (?, ?, ?, ?)", row)

    def get(self, sequence: int) -> bytes | None:
        row = self._select("payload", "AND sequence = ?", sequence).fetchone()
        return bytes(row[0]) if row else None

    def in_order(self, end: int = 1 << 32) -> Iterator[tuple[int, bytes]]:
        return self._select("sequence, payload", "AND sequence < ? ORDER BY sequence", end)

    def of_block(self, block: int) -> dict[int, bytes]:
        return dict(self._select("sequence, payload", "AND block = ?", block))

    def count_in_block(self, block: int) -> int:
        return int(self._select("COUNT(*)", "AND block = ?", block).fetchone()[0])

    def clear(self) -> None:
        self._database.execute("DELETE FROM packets WHERE file = ?", (self._file,))


@contextmanager
def temporary_stores() -> Iterator[Iterator[PacketStore]]:
    """Gives as many empty stores as are wanted, which share one temporary file."""
    # With no name, SQLite makes a file that vanishes when it is closed, and caches 2 MB of it.
    database = sqlite3.connect("")
    try:
        database.executescript(
            """
            PRAGMA journal_mode = OFF;
            CREATE TABLE packets (file, sequence, block, payload, UNIQUE (file, sequence));
            CREATE INDEX blocks ON packets (file, block);
            """
        )
        yield (PacketStore(database, file) for file in itertools.count())
    except sqlite3.Error as error:
        raise OSError(
            f"cannot keep the packets in a temporary file: {error}; TMPDIR chooses its directory"
        ) from None
    finally:
        database.close()
