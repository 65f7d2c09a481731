import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox';
import type {
  FastifyBaseLogger,
  FastifyInstance,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify';
import type { Registry } from 'prom-client';
import type { Body } from '../formats/body/body.ts';
import type { RowsBody, RowsRequest } from '../formats/sources/open-rows.ts';
import type { Lake } from '../operations/lake.ts';
import type { Settings } from '../settings.ts';
import type { Exchange } from './exchange.ts';
import type { Caller } from './tokens.ts';

export type App = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  TypeBoxTypeProvider
>;

/** What a route takes as its body. Options in a body join those in the query string, and are validated with them. */
export interface BodyKind {
  /** `rows` are in any format, or in an envelope with options; `options` are a JSON object. */
  readonly kind: 'rows' | 'options';
  /** With the kind `options`, a body that is not a JSON object is taken as the value of this option. */
  readonly textOption?: string;
  /** With the kind `rows`, a body that is one JSON object is refused, and not taken as a row. */
  readonly refusesLoneObject?: boolean;
  /** With the kind `rows`, a large body is matched against the table's columns while it arrives. */
  readonly isCheckedOnArrival?: boolean;
  /** With the kind `rows`, takes the place of `openRows`. */
  readonly open?: (body: Body, request: RowsRequest) => Promise<RowsBody>;
  /** Example bodies for Swagger UI, by content type. */
  readonly examples: Readonly<Record<string, unknown>>;
}

declare module 'fastify' {
  interface FastifyInstance {
    readonly lake: Lake;
    readonly settings: Settings;
    readonly metrics: Registry;
    /** Aborted when the service starts to shut down. */
    readonly stopping: AbortSignal;
  }

  interface FastifyRequest {
    /** Set on the routes that need a token. */
    caller: Caller;
    exchange: Exchange;
    /** Caches the answer of `isApiRoute`. Call that instead of reading this. */
    isApi: boolean | undefined;
    /** The body as it was received, or null if there was none. */
    content: Body | null;
    /** The body opened as rows, on a route that takes them. */
    rowsBody: RowsBody | null;
  }

  interface FastifyContextConfig {
    body?: BodyKind;
    /** Set on a route that answers with rows, in any format. The text describes them in the OpenAPI document. */
    answersRows?: string;
    /** Set on a route that may commit. It then takes an Idempotency-Key, and can run as a job. */
    commits?: boolean;
    /** Set on a route that checks a signature in its URL, and takes no token. */
    isSigned?: boolean;
  }
}
