"""Answers JSON commands, one a line on stdin, until stdin ends."""

import base64
import datetime
import decimal
import json
import math
import os
import sys

# A peer's own printing, and that of a JVM which inherits stdout, must not mix with the answers.
ANSWERS = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)


def plain(value):
    """A value as Lakeport's JSON spells it, except that times have no `Z` and integers beyond 2^53 are strings."""
    if hasattr(value, "__fields__"):
        return {name: plain(item) for name, item in zip(value.__fields__, value)}
    if isinstance(value, dict):
        return {str(plain(key)): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, (bytes, bytearray)):
        return base64.b64encode(value).decode()
    if isinstance(value, decimal.Decimal):
        return format(value, "f")
    if isinstance(value, datetime.datetime):
        in_utc = value.astimezone(datetime.timezone.utc) if value.tzinfo else value
        return in_utc.replace(tzinfo=None).isoformat(timespec="microseconds")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, int) and abs(value) >= 2**53:
        return str(value)
    return value


def answer(names: dict, command: dict) -> dict:
    scope = {**names, **command["variables"]}
    try:
        exec(command["python"], scope)
        return {"result": plain(scope.get("result"))}
    # A Rust panic is no Exception.
    except BaseException as error:
        condition = error.getCondition() if hasattr(error, "getCondition") else None
        return {"error": {"condition": condition or type(error).__name__, "message": str(error)[:4000]}}


def serve(names: dict) -> None:
    """A command's code sees `names` and its own variables, and leaves its answer in `result`."""
    for line in sys.stdin:
        print(json.dumps(answer(names, json.loads(line))), file=ANSWERS, flush=True)
