import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { TableDefinition } from '../../delta/definition.ts';
import { PROPERTIES } from '../../delta/properties.ts';
import { hasFeature } from '../../delta/protocol.ts';
import type { Session } from '../session.ts';
import { identifier, literal, pathLiteral, structField } from '../sql-text.ts';
import { COLUMNS } from './columns.ts';
import { parsedColumns } from './parsed-statistics.ts';

const V2_ONLY = ['sidecar', 'checkpointMetadata'];
/** Other requests get their turn between steps. */
const LINES_PER_STEP = 500;

/** Writes lines of JSON actions as a checkpoint's Parquet. */
export async function writeActions(
  session: Session,
  path: string,
  lines: Iterable<string>,
  definition: TableDefinition,
): Promise<void> {
  const spool = session.newScratchPath('ndjson');
  await pipeline(inSteps(lines), createWriteStream(spool));

  const actions = Object.entries(COLUMNS).filter(
    ([name]) => !V2_ONLY.includes(name) || hasFeature(definition.protocol, 'v2Checkpoint'),
  );
  const types = actions.map(([name, members]) => {
    const struct = Object.entries(members).map(([member, type]) => `${identifier(member)} ${type}`);
    return `${literal(name)}: ${literal(`STRUCT(${struct.join(', ')})`)}`;
  });
  const members = Object.keys(COLUMNS.add ?? {})
    .filter((member) => member !== 'stats' || definition.property(PROPERTIES.statsAsJson))
    .map((member) => `${literal(member)}: ${member === 'dataChange' ? 'false' : structField('"add"', member)}`);
  if (definition.property(PROPERTIES.statsAsStruct)) members.push(...parsedColumns('"add"', definition));
  await session.run(
    `COPY (SELECT * REPLACE (CASE WHEN "add" IS NOT NULL THEN {${members.join(', ')}} END AS "add")
           FROM read_json(${pathLiteral(spool)}, format = 'newline_delimited', columns = {${types.join(', ')}}, hive_partitioning = false))
     TO ${literal(path)} (FORMAT parquet, WRITE_BLOOM_FILTER false)`,
  );
}

function* inSteps(lines: Iterable<string>): Generator<string> {
  let step: string[] = [];
  for (const line of lines) {
    if (step.push(line) < LINES_PER_STEP) continue;
    yield `${step.join('\n')}\n`;
    step = [];
  }
  yield step.join('\n');
}
