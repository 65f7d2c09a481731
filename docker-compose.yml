# docker compose up                      one container, at http://localhost:8080
# docker compose --profile replicas up   a second replica, and a proxy over both at http://localhost:8081
# docker compose --profile spark up      a Spark master, two workers and a Connect server, for engine=spark

x-lakeport: &lakeport
  build: .
  environment:
    # The ports are published on loopback only. Set tokens before you publish them more widely.
    LAKEPORT_ALLOW_ANONYMOUS: 'true'
    LAKEPORT_TOKENS: ${LAKEPORT_TOKENS:-}
    # It is first looked up when work is sent there.
    LAKEPORT_SPARK_URL: ${LAKEPORT_SPARK_URL:-sc://spark-connect:15002}
    LAKEPORT_SPARK_THRESHOLD_BYTES: ${LAKEPORT_SPARK_THRESHOLD_BYTES:-}
  volumes:
    - data:/data
  # Longer than the 25 seconds that requests and jobs get to finish.
  stop_grace_period: 30s
  restart: unless-stopped

x-spark: &spark
  profiles: [spark]
  build:
    context: docker
    dockerfile: spark.Dockerfile
  init: true
  restart: unless-stopped
  # Lakeport goes first, as its image gives a new volume its owner.
  depends_on: [lakeport]
  volumes:
    - data:/data

services:
  lakeport:
    <<: *lakeport
    ports:
      - 127.0.0.1:8080:8080

  replica:
    <<: *lakeport
    profiles: [replicas]

  proxy:
    profiles: [replicas]
    image: nginx:1.28-alpine
    depends_on:
      lakeport: { condition: service_healthy }
      replica: { condition: service_healthy }
    ports:
      - 127.0.0.1:8081:8080
    volumes:
      - ./docker/nginx.conf:/etc/nginx/conf.d/default.conf:ro
    restart: unless-stopped

  spark-master:
    <<: *spark
    command: spark-class org.apache.spark.deploy.master.Master --host spark-master
    environment:
      SPARK_MASTER_OPTS: -Dspark.master.rest.enabled=false

  spark-worker:
    <<: *spark
    command: spark-class org.apache.spark.deploy.worker.Worker --memory 2g --work-dir /tmp/work spark://spark-master:7077
    deploy:
      replicas: 2

  spark-connect:
    <<: *spark
    command: >-
      spark-submit --class org.apache.spark.sql.connect.service.SparkConnectServer
      --master spark://spark-master:7077
      --conf spark.connect.grpc.binding.address=0.0.0.0
      --conf spark.driver.host=spark-connect
      --conf spark.driver.memory=2g
      --conf spark.executor.memory=2g
      --conf spark.sql.extensions=io.delta.sql.DeltaSparkSessionExtension
      --conf spark.sql.catalog.spark_catalog=org.apache.spark.sql.delta.catalog.DeltaCatalog
      spark-internal

volumes:
  data:
