import { LakeError } from './errors.ts';
import { helpText, readCommand } from './settings.ts';
import type { Settings } from './settings.ts';
import { errnoOf } from './storage/file-system.ts';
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
  // Loaded only now, so that --help needs no engine.
  const { buildApp } = await import('./app.ts');
  const app = await buildApp(settings);
  try {
    await app.listen({
      host: settings.host,
      port: settings.port,
      backlog: 4096,
      listenTextResolver: (address) => `Lakeport serves ${app.lake.volume.root} at ${address}; try ${address}/docs`,
    });
  } catch (error) {
    await app.close();
    throw error;
  }
  let closing: Promise<void> | undefined;
  for (const signal of ['SIGTERM', 'SIGINT']) {
    // It may come twice, from the terminal and from npm.
    process.on(signal, () => {
      app.log.info({ signal }, 'finishing the requests in flight');
      closing ??= app.close();
    });
  }
}
