// Changes to the OpenAPI document that make generated clients true and easy to use.
import { reference } from './openapi-schemas.ts';

type Node = Record<string, unknown>;

interface Document {
  paths?: object;
  components?: { schemas?: object };
}

interface Operation {
  requestBody?: { required?: boolean; content: Record<string, { schema: Node }> };
  responses: Record<string, { content?: Record<string, { schema: Node }> }>;
}

export function forGenerators<Spec extends Document>(given: Spec): Spec {
  // The document shares objects with the routes' own schemas, which must not change.
  const spec = JSON.parse(JSON.stringify(given)) as Spec;
  const operations = Object.values(spec.paths ?? {}).flatMap((methods: Record<string, Operation>) =>
    Object.values(methods),
  );
  for (const { requestBody, responses } of operations) {
    const options = requestBody?.content['application/json']?.schema;
    if (requestBody && options?.properties && !options.required) requestBody.required = false;
    // An answer with a title becomes a named type, which a program can pass around.
    for (const media of Object.values(responses).flatMap(({ content = {} }) => Object.values(content))) {
      const { title, description: _description, ...schema } = media.schema;
      if (typeof title !== 'string') continue;
      Object.assign(spec.components?.schemas ?? {}, { [title]: schema });
      media.schema = reference(title);
    }
  }
  openObjects(spec);
  return spec;
}

/** An object schema that lists no members allows any, but generators take it to allow none. */
function openObjects(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  const node = value as Node;
  if ([node.type].flat().includes('object') && !node.properties) node.additionalProperties ??= true;
  for (const member of Object.values(node)) openObjects(member);
}
