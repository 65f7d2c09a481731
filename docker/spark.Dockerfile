# Spark with Delta, from the packages that `npm run test:spark` runs.
FROM python:3.11-slim-bookworm

RUN apt-get update \
  && apt-get install --yes --no-install-recommends openjdk-17-jre-headless procps \
  && rm -rf /var/lib/apt/lists/*
RUN pip install --no-cache-dir pyspark==4.2.0 delta-spark==4.4.1

ENV SPARK_HOME=/usr/local/lib/python3.11/site-packages/pyspark SPARK_SCALA_VERSION=2.13

# Spark ships Delta's other dependencies itself.
RUN python -c "import delta, pyspark.sql as sql; \
delta.configure_spark_with_delta_pip(sql.SparkSession.builder.config('spark.jars.ivy', '/tmp/ivy')).getOrCreate().stop()" \
  && cp /tmp/ivy/jars/io.delta_*.jar /tmp/ivy/jars/io.unitycatalog_*.jar "$SPARK_HOME/jars/" \
  && rm -rf /tmp/ivy

# The user id that Lakeport's image has, as each moves or removes files that the other wrote.
RUN useradd --create-home --uid 1000 spark
USER spark
WORKDIR /home/spark
