import { pino } from 'pino';
import { LakeError } from './errors.ts';
import { helpText, readCommand } from './settings.ts';
import type { Settings } from './settings.ts';
import { formatLocation } from './storage/locations.ts';
import { errnoOf } from './storage/storage-errors.ts';
import { VERSION } from './version.ts';

export async function main(args: readonly string[]): Promise<void> {
  try {
    const command = readCommand(args, process.env);
    if (command.kind === 'serve') await serve(command.settings);
    else console.log(command.kind === 'help' ? helpText() : VERSION);
  } catch (error) {
    const isExpected = error instanceof LakeError || errnoOf(error) !== undefined;
    console.error('lakeport:', isExpected ? (error as Error).message : error);
    process.exitCode = 1;
  }
}

async function serve(settings: Settings): Promise<void> {
  // These are loaded only now, so that --help does not have to load DuckDB.
  const [{ buildApp, openLake }, { startWorkers }] = await Promise.all([import('./app.ts'), import('./workers.ts')]);
  const logger = pino({ level: settings.logLevel });
  const lake = await openLake(settings, logger);
  const app = await buildApp(lake, settings, logger);
  const workers = startWorkers(lake, app.streaming, settings);
  const shutDown = async (): Promise<void> => {
    await app.close();
    await workers.close();
    await lake.close();
  };
  try {
    await app.listen({
      host: settings.host,
      port: settings.port,
      backlog: 4096,
      listenTextResolver: (address) =>
        `Lakeport serves ${formatLocation(lake.store.root)} at ${address}; see ${address}/ui, or try ${address}/docs`,
    });
  } catch (error) {
    await shutDown();
    throw error;
  }
  let closing: Promise<void> | undefined;
  for (const signal of ['SIGTERM', 'SIGINT']) {
    // A signal may come twice, from the terminal and from npm, and must start only one shutdown.
    process.on(signal, () => {
      app.log.info({ signal }, 'finishing the requests in flight');
      closing ??= shutDown();
    });
  }
}
