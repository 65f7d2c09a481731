"""Runs commands against one Spark session."""

import os
import tempfile

from spark_session import start_session
from worker import serve

if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="lakeport-spark-") as work_directory:
        os.chdir(work_directory)
        spark = start_session(work_directory)
        serve({"spark": spark})
        spark.stop()
