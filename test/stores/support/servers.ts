// Installs and starts the object stores that the tests and the benchmark use. They listen on loopback, with dummy keys.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { BlobServiceClient } from '@azure/storage-blob';

const [S3PROXY, AZURITE] = ['4.1.0', '3.35.0'];
const TOOLS = fileURLToPath(new URL('../../../.store-servers', import.meta.url));

// A developer's own credentials must not take the place of the dummy ones.
for (const name of ['AWS_SESSION_TOKEN', 'AWS_PROFILE']) delete process.env[name];
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

export const BUCKET = 'lake';
export const S3_KEY = { accessKeyId: 'DUMMYKEYID', secretAccessKey: 'dummy-secret-for-tests' };
export const AZURE_KEY = Buffer.from('dummy-secret-for-tests').toString('base64');

export interface StoreServer {
  readonly port: number;
  /** The URL of an empty bucket. */
  readonly bucket: string;
  /** The variables that lead to this server, or to a proxy before it. */
  env(port?: number): Record<string, string>;
  stop(): Promise<void>;
}

export function s3Env(port: number): Record<string, string> {
  return {
    AWS_ENDPOINT_URL: `http://127.0.0.1:${port}`,
    AWS_ENDPOINT_URL_S3: `http://127.0.0.1:${port}`,
    AWS_ACCESS_KEY_ID: S3_KEY.accessKeyId,
    AWS_SECRET_ACCESS_KEY: S3_KEY.secretAccessKey,
    AWS_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
}

export function s3Client(port: number): S3Client {
  return new S3Client({
    endpoint: `http://127.0.0.1:${port}`,
    region: 'us-east-1',
    credentials: S3_KEY,
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
  });
}

/** S3Proxy, or SeaweedFS if `SEAWEEDFS` has the path of its `weed` program. */
export async function startS3(): Promise<StoreServer> {
  const port = await freePort();
  const weed = process.env.SEAWEEDFS;
  const stop = await launch(
    (folder) => (weed ? seaweedCommand(weed, folder, port) : s3proxyCommand(folder, port)),
    () => s3Client(port).send(new CreateBucketCommand({ Bucket: BUCKET })),
  );
  return { port, bucket: `s3://${BUCKET}`, env: (at = port) => s3Env(at), stop };
}

export async function startAzure(): Promise<StoreServer> {
  const program = ensureAzurite();
  const port = await freePort();
  const connection = (at: number): string =>
    `DefaultEndpointsProtocol=http;AccountName=tests;AccountKey=${AZURE_KEY};BlobEndpoint=http://127.0.0.1:${at}/tests`;
  const client = BlobServiceClient.fromConnectionString(connection(port), { retryOptions: { maxTries: 1 } });
  const flags = ['--silent', '--disableTelemetry', '--skipApiVersionCheck', '--inMemoryPersistence'];
  const stop = await launch(
    () => [process.execPath, program, '--blobHost', '127.0.0.1', '--blobPort', String(port), ...flags],
    () => client.createContainer(BUCKET),
  );
  const env = (at = port): Record<string, string> => ({ AZURE_STORAGE_CONNECTION_STRING: connection(at) });
  return { port, bucket: `az://${BUCKET}`, env, stop };
}

function s3proxyCommand(folder: string, port: number): string[] {
  const jar = ensureS3Proxy();
  mkdirSync(join(folder, 'buckets'));
  const settings = [
    `s3proxy.endpoint=http://127.0.0.1:${port}`,
    's3proxy.authorization=aws-v2-or-v4',
    `s3proxy.identity=${S3_KEY.accessKeyId}`,
    `s3proxy.credential=${S3_KEY.secretAccessKey}`,
    'jclouds.provider=filesystem-nio2',
    `jclouds.filesystem.basedir=${join(folder, 'buckets')}`,
  ];
  writeFileSync(join(folder, 'settings'), settings.join('\n'));
  return [
    'java',
    '-XX:TieredStopAtLevel=1',
    '-DLOG_LEVEL=error',
    '-jar',
    jar,
    '--properties',
    join(folder, 'settings'),
  ];
}

async function seaweedCommand(weed: string, folder: string, port: number): Promise<string[]> {
  const credentials = [{ accessKey: S3_KEY.accessKeyId, secretKey: S3_KEY.secretAccessKey }];
  const identities = [{ name: 'tests', credentials, actions: ['Admin', 'Read', 'Write', 'List'] }];
  writeFileSync(join(folder, 's3.json'), JSON.stringify({ identities }));
  const ports = [`-s3.port=${port}`, '-s3.port.iceberg=0'];
  for (const name of ['master.port', 'volume.port', 'filer.port']) ports.push(`-${name}=${await freePort()}`);
  for (const name of ['master', 'volume', 'filer', 's3']) ports.push(`-${name}.port.grpc=${await freePort()}`);
  const flags = ['-ip=127.0.0.1', '-ip.bind=127.0.0.1', '-master.telemetry=false', '-master.volumeSizeLimitMB=1024'];
  return [weed, 'server', `-dir=${folder}`, '-s3', `-s3.config=${join(folder, 's3.json')}`, ...flags, ...ports];
}

export function ensureS3Proxy(): string {
  const jar = join(TOOLS, `s3proxy-${S3PROXY}-jar-with-dependencies.jar`);
  const artifact = `org.gaul:s3proxy:${S3PROXY}:jar:jar-with-dependencies`;
  if (!existsSync(jar))
    install('mvn', ['-q', 'dependency:copy', `-Dartifact=${artifact}`, `-DoutputDirectory=${TOOLS}`]);
  return jar;
}

export function ensureAzurite(): string {
  const prefix = join(TOOLS, `azurite-${AZURITE}`);
  const program = join(prefix, 'node_modules/azurite/dist/src/blob/main.js');
  if (!existsSync(program)) install('npm', ['install', '--prefix', prefix, '--ignore-scripts', `azurite@${AZURITE}`]);
  return program;
}

function install(program: string, args: string[]): void {
  mkdirSync(TOOLS, { recursive: true });
  execFileSync(program, args, { cwd: TOOLS, stdio: ['ignore', 'ignore', 'inherit'] });
}

/** Starts a server in a folder of its own, and tries `prepare` until it succeeds. Gives the way to stop it. */
async function launch(
  command: (folder: string) => string[] | Promise<string[]>,
  prepare: () => Promise<unknown>,
): Promise<() => Promise<void>> {
  const folder = mkdtempSync(join(tmpdir(), 'lakeport-store-'));
  const [program = '', ...args] = await command(folder);
  // Java reads the names of files by the locale.
  const env = { ...process.env, LC_ALL: 'C.UTF-8', AZURITE_ACCOUNTS: `tests:${AZURE_KEY}` };
  const child = spawn(program, args, { cwd: folder, env, stdio: 'ignore' });
  const exited = once(child, 'exit');
  const end = (): void => {
    child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  process.on('exit', end);
  for (let tries = 0; ; tries++) {
    try {
      await prepare();
      break;
    } catch (error) {
      if (child.exitCode !== null || tries === 400) throw new Error(`${program} did not start`, { cause: error });
      await sleep(250);
    }
  }
  return async () => {
    end();
    await exited;
  };
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
