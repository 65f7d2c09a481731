import type { Schema } from '../../delta/schema/schema.ts';
import type { Relation } from '../session.ts';
import { allOf, identifier, LINES, literal, selectList } from '../sql-text.ts';
import { layoutOptions } from '../write/parquet-options.ts';
import { rowTuple } from './json-tuples.ts';
import { objectJson, textSql } from './value-sql.ts';
import { hasVariants, withVariantsAs } from '../variant/variant-sql.ts';
import { losslessCast } from '../retype/lossless-cast.ts';

/** The ways in which the engine can write rows to a file. */
export type RowLayout =
  /** A line for each row: a JSON object in the API's spelling, and then `suffix`. */
  | { readonly kind: 'jsonObjects'; readonly suffix: string }
  /** A line for each row, for a program to encode further. `json-tuples.ts` describes it. */
  | { readonly kind: 'jsonTuples' }
  /** CSV with no header. A string that matches the regular expression `escapedText` gets an apostrophe before it. */
  | { readonly kind: 'csv'; readonly escapedText: string | undefined }
  | { readonly kind: 'parquet' };

/** The query and the options of the `COPY` statement that writes the rows in this layout. */
export function copyOf({ sql, schema, sizeInBytes }: Relation, layout: RowLayout): { query: string; options: string } {
  const select = (values: string): string => `SELECT ${values} FROM (${sql})`;
  switch (layout.kind) {
    case 'jsonObjects':
      return { query: select(objectJson(schema, identifier, layout.suffix)), options: LINES };
    case 'jsonTuples':
      return { query: select(rowTuple(schema)), options: LINES };
    case 'csv':
      return { query: select(csvCells(schema, layout.escapedText)), options: 'FORMAT csv, HEADER false' };
    case 'parquet':
      return {
        query: hasVariants(schema) ? select(variantsAsJson(schema)) : sql,
        options: ['FORMAT parquet', ...layoutOptions(sizeInBytes)].join(', '),
      };
  }
}

/** Few readers of Parquet know its variants, and all can take their JSON text. */
function variantsAsJson(schema: Schema): string {
  return schema
    .map(
      ({ name, type }) =>
        `${losslessCast(identifier(name), type, withVariantsAs(type, 'string'), [name])} AS ${identifier(name)}`,
    )
    .join(', ');
}

function csvCells(schema: Schema, escapedText: string | undefined): string {
  const allNull = allOf(schema.map(({ name }) => `${identifier(name)} IS NULL`));
  const marker = schema.find(({ type }) => type !== 'string' && type !== 'binary' && type !== 'void');
  const cells = schema.map((each) => {
    const text = textSql(identifier(each.name), each.type);
    // Readers skip a line of bare commas, so a row of nulls gets `""` in one column that is not text, where it is null too.
    if (each === marker) return `CASE WHEN ${allNull} THEN '' ELSE ${text} END`;
    if (each.type !== 'string' || escapedText === undefined) return text;
    return `CASE WHEN regexp_matches(${text}, ${literal(escapedText)}) THEN '''' || ${text} ELSE ${text} END`;
  });
  return selectList(cells);
}
