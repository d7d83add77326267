/** The whole lines of a stream of text. Unlike `node:readline`, it reads no further than its own reader has got. */
export async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<string, undefined> {
  let start = '';
  for await (const chunk of chunks) {
    const lines = chunk.split('\n');
    lines[0] = start + lines[0];
    start = lines.pop() ?? '';
    yield* lines;
  }
}
