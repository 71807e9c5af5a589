// WebCrypto's digest takes neither its input in pieces nor shared memory.
import { sha256 as algorithm } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import type * as Node from './hash.js';

class Sha256 implements Node.Hash {
  readonly #state = algorithm.create();

  update(data: string | ArrayBufferView): this {
    this.#state.update(
      typeof data === 'string'
        ? new TextEncoder().encode(data)
        : new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
    );
    return this;
  }

  digest(): Uint8Array;
  digest(encoding: 'hex' | 'base64'): string;
  digest(encoding?: 'hex' | 'base64'): Uint8Array | string {
    const bytes = this.#state.digest();
    if (encoding === undefined) return bytes;
    return encoding === 'hex' ? bytesToHex(bytes) : btoa(String.fromCharCode(...bytes));
  }
}

export const sha256: typeof Node.sha256 = () => new Sha256();
