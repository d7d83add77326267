/** Frees bytes at once. Left to the garbage collector, buffers pile up to hundreds of MB. Node 20 cannot do this. */
export function release({ buffer, length }: Uint8Array): void {
  const ownsBuffer = length === buffer.byteLength;
  try {
    if (ownsBuffer) (buffer as { transfer?: (length: number) => unknown }).transfer?.(0);
  } catch {
    // Node keeps some buffers for itself, and those stay with the garbage collector.
  }
}
