"""Writes a pandas frame to a Lakeport table, and reads one back."""

import datetime
import io
import json
import os
import urllib.error
import urllib.parse
import urllib.request
from decimal import Decimal

import pandas as pd

URL = os.environ.get("LAKEPORT_URL", "http://localhost:8080")
TOKEN = os.environ.get("LAKEPORT_TOKEN")


def call(path: str, options: dict, body: bytes | None = None) -> bytes:
    headers = {"Authorization": f"Bearer {TOKEN}"} if TOKEN else {}
    url = f"{URL}/v1/{path}?{urllib.parse.urlencode(options)}"
    try:
        with urllib.request.urlopen(urllib.request.Request(url, body, headers)) as answer:
            return answer.read()
    except urllib.error.HTTPError as error:
        raise RuntimeError(error.read().decode()) from None


def write_frame(table: str, frame: pd.DataFrame, how: str = "append", **options) -> dict:
    """`how` is append, overwrite or merge. The answer has the new version."""
    return json.loads(call(f"tables/{table}/{how}", options, frame.to_parquet(index=False)))


def read_frame(table: str, **options) -> pd.DataFrame:
    parquet = call(f"tables/{table}/rows", {**options, "format": "parquet"})
    # With NumPy's types, whole numbers beside a null would become floats, and large ones would lose digits.
    return pd.read_parquet(io.BytesIO(parquet), dtype_backend="pyarrow")


if __name__ == "__main__":
    readings = pd.DataFrame(
        {
            "meter": ["north", "south", "west"],
            "day": [datetime.date(2026, 3, 1)] * 3,
            "pulses": pd.array([9007199254740993, None, 12], dtype="Int64"),
            "cost": [Decimal("12.50"), Decimal("7.25"), Decimal("0.10")],
        }
    )
    commit = write_frame("readings", readings, "merge", keys="meter,day")
    print(f"Wrote version {commit['version']}.")
    print(read_frame("readings", where="cost > 1", orderBy="meter").to_csv(index=False), end="")
