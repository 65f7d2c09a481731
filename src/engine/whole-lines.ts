import { StringDecoder } from 'node:string_decoder';

/** The text of a `COPY` with `LINES`, in runs of whole lines. Each run lacks its last line break. */
export async function* wholeLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const decoder = new StringDecoder();
  let pending = '';
  for await (const chunk of chunks) {
    const text = decoder.write(chunk);
    const end = text.lastIndexOf('\n');
    if (end >= 0) yield pending + text.slice(0, end);
    pending = end >= 0 ? text.slice(end + 1) : pending + text;
  }
}
