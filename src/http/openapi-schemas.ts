import { ERROR_STATUS } from '../errors.ts';

export function reference(name: string): { $ref: string } {
  return { $ref: `#/components/schemas/${name}` };
}

/** Schemas that are only for the documentation, since these answers never pass through a route's serializer. */
export const SHARED_SCHEMAS = {
  Problem: {
    type: 'object',
    required: ['status', 'code', 'detail'],
    additionalProperties: true,
    examples: [
      { status: 404, code: 'DELTA_VERSION_NOT_FOUND', detail: 'There is no version 9. The newest is 4.', version: 9 },
    ],
    properties: {
      type: { type: 'string' },
      title: { type: 'string' },
      status: { type: 'integer' },
      code: { type: 'string', enum: Object.keys(ERROR_STATUS) },
      detail: { type: 'string', description: 'What is wrong, where, and what to do.' },
      row: { type: 'integer', description: 'Counted from 1.' },
      column: { type: 'string' },
      position: { type: 'integer', description: 'The character in the SQL, counted from 1.' },
      line: { type: 'integer' },
      table: { type: 'string' },
      version: { type: 'integer' },
      requestId: { type: 'string' },
    },
  },
  Rows: {
    type: 'object',
    required: ['schema', 'rows'],
    properties: {
      version: { type: 'integer' },
      schema: {
        type: 'array',
        items: {
          type: 'object',
          required: ['name', 'type', 'nullable'],
          properties: { name: { type: 'string' }, type: { type: 'string' }, nullable: { type: 'boolean' } },
        },
      },
      rows: { type: 'array', items: { type: 'object' } },
    },
  },
};
