"""Runs commands against delta-rs."""

import base64
import io

import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import CommitProperties, DeltaTable, QueryBuilder, write_deltalake

from worker import serve


def rows(table) -> list:
    return pa.table(table).to_pylist(maps_as_pydicts="strict")


def select(path: str, where: str = "true", version: int | None = None) -> list:
    """Reads through DataFusion, which skips files by their statistics."""
    builder = QueryBuilder().register("t", DeltaTable(path, version=version))
    return rows(builder.execute(f"SELECT * FROM t WHERE {where}").read_all())


def from_parquet(encoded: str) -> pa.Table:
    return pq.read_table(io.BytesIO(base64.b64decode(encoded)))


if __name__ == "__main__":
    serve(globals())
