"""What a user would build in Lakeport's place: delta-rs behind FastAPI. Usage: delta_rs_server.py FOLDER PORT"""

import asyncio
import datetime
import io
import json
import os
import sys
import tempfile
import threading
from contextlib import nullcontext

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.dataset as ds
import pyarrow.json
import pyarrow.parquet as pq
import uvicorn
from deltalake import DeltaTable, QueryBuilder, WriterProperties, write_deltalake
from fastapi import Body, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool

FOLDER = sys.argv[1]
# The same table features as Lakeport's default.
FEATURES = {"delta.enableChangeDataFeed": "true"}
READERS = {"ndjson": pyarrow.json.read_json, "csv": pyarrow.csv.read_csv, "parquet": pq.read_table}

app = FastAPI()
tables: dict[str, DeltaTable] = {}
writing = threading.Lock()
datasets: dict[tuple[str, int], ds.Dataset] = {}


def path_of(name: str) -> str:
    return os.path.join(FOLDER, name)


def table_of(name: str) -> DeltaTable:
    """Kept open, so that a write does not replay the log."""
    if name not in tables:
        tables[name] = DeltaTable(path_of(name))
    return tables[name]


async def uploaded(request: Request, form: str) -> pa.Table:
    with tempfile.NamedTemporaryFile() as spool:
        async for chunk in request.stream():
            spool.write(chunk)
        spool.flush()
        return await run_in_threadpool(READERS[form], spool.name)


class Groups:
    """Hands the rows of all the requests that are waiting for a table to one call of `write`."""

    def __init__(self, write):
        self.write = write
        self.waiting: dict[str, list[tuple[list[dict], asyncio.Future]]] = {}
        self.writers: dict[str, asyncio.Task] = {}

    async def join(self, name: str, request: Request) -> Response:
        rows, done = json.loads(await request.body()), asyncio.get_running_loop().create_future()
        self.waiting.setdefault(name, []).append((rows, done))
        if name not in self.writers:
            self.writers[name] = asyncio.create_task(self.drain(name))
        await done
        return Response(b"{}", media_type="application/json")

    async def drain(self, name: str):
        while group := self.waiting.pop(name, None):
            try:
                await run_in_threadpool(self.write, name, [row for rows, _ in group for row in rows])
                for _, done in group:
                    done.set_result(None)
            except Exception as error:
                for _, done in group:
                    done.set_exception(error)
        del self.writers[name]


def append_group(name: str, rows: list[dict]):
    if name in tables or DeltaTable.is_deltatable(path_of(name)):
        write_deltalake(table_of(name), pa.Table.from_pylist(rows), mode="append")
    else:
        write_deltalake(path_of(name), pa.Table.from_pylist(rows), configuration=FEATURES)


def upsert_group(name: str, rows: list[dict]):
    newest = {row["id"]: {**row, "day": datetime.date.fromisoformat(row["day"])} for row in rows}
    merge(name, pa.Table.from_pylist(list(newest.values())))


def merge(name: str, source: pa.Table):
    # Without streaming, delta-rs skips files by the source's statistics, which is quicker for a source that fits in memory.
    merger = table_of(name).merge(source, "t.id = s.id", source_alias="s", target_alias="t", streamed_exec=False)
    return merger.when_matched_update_all().when_not_matched_insert_all().execute()


appends, upserts = Groups(append_group), Groups(upsert_group)


@app.post("/{name}/append-rows")
async def append_grouped(name: str, request: Request):
    return await appends.join(name, request)


@app.post("/{name}/upsert-rows")
async def upsert_grouped(name: str, request: Request):
    return await upserts.join(name, request)


@app.get("/{name}/row")
def read_row(name: str, id: int):
    """The dataset is kept with its files' footers, so a read decodes only the row groups that may hold the key."""
    table = table_of(name)
    key = (name, table.version())
    if key not in datasets:
        datasets[key] = table.to_pyarrow_dataset()
    rows = datasets[key].to_table(filter=ds.field("id") == id).to_pylist()
    return Response(json.dumps(rows, default=str, separators=(",", ":")), media_type="application/json")


@app.get("/readyz")
def ready():
    return {}


@app.post("/{name}/rows")
def append_rows(name: str, locked: bool, rows: list[dict] = Body()):
    """With a lock no append fails; without one, delta-rs's own retries settle conflicts."""
    with writing if locked else nullcontext():
        write_deltalake(table_of(name) if locked else path_of(name), pa.Table.from_pylist(rows), mode="append")
    return {}


@app.post("/{name}/load")
async def load(name: str, form: str, request: Request, row_group: int | None = None):
    rows = await uploaded(request, form)
    writer = row_group and WriterProperties(max_row_group_size=row_group, compression="SNAPPY")
    await run_in_threadpool(
        write_deltalake, path_of(name), rows, mode="append", configuration=FEATURES, writer_properties=writer
    )
    return {}


@app.post("/{name}/upsert")
async def upsert(name: str, request: Request):
    return await run_in_threadpool(merge, name, await uploaded(request, "parquet"))


@app.get("/{name}/changes")
def changes(name: str, version: int):
    rows = pa.table(table_of(name).load_cdf(starting_version=version, ending_version=version).read_all())
    answer = io.BytesIO()
    pq.write_table(rows, answer)
    return Response(answer.getvalue(), media_type="application/vnd.apache.parquet")


@app.get("/{name}/summary")
def summary(name: str):
    sql = "SELECT count(*) AS n, sum(id) AS ids, sum(qty) AS quantities FROM t"
    result = pa.table(QueryBuilder().register("t", DeltaTable(path_of(name))).execute(sql).read_all())
    return [pc.cast(column, pa.string())[0].as_py() for column in result.columns]


@app.get("/{name}/open")
def open_cold(name: str):
    table = DeltaTable(path_of(name))
    return {"version": table.version(), "numFiles": table.get_add_actions().num_rows}


uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[2]), log_level="critical", backlog=4096, timeout_keep_alive=600)
