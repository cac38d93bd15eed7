const AT_ONCE = 32;

/** Maps in order, several items at a time: one by one is slow on S3, and all at once runs out of descriptors. */
export async function mapInBatches<T, R>(items: readonly T[], map: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (let at = 0; at < items.length; at += AT_ONCE)
    results.push(...(await Promise.all(items.slice(at, at + AT_ONCE).map((item) => map(item)))));
  return results;
}
