"""A local Spark session with Delta, tuned for tiny tables. Run as a script, it fetches Delta's jars."""

import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from delta import configure_spark_with_delta_pip
from pyspark.sql import SparkSession

IVY = Path(sys.prefix) / "ivy"

SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "2g",
    # Short jobs never repay the optimising compiler.
    "spark.driver.extraJavaOptions": "-Duser.timezone=UTC -XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    " -XX:ReservedCodeCacheSize=256m",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.shuffle.partitions": "1",
    "spark.default.parallelism": "1",
    "spark.sql.sources.parallelPartitionDiscovery.parallelism": "1",
    "spark.databricks.delta.snapshotPartitions": "1",
}

# For the benchmark: the optimising compiler, more memory, and every core at work.
LARGE_TABLE_SETTINGS = {
    "spark.driver.memory": "6g",
    "spark.driver.extraJavaOptions": "-Duser.timezone=UTC",
    "spark.master": "local[*]",
    "spark.sql.shuffle.partitions": str(2 * os.cpu_count()),
    "spark.default.parallelism": str(os.cpu_count()),
}


def local_builder(work_directory: str) -> SparkSession.Builder:
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable, TZ="UTC")
    time.tzset()
    return (
        SparkSession.builder.master("local[2]")
        .config(map=SETTINGS | (LARGE_TABLE_SETTINGS if "--large" in sys.argv else {}))
        .config(map=json.loads(os.environ.get("SPARK_SETTINGS", "{}")))
        .config("spark.sql.warehouse.dir", os.path.join(work_directory, "warehouse"))
        .config("spark.local.dir", work_directory)
    )


def start_session(work_directory: str) -> SparkSession:
    """Starts from the fetched jars, so it needs no network."""
    # Spark ships Delta's other dependencies, in versions that the fetched ones must not hide.
    jars = [str(jar) for group in ("io.delta", "io.unitycatalog") for jar in (IVY / "jars").glob(f"{group}_*.jar")]
    session = (
        local_builder(work_directory)
        .config("spark.driver.extraClassPath", os.pathsep.join(jars))
        .config("spark.sql.extensions", "io.delta.sql.DeltaSparkSessionExtension")
        .config("spark.sql.catalog.spark_catalog", "org.apache.spark.sql.delta.catalog.DeltaCatalog")
        .getOrCreate()
    )
    session.sparkContext.setLogLevel("OFF")
    return session


def fetch_jars() -> None:
    # Jars of an earlier version must not stay on the class path.
    shutil.rmtree(IVY / "jars", ignore_errors=True)
    with tempfile.TemporaryDirectory() as work_directory:
        builder = local_builder(work_directory).config("spark.jars.ivy", str(IVY))
        configure_spark_with_delta_pip(builder).getOrCreate().stop()


if __name__ == "__main__":
    fetch_jars()
