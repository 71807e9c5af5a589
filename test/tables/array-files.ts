// Array files for the tests: those that NumPy and SciPy wrote, and MAT-files built here in the forms that SciPy cannot write.
import { deflateSync } from 'node:zlib';
import { recorded } from '../support/index.js';

export const files = recorded('arrays');
export const bytesOf = (name) => Buffer.from(files[name] ?? files.dtypes[name], 'base64');

export function npyWith(header, data = Buffer.alloc(0)) {
  const length = Buffer.alloc(4);
  length.writeUInt32LE(header.length);
  return Buffer.concat([Buffer.from('\x93NUMPY\x02\x00', 'latin1'), length, Buffer.from(header), data]);
}

const TYPES = { 1: Int8Array, 2: Uint8Array, 4: Uint16Array, 5: Int32Array, 6: Uint32Array, 9: Float64Array };

export function matBuilder(littleEndian = true) {
  function stored(type, values) {
    const bytes = Buffer.from(TYPES[type].from(values).buffer);
    const size = TYPES[type].BYTES_PER_ELEMENT;
    return littleEndian || size === 1 ? bytes : bytes[`swap${8 * size}`]();
  }
  function element(type, bytes) {
    const isSmall = bytes.length > 0 && bytes.length <= 4;
    const whole = Buffer.concat([stored(6, isSmall ? [bytes.length * 65536 + type] : [type, bytes.length]), bytes]);
    return Buffer.concat([whole, Buffer.alloc(type === 15 ? 0 : -whole.length & 7)]);
  }
  const numbers = (type, values) => element(type, stored(type, values));
  const text = (value) => element(1, Buffer.from(value));
  const array = (name, flags, shape, ...content) =>
    element(14, Buffer.concat([numbers(6, [flags, 0]), ...(shape ? [numbers(5, shape)] : []), text(name), ...content]));
  const file = (...elements) =>
    Buffer.concat([Buffer.from('MATLAB 5.0 MAT-file'.padEnd(124)), stored(4, [0x100, 0x4d49]), ...elements]);
  return { stored, element, numbers, text, array, file, compressed: (bytes) => element(15, deflateSync(bytes)) };
}
