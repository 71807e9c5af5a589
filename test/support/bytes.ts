import { openAsBlob } from 'node:fs';
import { Readable } from 'node:stream';
import { temporaryFile } from './index.js';

/** A web stream that gives the bytes in uneven pieces. */
export function streamOf(bytes, step = 997) {
  let start = 0;
  return new ReadableStream({
    pull(controller) {
      if (start >= bytes.length) controller.close();
      else controller.enqueue(bytes.subarray(start, (start += step)));
    },
  });
}

/** Every form in which a file's content can be given. None has a name that tells its format. */
export const FORMS = {
  // At an odd offset of a larger buffer, as a pooled Buffer may be.
  Uint8Array: (bytes) => Uint8Array.from([0, ...bytes, 0]).subarray(1, -1),
  Buffer: (bytes) => Buffer.from(bytes),
  ArrayBuffer: (bytes) => Uint8Array.from(bytes).buffer,
  Blob: (bytes) => new Blob([bytes]),
  File: (bytes) => new File([bytes], 'upload'),
  'Blob on disk': (bytes) => openAsBlob(temporaryFile('upload', bytes)),
  Response: (bytes) => new Response(bytes),
  'web stream': streamOf,
  'Node stream': (bytes) => Readable.from([Buffer.from(bytes)]),
};
