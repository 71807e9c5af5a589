import type * as Node from './binary.js';

/** A call takes only so many arguments. */
const BYTES_PER_CALL = 2 ** 13;

export const fromLatin1: typeof Node.fromLatin1 = (bytes) => {
  let text = '';
  for (let start = 0; start < bytes.length; start += BYTES_PER_CALL)
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(start, start + BYTES_PER_CALL)) as string;
  return text;
};

export const toBase64: typeof Node.toBase64 = (bytes) => btoa(fromLatin1(bytes));

export const fromBase64: typeof Node.fromBase64 = (text) => {
  const digits = text.split('=', 1)[0].replace(/[^A-Za-z\d+/]+/g, '');
  // A lone last digit holds no whole byte.
  const decoded = atob(digits.length % 4 === 1 ? digits.slice(0, -1) : digits);
  const bytes = new Uint8Array(decoded.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = decoded.charCodeAt(index);
  return bytes;
};

export const indexOfText: typeof Node.indexOfText = (bytes, text, from) => {
  const first = text.charCodeAt(0);
  for (let start = bytes.indexOf(first, from); start >= 0; start = bytes.indexOf(first, start + 1)) {
    let matched = 1;
    while (matched < text.length && bytes[start + matched] === text.charCodeAt(matched)) matched++;
    if (matched === text.length) return start;
  }
  return -1;
};

export const swapBytes: typeof Node.swapBytes = (bytes, size) => {
  for (let start = 0; size > 1 && start < bytes.length; start += size) {
    for (let low = start, high = start + size - 1; low < high; low++, high--) {
      const byte = bytes[low];
      bytes[low] = bytes[high];
      bytes[high] = byte;
    }
  }
};
