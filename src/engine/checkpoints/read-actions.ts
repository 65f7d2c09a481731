import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { DuckDBStructType } from '@duckdb/node-api';
import type { DuckDBType } from '@duckdb/node-api';
import type { AddFile, DeletionVector, PartitionValues, StringMap } from '../../delta/log/actions.ts';
import type { Session } from '../session.ts';
import { anyOf, identifier, LINES, literal, pathLiteral, structField } from '../sql-text.ts';
import { COLUMNS, FEATURE_MEMBERS } from './action-columns.ts';
import { statisticsJson } from './parsed-statistics.ts';

/** SQL for each member of an action that the checkpoint has. */
type Members = ReadonlyMap<string, string>;

/** This character is valid neither in a URI nor in JSON, so no path or statistics can hold it. */
const SEPARATOR = '\x1f';
const FIELDS_PER_ADD = 8;
const NO_PARTITIONS: PartitionValues = {};

/** A table may have very many files, so they are fetched as a few long strings and split, at a fifth of JSON's cost. */
export async function readAdds(session: Session, path: string): Promise<AddFile[]> {
  const members = (await actionsIn(session, path)).get('add');
  if (!members) return [];
  const member = (name: string): string => members.get(name) ?? 'NULL';
  const map = (name: string): string =>
    members.has(name) ? `if(cardinality(${member(name)}) > 0, to_json(${member(name)}), NULL)` : 'NULL';
  const text = (name: string, escape: string): string =>
    `if(contains(${member(name)}, chr(31)), replace(${member(name)}, chr(31), '${escape}'), ${member(name)})`;
  const extras = Object.keys(FEATURE_MEMBERS).filter((name) => members.has(name));
  const extrasJson = `to_json({${extras.map((name) => `${name}: ${member(name)}`).join(', ')}})`;
  const fields = [
    text('path', '%1F'),
    map('partitionValues'),
    member('size'),
    member('modificationTime'),
    text('stats', '\\u001f'),
    map('tags'),
    members.has('deletionVector')
      ? `if(${member('deletionVector')} IS NOT NULL, to_json(${member('deletionVector')}), NULL)`
      : 'NULL',
    extras.length > 0
      ? `if(${anyOf(extras.map((name) => `${member(name)} IS NOT NULL`))}, ${extrasJson}, NULL)`
      : 'NULL',
  ];
  const blocks = await session.values<string>(
    `SELECT string_agg(concat(${fields.join(', chr(31), ')}), chr(31) ORDER BY file_row_number) FROM ${fileAt(path)}
     WHERE ${isPresent(members)} GROUP BY file_row_number >> 12 ORDER BY file_row_number >> 12`,
  );
  return cutIntoAdds(blocks);
}

/** Every action but `add` and `remove`, as a line of JSON. */
export async function readOtherActions(session: Session, path: string): Promise<string[]> {
  const query = await linesQuery(session, path, (action) => action !== 'add' && action !== 'remove');
  return query ? session.values<string>(query) : [];
}

/** Writes the `remove` and `sidecar` actions to `target` as lines of JSON, and gives their number. */
export async function copyRemoves(session: Session, path: string, target: string): Promise<number> {
  const query = await linesQuery(session, path, (action) => action === 'remove' || action === 'sidecar');
  return query ? session.run(`COPY (${query}) TO ${literal(target)} (${LINES}, PRESERVE_ORDER false)`) : 0;
}

async function linesQuery(
  session: Session,
  path: string,
  isWanted: (action: string) => boolean,
): Promise<string | undefined> {
  const actions = [...(await actionsIn(session, path))].filter(([name]) => isWanted(name));
  if (actions.length === 0) return undefined;
  const cases = actions.map(([name, members]) => {
    const action = [...members].map(([member, value]) => `${literal(member)}: ${value}`).join(', ');
    return `WHEN ${isPresent(members)} THEN to_json({${literal(name)}: {${action}}})::VARCHAR`;
  });
  const isAny = actions.map(([, members]) => isPresent(members)).join(' OR ');
  return `SELECT CASE ${cases.join(' ')} END FROM ${fileAt(path)} WHERE ${isAny}`;
}

async function cutIntoAdds(blocks: readonly string[]): Promise<AddFile[]> {
  // Files of one partition share one object.
  const maps = new Map<string, StringMap>();
  const mapOf = (json: string): StringMap =>
    maps.get(json) ?? (maps.set(json, JSON.parse(json) as StringMap).get(json) as StringMap);
  const adds: AddFile[] = [];
  for (const block of blocks) {
    const fields = block.split(SEPARATOR);
    for (let at = 0; at < fields.length; at += FIELDS_PER_ADD) {
      const [partitionValues, tags, vector] = [fields[at + 1], fields[at + 5], fields[at + 6]];
      const add: AddFile = {
        path: fields[at] as string,
        partitionValues: partitionValues ? mapOf(partitionValues) : NO_PARTITIONS,
        size: Number(fields[at + 2]),
        modificationTime: Number(fields[at + 3]),
        dataChange: false,
        stats: fields[at + 4] || undefined,
        tags: tags ? mapOf(tags) : undefined,
        deletionVector: vector ? (JSON.parse(vector) as DeletionVector) : undefined,
      };
      const extras = fields[at + 7];
      adds.push(extras ? { ...add, ...(JSON.parse(extras) as Partial<AddFile>) } : add);
    }
    await yieldToOthers();
  }
  return adds;
}

function fileAt(path: string): string {
  return `read_parquet(${pathLiteral(path)}, hive_partitioning = false)`;
}

/** SQL for whether a row has an action. It tests the first member, since some writers fill absent actions with nulls or empty strings. */
function isPresent([first]: Members): string {
  return `CAST(${first?.[1]} AS VARCHAR) <> ''`;
}

async function actionsIn(session: Session, path: string): Promise<Map<string, Members>> {
  const actions = new Map<string, Members>();
  for (const { name, type } of await session.describe(`FROM ${fileAt(path)}`)) {
    const members =
      Object.hasOwn(COLUMNS, name) && type instanceof DuckDBStructType ? membersOf(name, type) : undefined;
    if (members?.size) actions.set(name, members);
  }
  return actions;
}

function membersOf(action: string, type: DuckDBStructType): Members {
  const value = (member: string): string => structField(identifier(action), member);
  const typeOf = (member: string): DuckDBType | undefined => type.entryTypes[type.entryNames.indexOf(member)];
  const members = new Map(
    Object.keys(COLUMNS[action] ?? {})
      .filter(typeOf)
      .map((member) => [member, value(member)]),
  );
  const parsed = action === 'add' && typeOf('stats_parsed');
  if (parsed)
    members.set(
      'stats',
      `coalesce(${members.get('stats') ?? 'NULL'}, ${statisticsJson(value('stats_parsed'), parsed)})`,
    );
  if (members.has('deletionVector')) {
    members.set(
      'deletionVector',
      `if(${structField(value('deletionVector'), 'storageType')} <> '', ${value('deletionVector')}, NULL)`,
    );
  }
  return members;
}
