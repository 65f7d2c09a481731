import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const PEERS_DIRECTORY = fileURLToPath(new URL('.', import.meta.url));

const VENV = join(PEERS_DIRECTORY, '../../../.venv-interop');
const PYTHON = join(VENV, 'bin', 'python');
const REQUIREMENTS = join(PEERS_DIRECTORY, 'requirements.txt');
const SHARING_REQUIREMENTS = join(PEERS_DIRECTORY, 'sharing-requirements.txt');
const DEBEZIUM_POM = join(PEERS_DIRECTORY, '../debezium/pom.xml');
const JAVA = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java';
const ABANDONED_LOCK_MS = 20 * 60_000;

/** The path of a Python that has delta-rs and pyarrow, installed on first use. It needs no Java. */
export async function ensurePython(): Promise<string> {
  await once('python', REQUIREMENTS, () => {
    run(process.env.PYTHON ?? 'python3', ['-m', 'venv', VENV]);
    run(PYTHON, ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '-r', REQUIREMENTS]);
  });
  return PYTHON;
}

/** The same Python, with the jars that Spark needs for Delta fetched into its folder. */
export async function ensureSpark(): Promise<string> {
  if (!hasJava()) throw new Error('Spark needs Java 17 or later, on the PATH or in JAVA_HOME.');
  await ensurePython();
  await once('jars', REQUIREMENTS, () => run(PYTHON, [join(PEERS_DIRECTORY, 'spark_session.py')]));
  return PYTHON;
}

/** A Python with Delta Sharing's client, which needs an older pandas than the other peers have. */
export async function ensureSharingClient(): Promise<string> {
  const python = join(VENV, 'sharing', 'bin', 'python');
  await once('sharing', SHARING_REQUIREMENTS, () => {
    run(process.env.PYTHON ?? 'python3', ['-m', 'venv', join(VENV, 'sharing')]);
    run(python, ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '-r', SHARING_REQUIREMENTS]);
  });
  return python;
}

/** The command that starts a Java with Debezium's jars, which Maven fetches on first use. */
export async function ensureDebezium(): Promise<[string, ...string[]]> {
  if (spawnSync('mvn', ['--version']).status !== 0) throw new Error('Debezium needs Maven and a JDK, 17 or later.');
  const jars = join(VENV, 'debezium');
  await once('debezium', DEBEZIUM_POM, () => {
    // Jars of an earlier version must not stay on the class path.
    rmSync(jars, { recursive: true, force: true });
    run('mvn', ['-B', '-q', '-f', DEBEZIUM_POM, 'dependency:copy-dependencies', `-DoutputDirectory=${jars}`]);
  });
  return [JAVA, '-cp', join(jars, '*')];
}

export function hasJava(): boolean {
  return spawnSync(JAVA, ['-version']).status === 0;
}

/** Does a step unless it was done for these requirements. Test files run side by side, so they take turns. */
async function once(step: string, requirements: string, perform: () => void): Promise<void> {
  const stamp = join(VENV, `${step}.done`);
  const wanted = readFileSync(requirements, 'utf8');
  const isDone = (): boolean => existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted;
  if (isDone()) return;

  const lock = join(VENV, 'setup.lock');
  mkdirSync(VENV, { recursive: true });
  while (!tryLock(lock)) await sleep(500);
  try {
    if (isDone()) return;
    perform();
    writeFileSync(stamp, wanted);
  } finally {
    rmSync(lock, { force: true });
  }
}

function tryLock(lock: string): boolean {
  try {
    writeFileSync(lock, '', { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    const takenAt = statSync(lock, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - takenAt > ABANDONED_LOCK_MS) rmSync(lock, { force: true });
    return false;
  }
}

/** A failure's message has the command's own output. */
function run(command: string, args: string[]): void {
  execFileSync(command, args, { stdio: ['ignore', 'pipe', 'pipe'], maxBuffer: 2 ** 26 });
}
