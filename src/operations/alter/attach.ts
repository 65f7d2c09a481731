import { isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { refusalOfFolder } from '../../delta/files/table-folder.ts';
import { attachedDirectory, readAttachment, writeAttachment } from '../../delta/log/attachment.ts';
import type { Attachment } from '../../delta/log/attachment.ts';
import { LOG_FOLDER } from '../../delta/log/log-files.ts';
import { LogReader } from '../../delta/log/log-reader.ts';
import { TableLog } from '../../delta/log/table-log.ts';
import { invalidRequest, LakeError } from '../../errors.ts';
import { formatLocation, isUrl, parseLocation } from '../../storage/locations.ts';
import { scopeOf } from '../access/scoped-lake.ts';
import { requireRole } from '../context.ts';
import type { Context } from '../context.ts';
import type { Lake, Table } from '../lake.ts';

export type AttachOptions = Pick<Attachment, 'location'> & Partial<Attachment>;

/** Gives a name to a Delta table outside the data directory. Says false if it was attached in this very way before. */
export async function attachTable(context: Context, name: string, options: AttachOptions): Promise<boolean> {
  requireRole(context, 'admin', 'attach a table');
  const { lake } = context;
  // Otherwise a token for some tables could give one of its own names to a table that is not meant for it.
  if (scopeOf(lake)) throw new LakeError('FORBIDDEN', 'It takes a token for every table to attach one.');
  const table = lake.table(name);
  const { writable = false, upkeep = false } = options;
  if (upkeep && !writable) throw invalidRequest('upkeep rewrites files, so it needs "writable": true.');
  const wanted = { location: await allowedLocation(lake, options.location), writable, upkeep };
  const { store, home } = table.log.reader;
  if (await isAttachedAs(table, wanted)) return false;

  await assertUsable(table, wanted);
  await table.log.head();
  const refusal = table.attachment ? undefined : await refusalOfFolder(table.log);
  if (refusal) throw refusal;
  if (await writeAttachment(store, home, wanted)) return true;
  if (await isAttachedAs(table, wanted)) return false;
  throw new LakeError('OVERLOADED', `Other requests are making and dropping "${name}". Try again.`);
}

async function allowedLocation({ storage: { allowed } }: Lake, given: string): Promise<string> {
  const location = pathOfFileUrl(given) ?? given;
  const isUnderstood = isUrl(location) ? /^(?:s3[an]?|az):/i.test(location) : isAbsolute(location);
  const path = isUnderstood ? await allowed.confineTable(parseLocation(location, 'location')) : undefined;
  if (path !== undefined) return formatLocation(path);
  throw new LakeError(
    'FORBIDDEN',
    allowed.isEmpty
      ? 'No table may be attached until the service is started with LAKEPORT_ALLOWED_LOCATIONS.'
      : 'That location is not allowed. It must be an absolute path, or an s3:// or az:// URL, that lies under one of ' +
          'LAKEPORT_ALLOWED_LOCATIONS with its links followed, and apart from the data directory.',
  );
}

/** `undefined` for any other text, and for a URL that stands for no path. */
function pathOfFileUrl(url: string): string | undefined {
  try {
    return url.startsWith('file:///') ? fileURLToPath(url) : undefined;
  } catch {
    return undefined;
  }
}

/** False if the name is free. It throws if the name stands for anything else. */
async function isAttachedAs({ name, log: { reader } }: Table, wanted: Attachment): Promise<boolean> {
  if ((await reader.listHome()).newest < 0) return false;
  const found = await readAttachment(reader.store, reader.home);
  if (found && isDeepStrictEqual(found, { ...wanted, tag: found.tag })) return true;
  const message = found
    ? `The table "${name}" is attached with another location or other options. Detach it first with DELETE, which deletes no data.`
    : `The table "${name}" exists. Attach the location under another name.`;
  throw new LakeError('DELTA_TABLE_ALREADY_EXISTS', message, { table: name });
}

async function assertUsable({ name, log: { reader } }: Table, attachment: Attachment): Promise<void> {
  const { store, codec } = reader;
  const directory = attachedDirectory(attachment);
  const head = await new TableLog(name, new LogReader(store, codec, directory)).head();
  if (!head) {
    const message = `There is no Delta table at ${attachment.location}. Give the folder that holds ${LOG_FOLDER}.`;
    throw new LakeError('DELTA_TABLE_NOT_FOUND', message, { table: name });
  }
  if (!attachment.writable) return;
  head.snapshot.definition.assertWritable();
  await store.probe(join(directory, LOG_FOLDER));
}
