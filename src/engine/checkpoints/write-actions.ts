import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { hasFeature } from '../../delta/metadata/protocol.ts';
import { localFiles } from '../../storage/scratch.ts';
import type { Session } from '../session.ts';
import { identifier, literal, pathLiteral, structField } from '../sql-text.ts';
import { COLUMNS, FEATURE_MEMBERS } from './action-columns.ts';
import { parsedColumns } from './parsed-statistics.ts';

const V2_ONLY = ['sidecar', 'checkpointMetadata'];
/** A row group is held in memory until it is full, with all of its many empty columns. */
const ROWS_PER_GROUP = 16_384;
/** The actions go to many short files, as DuckDB would fill tens of megabytes of buffers from one long one. */
const CHARACTERS_PER_SPOOL = 2 ** 20;

/** Writes lines of JSON actions as a checkpoint's Parquet. */
export async function writeActions(
  session: Session,
  path: string,
  text: AsyncIterable<string>,
  definition: TableDefinition,
): Promise<void> {
  const spools = await spoolInPieces(session, text);

  const actions = Object.entries(COLUMNS).filter(
    ([name]) => !V2_ONLY.includes(name) || hasFeature(definition.protocol, 'v2Checkpoint'),
  );
  const isKept = (member: string): boolean =>
    !FEATURE_MEMBERS[member] || hasFeature(definition.protocol, FEATURE_MEMBERS[member]);
  const types = actions.map(([name, members]) => {
    const struct = Object.entries(members)
      .filter(([member]) => isKept(member))
      .map(([member, type]) => `${identifier(member)} ${type}`);
    return `${literal(name)}: ${literal(`STRUCT(${struct.join(', ')})`)}`;
  });
  const members = Object.keys(COLUMNS.add ?? {})
    .filter(isKept)
    .filter((member) => member !== 'stats' || definition.property(PROPERTIES.statsAsJson))
    .map((member) => `${literal(member)}: ${member === 'dataChange' ? 'false' : structField('"add"', member)}`);
  if (definition.property(PROPERTIES.statsAsStruct)) members.push(...parsedColumns('"add"', definition));
  // DuckDB keeps order by holding rows in memory. Numbering them puts the work on one thread, which keeps it for free.
  await session.run(
    `COPY (SELECT * REPLACE (CASE WHEN "add" IS NOT NULL THEN {${members.join(', ')}} END AS "add")
           FROM read_json([${spools.map(pathLiteral).join(', ')}], format = 'newline_delimited', columns = {${types.join(', ')}}, hive_partitioning = false)
           QUALIFY row_number() OVER () > 0)
     TO ${literal(path)} (FORMAT parquet, WRITE_BLOOM_FILTER false, PRESERVE_ORDER false, ROW_GROUP_SIZE ${ROWS_PER_GROUP})`,
  );
}

/** Each part of `text` ends with a line break. */
async function spoolInPieces(session: Session, text: AsyncIterable<string>): Promise<string[]> {
  const spools: string[] = [];
  let room = 0;
  for await (const lines of text) {
    if (room <= 0) {
      spools.push(session.newScratchPath('ndjson'));
      room = CHARACTERS_PER_SPOOL;
    }
    room -= lines.length;
    await localFiles.append(spools.at(-1) as string, lines);
  }
  return spools;
}
