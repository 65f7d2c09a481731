import type { Readable } from 'node:stream';
import type { FastifyRequest } from 'fastify';
import { hasCode, invalidRequest } from '../errors.ts';
import { receiveBody } from '../formats/body/body.ts';
import type { Body } from '../formats/body/body.ts';
import { earlyPattern } from '../formats/sources/early-pattern.ts';
import type { ReadOptions } from '../formats/sources/read-options.ts';
import type { EarlyPattern } from '../formats/text/arrival-check.ts';
import { openRows } from '../formats/sources/open-rows.ts';
import { parseOptionsJson } from '../formats/json/options-json.ts';
import type { App } from './app-types.ts';

/**
 * Receives every body in the same way, whatever its Content-Type says, because curl labels nearly anything as a form.
 */
export function addBodies(app: App): void {
  app.decorateRequest('content', null);
  app.decorateRequest('rowsBody', null);
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', async (request: FastifyRequest, stream: Readable): Promise<undefined> => {
    const {
      'content-type': contentType,
      'content-encoding': contentEncoding,
      'content-length': length,
    } = request.headers;
    const headers = { contentType, contentEncoding, contentLength: length === undefined ? undefined : Number(length) };
    const content = await receiveBody(stream, headers, app.lake, (lines) => patternFor(request, lines));
    request.content = content;
    request.exchange.atEnd(() => content.dispose());
    return undefined;
  });
}

/** The options are not yet validated. That is safe, as a pattern that comes out differently later is just not used. */
async function patternFor(request: FastifyRequest, lines: Body): Promise<EarlyPattern | undefined> {
  if (!request.routeOptions.config.body?.isCheckedOnArrival) return undefined;
  const { table } = request.params as { table: string };
  const { delimiter, dateFormat, decimalSeparator, nullValue } = request.query as ReadOptions;
  const head = await request.caller.lake.table(table).log.head();
  return earlyPattern(lines, { delimiter, dateFormat, decimalSeparator, nullValue }, head?.snapshot.definition.schema);
}

/** Gives the options that the request's body holds. For a body of rows, it also sets `request.rowsBody`. */
export async function optionsInBody(request: FastifyRequest): Promise<Record<string, unknown>> {
  const { content } = request;
  const { config, schema } = request.routeOptions;
  const { body } = config;
  if (body?.kind === 'rows') {
    if (!content)
      throw invalidRequest(
        'The body is empty. Send rows, or [] for none. If it was to come from a file, check its name.',
      );
    // These two are read from the URL before validation, because the body's options cannot be found without them.
    const { encoding, rowsAt } = request.query as { encoding?: unknown; rowsAt?: unknown };
    const { properties = {} } = (schema?.querystring ?? {}) as { properties?: object };
    request.rowsBody = await (body.open ?? openRows)(
      typeof encoding === 'string' ? content.inEncoding(encoding) : content,
      {
        hasRowsAt: rowsAt !== undefined,
        options: properties,
        refusesLoneObject: body.refusesLoneObject,
      },
    );
    return request.rowsBody.options;
  }
  if (!content?.size) return {};
  const text = await content.text();
  return body?.textOption !== undefined && !/^\s*\{/.test(text)
    ? { [body.textOption]: text }
    : parseObject(content, text, body?.examples['application/json']);
}

function parseObject({ mediaType }: Body, text: string, example: unknown = {}): Record<string, unknown> {
  const advice = `The body must be a JSON object of options, such as ${JSON.stringify(example)}.`;
  let options: unknown;
  try {
    options = parseOptionsJson(text);
  } catch (error) {
    throw hasCode(error, 'MALFORMED_INPUT') && !mediaType.endsWith('json') && !text.includes('{')
      ? invalidRequest(advice)
      : error;
  }
  if (typeof options !== 'object' || options === null || Array.isArray(options)) throw invalidRequest(advice);
  return options as Record<string, unknown>;
}
