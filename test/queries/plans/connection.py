"""A client for PostgreSQL's simple protocol, over the Unix socket of a throwaway cluster.

Unlike psql, it keeps apart the results of many statements that go in one message. That counts on a
server with assertions, which checks all its memory after each message.
"""

import os
import socket
import struct
from typing import Iterator, NamedTuple

PROTOCOL_3 = 3 << 16
HEADER = struct.Struct("!ci")

Rows = list[bytes]


class Reply(NamedTuple):
    """The rows of each query before the first error, and those of each EXPLAIN."""

    results: list[Rows]
    plans: list[Rows]
    problem: str  # an error or a warning


class Closed(Exception):
    """The server ended the session."""


class Connection:
    def __init__(self, user: str) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(f"{os.environ['PGHOST']}/.s.PGSQL.{os.environ['PGPORT']}")
        options = f"user\0{user}\0database\0{os.environ['PGDATABASE']}\0\0".encode()
        self.socket.sendall(struct.pack("!ii", 8 + len(options), PROTOCOL_3) + options)
        self.reply()

    def close(self) -> None:
        self.socket.close()

    def run(self, sql: str) -> Reply:
        text = sql.encode() + b"\0"
        try:
            self.socket.sendall(HEADER.pack(b"Q", 4 + len(text)) + text)
            return self.reply()
        except OSError as error:
            raise Closed from error

    def must(self, sql: str) -> list[str]:
        """The rows of the last query, if there is one. A problem ends the program."""
        reply = self.run(sql)
        if reply.problem:
            raise RuntimeError(f"{reply.problem}\nin: {sql[:2000]}")
        return [readable(row) for rows in reply.results[-1:] for row in rows]

    def reply(self) -> Reply:
        results: list[Rows] = []
        plans: list[Rows] = []
        rows: Rows = []
        destination = None
        problem = ""
        for kind, body in self.messages():
            if kind == b"D":
                rows.append(body)
            elif kind == b"T":
                rows, destination = [], plans if body.startswith(b"QUERY PLAN", 2) else results
            elif kind == b"C" and destination is not None:
                destination.append(rows)
                destination = None
            elif kind in b"EN" and not problem:
                fields = {field[:1]: field[1:] for field in body.decode().split("\0")}
                problem = f"{fields['S']} {fields['C']}: {fields['M']}"
        return Reply(results, plans, problem)

    def messages(self) -> Iterator[tuple[bytes, bytes]]:
        """Up to the one that says that the server is ready."""
        data = b""
        while chunk := self.socket.recv(1 << 16):
            data += chunk
            start = 0
            while start + HEADER.size <= len(data):
                kind, length = HEADER.unpack_from(data, start)
                end = start + 1 + length
                if end > len(data):
                    break
                if kind == b"Z":
                    return
                yield kind, data[start + HEADER.size:end]
                start = end
            data = data[start:]
        raise Closed


def readable(row: bytes) -> str:
    columns = []
    start = 2
    while start < len(row):
        length, = struct.unpack_from("!i", row, start)
        start += 4
        columns.append("NULL" if length < 0 else row[start:start + length].decode())
        start += max(length, 0)
    return "|".join(columns)
