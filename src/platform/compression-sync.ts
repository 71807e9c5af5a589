// Compression that gives its result at once, for the bitmaps within a figure.
import * as zlib from 'node:zlib';

/** The bytes in zlib's format, compressed quickly rather than well. */
export function deflateSync(bytes: Uint8Array): Uint8Array {
  return zlib.deflateSync(bytes, { level: 3 });
}

/** The bytes in gzip's format, not compressed. */
export function storeAsGzip(bytes: Uint8Array): Uint8Array {
  return zlib.gzipSync(bytes, { level: 0 });
}
