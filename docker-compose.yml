# docker compose up                      one container, at http://localhost:8080
# docker compose --profile replicas up   a second replica, and a proxy over both at http://localhost:8081
# docker compose --profile spark up      a Spark master, two workers and a Connect server, for engine=spark
# docker compose --profile s3 up         an S3 server, and a second service that keeps its tables there, at http://localhost:8082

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

# The S3 server publishes no port, so only these containers can use its key.
x-s3-key: &s3-key
  AWS_ACCESS_KEY_ID: lakeport
  AWS_SECRET_ACCESS_KEY: only-for-trying-out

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

  s3:
    profiles: [s3]
    image: chrislusf/seaweedfs:4.18
    command: server -s3 -dir=/data -master.telemetry=false -master.volumeSizeLimitMB=1024
    environment: *s3-key
    volumes:
      - bucket:/data
    restart: unless-stopped

  s3-bucket:
    profiles: [s3]
    image: chrislusf/seaweedfs:4.18
    depends_on: [s3]
    entrypoint: [sh, -c]
    command:
      - >-
        until echo s3.bucket.list | weed shell -master=s3:9333 | grep -qw lake; do
        echo s3.bucket.create -name lake | weed shell -master=s3:9333; sleep 1; done

  on-s3:
    <<: *lakeport
    profiles: [s3]
    depends_on:
      s3-bucket: { condition: service_completed_successfully }
    environment:
      <<: *s3-key
      AWS_ENDPOINT_URL: http://s3:8333
      LAKEPORT_DATA_DIR: s3://lake/tables
      LAKEPORT_ALLOW_ANONYMOUS: 'true'
      LAKEPORT_TOKENS: ${LAKEPORT_TOKENS:-}
    volumes: []
    ports:
      - 127.0.0.1:8082:8080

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
  bucket:
