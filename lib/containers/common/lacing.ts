// Several packets in one block of bytes, as Matroska stores them, and as it and MP4 store Vorbis's three headers.

/** Cuts what follows `at` into packets of these sizes, and one more of the rest. Undefined if they do not fit. */
export function cutInto(bytes: Buffer, at: number, sizes: readonly number[]): Buffer[] | undefined {
  const packets = sizes.map((size) => bytes.subarray(at, (at += size)));
  return at <= bytes.length && sizes.every((size) => size >= 0) ? [...packets, bytes.subarray(at)] : undefined;
}

/** A count less one; the size of each packet but the last, as a sum of bytes that ends at one under 255; the packets. */
export function xiphLaced(bytes: Buffer): Buffer[] | undefined {
  let at = 1;
  const sizes = Array.from({ length: bytes[0] ?? 0 }, () => {
    let size = 0;
    do size += bytes[at] ?? 0;
    while (bytes[at++] === 255);
    return size;
  });
  return cutInto(bytes, at, sizes);
}

/** The identification and setup headers, without the comments between them. */
export const vorbisSetup = (laced: Buffer): Buffer[] => xiphLaced(laced)?.toSpliced(1, 1) ?? [];
