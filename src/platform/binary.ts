// Work on bytes that Node's Buffer does natively.

const bufferOf = ({ buffer, byteOffset, length }: Uint8Array): Buffer => Buffer.from(buffer, byteOffset, length);

export function toBase64(bytes: Uint8Array): string {
  return bufferOf(bytes).toString('base64');
}

/** Characters that are not Base64 are skipped, and the padding ends it. */
export function fromBase64(text: string): Uint8Array {
  return Buffer.from(text, 'base64');
}

/** One character for each byte. */
export function fromLatin1(bytes: Uint8Array): string {
  return bufferOf(bytes).toString('latin1');
}

/** The first offset, from `from` on, at which the bytes spell an ASCII text; −1 if there is none. */
export function indexOfText(bytes: Uint8Array, text: string, from = 0): number {
  return bufferOf(bytes).indexOf(text, from, 'latin1');
}

/** Reverses the bytes of each value of `size` bytes, in place. */
export function swapBytes(bytes: Uint8Array, size: number): void {
  if (size === 2) bufferOf(bytes).swap16();
  else if (size === 4) bufferOf(bytes).swap32();
  else if (size === 8) bufferOf(bytes).swap64();
  else if (size > 8)
    for (let start = 0; start < bytes.length; start += size) bytes.subarray(start, start + size).reverse();
}
