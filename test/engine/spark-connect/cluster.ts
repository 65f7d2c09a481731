import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ensureSpark } from '../../interop/peers/environment.ts';

const LOOPBACK = '127.0.0.1';
/** Short jobs never repay the optimising compiler. */
const JAVA_OPTIONS = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:ReservedCodeCacheSize=256m';

/** A port on loopback that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address() as { port: number };
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A standalone Spark master, two workers and a Connect server, each a process of its own on loopback. */
export function startCluster(token: string) {
  return startSpark(token, false);
}

/** A Connect server that does the work itself on every core. On one machine that is Spark's best form for large tables. */
export function startLocalServer() {
  return startSpark(undefined, true);
}

async function startSpark(token: string | undefined, isLocal: boolean) {
  const venv = join(await ensureSpark(), '../..');
  const [python = ''] = readdirSync(join(venv, 'lib'));
  const home = join(venv, 'lib', python, 'site-packages/pyspark');
  const jars = readdirSync(join(venv, 'ivy/jars')).filter((name) => /^io\.(delta|unitycatalog)_/.test(name));
  const classPath = jars.map((name) => join(venv, 'ivy/jars', name)).join(delimiter);
  const folder = mkdtempSync(join(tmpdir(), 'lakeport-spark-'));
  const env = {
    ...process.env,
    SPARK_HOME: home,
    SPARK_SCALA_VERSION: '2.13',
    SPARK_LOCAL_IP: LOOPBACK,
    SPARK_LOCAL_DIRS: folder,
    SPARK_DAEMON_JAVA_OPTS: isLocal ? '' : `${JAVA_OPTIONS} -Dspark.master.rest.enabled=false`,
    SPARK_CONNECT_AUTHENTICATE_TOKEN: token,
    // Not UTC, to show that no result depends on the cluster's zone.
    TZ: 'Asia/Kolkata',
  };

  const running = new Map();
  const logOf = (name: string) => readFileSync(join(folder, `${name}.log`), 'utf8');
  function launch(name: string, program: string, args: string[]) {
    const log = openSync(join(folder, `${name}.log`), 'w');
    // In a process group of its own, so that a worker's executors end with it.
    const child = spawn(join(home, 'bin', program), args, {
      env,
      cwd: folder,
      detached: true,
      stdio: ['ignore', log, log],
    });
    closeSync(log);
    running.set(name, { child, exited: once(child, 'exit') });
  }
  async function kill(name: string) {
    const { child, exited } = running.get(name);
    running.delete(name);
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGKILL');
    await exited;
  }
  const stop = () => Promise.all([...running.keys()].map(kill));
  process.once('exit', () => {
    void stop();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

  async function logged(name: string, pattern: RegExp) {
    for (let tries = 0; !pattern.test(logOf(name)); tries++) {
      if (tries > 1200 || running.get(name).child.exitCode !== null) {
        await stop();
        throw new Error(`Spark's ${name} did not start:\n${logOf(name).slice(-3000)}`);
      }
      await sleep(250);
    }
  }

  const [masterPort, connectPort] = [await freePort(), await freePort()];
  const master = isLocal ? 'local[*]' : `spark://${LOOPBACK}:${masterPort}`;
  if (!isLocal) {
    const listen = ['--host', LOOPBACK, '--webui-port', '0'];
    launch('master', 'spark-class', ['org.apache.spark.deploy.master.Master', ...listen, '--port', `${masterPort}`]);
    await logged('master', /New state: ALIVE/);
    for (const name of ['worker1', 'worker2']) {
      const size = ['--cores', '1', '--memory', '1g', '--work-dir', join(folder, name)];
      launch(name, 'spark-class', ['org.apache.spark.deploy.worker.Worker', ...listen, ...size, master]);
    }
  }
  const settings = {
    'spark.connect.grpc.binding.address': LOOPBACK,
    'spark.connect.grpc.binding.port': connectPort,
    'spark.connect.progress.reportInterval': '200ms',
    'spark.driver.host': LOOPBACK,
    'spark.driver.bindAddress': LOOPBACK,
    'spark.driver.memory': '2g',
    'spark.driver.extraClassPath': classPath,
    'spark.driver.extraJavaOptions': JAVA_OPTIONS,
    'spark.executor.memory': '1g',
    'spark.executor.extraClassPath': classPath,
    'spark.executor.extraJavaOptions': JAVA_OPTIONS,
    'spark.ui.enabled': false,
    'spark.sql.extensions': 'io.delta.sql.DeltaSparkSessionExtension',
    'spark.sql.catalog.spark_catalog': 'org.apache.spark.sql.delta.catalog.DeltaCatalog',
    'spark.sql.adaptive.enabled': false,
    'spark.sql.codegen.cache.maxEntries': 2000,
    'spark.sql.shuffle.partitions': 2,
    'spark.databricks.delta.snapshotPartitions': 1,
    ...(isLocal && {
      'spark.driver.memory': '10g',
      'spark.driver.extraJavaOptions': '-XX:+UseParallelGC',
      'spark.sql.adaptive.enabled': true,
      'spark.sql.shuffle.partitions': 16,
    }),
  };
  launch('connect', 'spark-submit', [
    '--class',
    'org.apache.spark.sql.connect.service.SparkConnectServer',
    '--master',
    master,
    ...Object.entries(settings).flatMap(([name, value]) => ['--conf', `${name}=${value}`]),
    'spark-internal',
  ]);
  await logged('connect', /Spark Connect server started/);
  if (!isLocal) await logged('master', /(Launching executor[^]*){2}/);
  return { url: `sc://${LOOPBACK}:${connectPort}`, folder, logOf, kill, stop };
}
