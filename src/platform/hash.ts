import { createHash } from 'node:crypto';

export interface Hash {
  /** Text is hashed as UTF-8. */
  update(data: string | ArrayBufferView): Hash;
  digest(): Uint8Array;
  digest(encoding: 'hex' | 'base64'): string;
}

/** A SHA-256 that takes its input in pieces. */
export function sha256(): Hash {
  return createHash('sha256');
}
