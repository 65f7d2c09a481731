import type { Body } from '../body/body.ts';
import type { ArrivalCheck } from './arrival-check.ts';
import { decodeText, isUtf8Text } from './decode.ts';
import type { RowVisitor } from './row-walk.ts';
import type { TextWindow } from './text-window.ts';

/**
 * A body's text for a walk, without the runs of rows that matched the visitor's pattern on arrival. Those are only
 * counted. `isBetweenRows` judges the text that the walk has yet to read, since a run may begin inside a quoted cell.
 */
export function unmatchedText<Row>(
  body: Body,
  encoding: string | undefined,
  visitor: RowVisitor<Row> | undefined,
  isBetweenRows: (unread: string) => boolean,
): (window: TextWindow) => AsyncGenerator<string, void> {
  const { arrival, head, charset, isUtf8 } = body;
  if (!arrival || !visitor || visitor.matched || !isUtf8 || !isUtf8Text(body, encoding))
    return () => decodeText(body, encoding);
  return (window) => {
    const chunks = (): AsyncIterable<Buffer> => unmatched(body, arrival, visitor, () => isBetweenRows(window.unread));
    return decodeText({ head, charset, isUtf8, chunks }, encoding);
  };
}

async function* unmatched<Row>(
  body: Body,
  arrival: ArrivalCheck,
  visitor: RowVisitor<Row>,
  isBetweenRows: () => boolean,
): AsyncGenerator<Buffer> {
  const early = await arrival.pattern;
  let position = 0;
  for (const { start, end, rows } of early ? arrival.runs : []) {
    yield* body.chunks(position, start);
    const count = visitor.pattern?.source === early?.source && isBetweenRows() ? await rows : undefined;
    visitor.count += count ?? 0;
    position = count === undefined ? start : end;
  }
  yield* body.chunks(position);
}
