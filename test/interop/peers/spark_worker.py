"""Answers JSON commands, one a line on stdin, from one Spark session. It ends when stdin does."""

import base64
import datetime
import decimal
import json
import math
import os
import sys
import tempfile

from pyspark.sql import Row, SparkSession

from spark_session import start_session


def plain(value):
    """A value as Lakeport's JSON spells it, except that integers beyond 2^53 are strings."""
    if isinstance(value, Row):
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
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, int) and abs(value) >= 2**53:
        return str(value)
    return value


def run_sql(spark: SparkSession, sql: str):
    frame = spark.sql(sql)
    return {"schema": frame.schema.jsonValue()["fields"], "rows": plain(frame.collect())}


def run_python(spark: SparkSession, code: str, variables: dict):
    scope = {"spark": spark, **variables}
    exec(code, scope)
    return plain(scope.get("result"))


def answer(spark: SparkSession, command: dict) -> dict:
    try:
        if "sql" in command:
            return {"result": run_sql(spark, command["sql"])}
        return {"result": run_python(spark, command["python"], command["variables"])}
    except Exception as error:
        condition = error.getCondition() if hasattr(error, "getCondition") else None
        return {"error": {"condition": condition or type(error).__name__, "message": str(error)[:4000]}}


def main() -> None:
    # The JVM inherits stdout, and what it prints there must not mix with the answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    with tempfile.TemporaryDirectory(prefix="lakeport-spark-") as work_directory:
        os.chdir(work_directory)
        spark = start_session(work_directory)
        for line in sys.stdin:
            print(json.dumps(answer(spark, json.loads(line))), file=answers, flush=True)
        spark.stop()


if __name__ == "__main__":
    main()
