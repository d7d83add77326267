/** Like `Promise.all` over `items.map(work)`, but with at most `limit` items under way at once. */
export async function mapWithLimit<T, R>(
  items: readonly T[],
  limit: number,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  // The workers share one iterator, so each item goes to exactly one of them.
  const entries = items.entries();
  const runWorker = async () => {
    for (const [index, item] of entries) results[index] = await work(item);
  };
  await Promise.all(Array.from({ length: limit }, runWorker));
  return results;
}
