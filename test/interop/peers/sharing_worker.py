"""Runs commands against Delta Sharing's Python client."""

import delta_sharing
import pyarrow as pa

from worker import serve


def rows(frame) -> list:
    return pa.Table.from_pandas(frame, preserve_index=False).to_pylist()


if __name__ == "__main__":
    serve({"delta_sharing": delta_sharing, "rows": rows})
