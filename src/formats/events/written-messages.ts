import { sameName } from '../../delta/schema/schema.ts';
import type { WrittenRows } from '../../engine/row-source.ts';
import type { JsonObject } from '../json/json-parser.ts';
import { keyText } from '../text/checked-rows.ts';
import { walkMessages } from './debezium-messages.ts';
import type { Messages } from './debezium-messages.ts';
import { sourceTable } from './source-positions.ts';

/** A small body's messages as they were written, unless one is a truncate, which is about every key, or none is a change. */
export async function writtenMessages(messages: Messages): Promise<Omit<WrittenRows, 'sourceOf'> | undefined> {
  const [texts, images, layouts]: [string[], JsonObject[], Set<string>] = [[], [], new Set()];
  let isOrdinary = true;
  await walkMessages(messages, {
    count: 0,
    pause: () => Promise.resolve(),
    parsed(message, _, text) {
      texts.push(text);
      if (message.kind !== 'change') return void (isOrdinary &&= message.kind !== 'foreign');
      const { event, schema } = message;
      const image = event.get(event.get('op') === 'd' ? 'before' : 'after');
      isOrdinary &&= event.get('op') !== 't' && image instanceof Map;
      if (image instanceof Map) images.push(image);
      layouts.add(JSON.stringify([sourceTable(event.get('source') as JsonObject), schema !== undefined]));
    },
  });
  const valuesOf = (column: string): string[] =>
    images.map((image) => keyText([...image].find(([name]) => sameName(name, column))?.[1] ?? null));
  return isOrdinary && images.length > 0 ? { texts, layout: [...layouts].sort().join(), valuesOf } : undefined;
}
