import { Ajv } from 'ajv';
import type { ErrorObject } from 'ajv';
import { closest, distance } from 'fastest-levenshtein';
import type { FastifyRequest } from 'fastify';
import { hasCode, invalidRequest, listNames } from '../errors.ts';
import type { LakeError } from '../errors.ts';
import { IF_NO_ENVELOPE } from '../formats/json/envelope.ts';
import { parseOptionsJson } from '../formats/json/options-json.ts';
import type { App } from './app-types.ts';
import { optionsInBody } from './bodies.ts';
import { isApiRoute, isSharingRoute } from './lifecycle.ts';

/** The part of JSON Schema that decides how an option is spelt in a URL. */
export interface OptionSchema {
  readonly type?: string | readonly string[];
  readonly description?: string;
  readonly items?: OptionSchema;
  readonly properties?: Readonly<Record<string, OptionSchema>>;
  readonly required?: readonly string[];
  readonly anyOf?: readonly OptionSchema[];
}

/** Gathers a request's options from its URL and its body into `request.query`, which the route's schema then validates. */
export function addValidation(app: App): void {
  // Nothing is coerced, defaulted or removed: an option is as the schema says, or refused.
  const ajv = new Ajv({ allowUnionTypes: true, verbose: true, strictTypes: false });
  app.setValidatorCompiler(({ schema }) => {
    const validate = ajv.compile(schema);
    return (data: unknown) => validate(data) || { error: explain(validate.errors?.at(-1) as ErrorObject) };
  });

  app.addHook('preValidation', async (request) => {
    if (isApiRoute(request)) request.query = gather(request, await optionsInBody(request));
  });
}

/** Whether the option must be written as JSON in a URL. A list of strings need not be, as commas can part it. */
export function isStructure({ type, items }: OptionSchema): boolean {
  return type === 'object' || (type === 'array' && items?.type !== 'string');
}

function gather(request: FastifyRequest, fromBody: Record<string, unknown>): Record<string, unknown> {
  const { properties = {} } = (request.routeOptions.schema?.querystring ?? {}) as OptionSchema;
  const schemaOf = (name: string): OptionSchema => {
    if (!Object.hasOwn(properties, name)) throw unknownOption(name, Object.keys(properties));
    return properties[name] as OptionSchema;
  };
  // Delta Sharing gains options over time, which a server passes over. Its clients may send null for one that is not set.
  const entriesOf = <Value>(given: Record<string, Value>): [string, Value][] =>
    Object.entries(given).filter(
      ([name, value]) => (value !== null && Object.hasOwn(properties, name)) || !isSharingRoute(request),
    );
  const options: Record<string, unknown> = {};
  for (const [name, given] of entriesOf(request.query as Record<string, string | string[]>)) {
    const schema = schemaOf(name);
    const isList = schema.type === 'array' && !isStructure(schema);
    const isTextOrList = schema.anyOf?.some(({ items }) => items?.type === 'string');
    if ((Array.isArray(given) && !isList && !isTextOrList) || Object.hasOwn(fromBody, name))
      throw invalidRequest(`The option ${name} is given twice.`);
    options[name] = Array.isArray(given) && isTextOrList ? given : fromText(name, [given].flat().join(','), schema);
  }
  for (const [name, value] of entriesOf(fromBody)) {
    if (request.rowsBody && !Object.hasOwn(properties, name)) {
      throw invalidRequest(`${unknownOption(name, Object.keys(properties)).message} ${IF_NO_ENVELOPE}`);
    }
    const schema = schemaOf(name);
    options[name] = typeof value === 'string' && schema.type === 'array' ? fromText(name, value, schema) : value;
  }
  return options;
}

/**
 * Converts an option's text to the type in its schema. Text that does not convert is left as it is, for validation to
 * refuse.
 */
function fromText(name: string, text: string, schema: OptionSchema): unknown {
  const types = [schema, ...(schema.anyOf ?? [])].flatMap(({ type }) => type ?? []);
  // Where an option takes either one text or a list, the operation splits the text, because a name may contain a comma.
  if (types.includes('array') && types.includes('string') && !/^\[\s*"/.test(text)) return text;
  if (isStructure(schema) || (types.includes('array') && text.startsWith('['))) {
    try {
      return parseOptionsJson(text);
    } catch (error) {
      throw hasCode(error, 'MALFORMED_INPUT')
        ? invalidRequest(`The option ${name} must be JSON. ${error.message}`)
        : error;
    }
  }
  if (types.includes('array')) return text === '' ? [] : text.split(',').map((item) => item.trim());
  if (schema.type === 'boolean' && /^(?:true|false|)$/i.test(text)) return text.toLowerCase() !== 'false';
  if (types.includes('number') && /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(text)) return Number(text);
  return types.includes('integer') && /^-?\d+$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : text;
}

function unknownOption(name: string, known: readonly string[], within = ''): LakeError {
  const nearest = known.length > 0 ? closest(name.slice(0, 100), known) : '';
  const isNear = nearest !== '' && distance(name.slice(0, 100).toLowerCase(), nearest.toLowerCase()) <= 2;
  const hint = isNear
    ? `Did you mean "${nearest}"?`
    : known.length > 0
      ? `There are ${listNames(known, 40)}.`
      : 'This route takes none.';
  return invalidRequest(`${JSON.stringify(name.slice(0, 100))} is not an option${within && ` of ${within}`}. ${hint}`);
}

function explain({ keyword, instancePath, params, message, parentSchema, data }: ErrorObject): LakeError {
  const path = instancePath
    .slice(1)
    .replaceAll(/\/(\d+)/g, '[$1]')
    .replaceAll('/', '.');
  const schema = parentSchema as OptionSchema;
  if (keyword === 'additionalProperties')
    return unknownOption(String(params.additionalProperty), Object.keys(schema.properties ?? {}), path);
  if (keyword === 'required') {
    const name = String(params.missingProperty);
    return invalidRequest(
      `${path ? `${path}.` : ''}${name} is required. ${schema.properties?.[name]?.description ?? ''}`.trim(),
    );
  }
  const rule =
    keyword === 'enum'
      ? `must be one of ${listNames(params.allowedValues as string[])}`
      : ['pattern', 'anyOf'].includes(keyword)
        ? 'is not valid'
        : message;
  const hint = rule === 'is not valid' && schema.description ? ` ${schema.description}` : '';
  return invalidRequest(`${path} ${rule}: it is ${JSON.stringify(data)?.slice(0, 140)}.${hint}`);
}
