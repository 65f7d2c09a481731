import type { FastifyContextConfig, FastifySchema } from 'fastify';
import { IDEMPOTENCY_KEY_LIFETIME_MS } from '../delta/commit/idempotency.ts';
import { ROW_FORMATS } from '../formats/answers/encode-rows.ts';
import type { RowFormat } from '../formats/answers/encode-rows.ts';
import type { BodyKind } from './app-types.ts';
import { reference } from './openapi-schemas.ts';
import { PROBLEM_TYPE } from './problems.ts';
import { isStructure } from './validation.ts';
import type { OptionSchema } from './validation.ts';

const TEXT = { type: 'string' };
const BINARY = { type: 'string', format: 'binary' };

/** These options stand in for the rows of a JSON body, so they are not shown as URL parameters. */
const IN_PLACE_OF_ROWS = ['query', 'params'];

const IDEMPOTENCY_KEY = {
  type: 'string',
  minLength: 1,
  maxLength: 1024,
  description: `Makes a retry safe: for ${IDEMPOTENCY_KEY_LIFETIME_MS / 3_600_000} hours the same request with this key writes nothing more.`,
};

/**
 * Rewrites a route's schema for the OpenAPI document. A route declares all its options as one object, but a client
 * needs to see which go in the URL and which in the body.
 */
export function documentRoute(
  schema: FastifySchema | undefined,
  url: string,
  config: FastifyContextConfig,
): FastifySchema {
  if (!schema || !url.startsWith('/v1/')) return { security: url === '/metrics' ? undefined : [], ...schema };
  const { body, answersRows, commits } = config;
  const options = (schema.querystring ?? { type: 'object', properties: {} }) as OptionSchema;
  const problem = { content: { [PROBLEM_TYPE]: { schema: reference('Problem') } } };
  const response = schema.response as Record<string, unknown> | undefined;
  const headers = {
    ...(schema.headers as OptionSchema | undefined)?.properties,
    ...(commits ? { 'Idempotency-Key': IDEMPOTENCY_KEY } : {}),
  };
  return {
    ...schema,
    querystring: body?.kind === 'options' ? undefined : inUrl(options, body === undefined),
    headers: Object.keys(headers).length > 0 ? { type: 'object', properties: headers } : undefined,
    body: body && { content: bodyContent(body, options) },
    response: {
      ...response,
      ...(answersRows ? { 200: rowsResponse(answersRows, response?.[200]) } : {}),
      '4XX': { description: 'Refused, and nothing was changed.', ...problem },
      '5XX': { description: 'The service or its volume failed, or is overloaded.', ...problem },
    },
  };
}

function inUrl({ properties = {}, required }: OptionSchema, isOnlyPlace: boolean): object {
  const spelt = Object.entries(properties)
    .filter(([name]) => isOnlyPlace || !IN_PLACE_OF_ROWS.includes(name))
    .map(([name, option]) => {
      // A structure is documented as text, because Swagger UI would otherwise fill it with a sample and send that.
      const isJson = isStructure(option) || name === 'params';
      return [name, isJson ? { ...TEXT, description: `${option.description} As JSON.` } : option] as const;
    });
  return {
    type: 'object',
    properties: Object.fromEntries(spelt),
    required: isOnlyPlace ? required : undefined,
    style: 'form',
    explode: false,
  };
}

function bodyContent({ kind, textOption, examples }: BodyKind, options: OptionSchema): object {
  const rows = { type: 'array', items: { type: 'object' } };
  const envelope = { ...options, title: 'Rows with options', properties: { rows, ...options.properties } };
  const schemas: Record<string, object> =
    kind === 'options'
      ? { 'application/json': options, ...(textOption ? { 'text/plain': TEXT } : {}) }
      : {
          'application/json': { anyOf: [{ ...rows, title: 'Rows' }, envelope] },
          'application/x-ndjson': TEXT,
          'text/csv': TEXT,
          'text/tab-separated-values': TEXT,
          [ROW_FORMATS.parquet]: BINARY,
          [ROW_FORMATS.arrow]: BINARY,
          'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet': BINARY,
          'application/zip': BINARY,
          'multipart/form-data': { type: 'object', required: ['file'], properties: { file: BINARY } },
        };
  const entries = Object.entries(schemas).map(([type, schema]) => {
    return [type, { schema: type in examples ? { ...schema, examples: [examples[type]] } : schema }] as const;
  });
  return Object.fromEntries(entries);
}

/**
 * Documents an answer of rows in every format. `own` is the route's own 200 response, whose headers and content are
 * added.
 */
function rowsResponse(description: string, own: unknown): object {
  const formats = (Object.keys(ROW_FORMATS) as RowFormat[]).map((format) => {
    const schema = format === 'json' ? reference('Rows') : format === 'csv' || format === 'ndjson' ? TEXT : BINARY;
    return [ROW_FORMATS[format], { schema }] as const;
  });
  const { content, headers } = (own ?? {}) as { content?: object; headers?: object };
  const version = { type: 'integer', description: 'The version read or, for changes, the last one covered.' };
  return {
    description,
    headers: { 'Delta-Table-Version': version, ...headers },
    content: { ...Object.fromEntries(formats), ...content },
  };
}
