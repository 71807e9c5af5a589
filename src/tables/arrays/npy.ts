// NumPy's .npy format, versions 1 to 3: a magic string, a header that is the text of a Python dict, and the raw values.
import { DTYPES, isNumericArray, product } from '../../core/arrays.js';
import { dataView } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { show, showShape } from '../../core/wording.js';
import { bytesPerValue, decodedType, decodeNumbers, startsWith, type StoredType } from './binary.js';
import { damaged, type Budget } from './limits.js';
import { COMPLEX, contiguous, unreadable, type Stored, type Unreadable } from './stored.js';

export const NPY_MAGIC = '\x93NUMPY';

const NUMBER_TYPES: readonly StoredType[] = [...DTYPES, 'float16', 'int64', 'uint64'];

/** NumPy's code for a type without its byte order, such as f8 for float64. */
export const typeCode = (type: StoredType): string => `${type[0]}${bytesPerValue(type)}`;

interface Header {
  /** A byte order and a type, such as <f8; `null` for a structured type. */
  readonly descr: string | null;
  readonly order: 'C' | 'F';
  readonly shape: number[];
  readonly dataStart: number;
}

/** The header is matched against patterns, and never evaluated. */
export function parseNpyHeader(bytes: Uint8Array, budget: Budget): Header {
  const { path } = budget;
  if (!startsWith(bytes, NPY_MAGIC)) {
    const found = bytes[0] === 0x80 ? 'it is a pickle, which is never opened' : 'it lacks their first bytes';
    throw new FileError(`${path} is not one of NumPy's files: ${found}. Write the array with numpy.save.`);
  }
  if (bytes.length < 12) throw damaged(path, 'it ends within its header');
  const version = bytes[6];
  if (version < 1 || version > 3)
    throw new FileError(`${path} has version ${version} of the .npy format. Save it as version 1, 2 or 3.`);
  const textStart = version === 1 ? 10 : 12;
  const textLength = version === 1 ? dataView(bytes).getUint16(8, true) : dataView(bytes).getUint32(8, true);
  budget.check('bytes in the header of an array', textLength);
  const dataStart = textStart + textLength;
  if (dataStart > bytes.length) throw damaged(path, 'it ends within its header');

  const text = new TextDecoder().decode(bytes.subarray(textStart, dataStart)).replace(/\s/g, '').replaceAll('"', "'");
  const descr = /'descr':(?:'([^']+)'|\[)/.exec(text);
  const fortranOrder = /'fortran_order':(True|False)/.exec(text);
  // Python 2 wrote an L after a long integer.
  const sizes = /'shape':\(([\d,L]*)\)/.exec(text)?.[1].replaceAll('L', '').split(',');
  if (sizes?.at(-1) === '') sizes.pop();
  if (descr === null || fortranOrder === null || sizes === undefined || sizes.includes(''))
    throw damaged(path, `its header is ${show(text)}`);
  budget.check('dimensions', sizes.length);
  const shape = sizes.map(Number);
  budget.check('values', product(shape.filter((size) => size > 0)));
  return { descr: descr.at(1) ?? null, order: fortranOrder[1] === 'True' ? 'F' : 'C', shape, dataStart };
}

function unreadableType(code: string | null): Unreadable {
  if (code === null)
    return unreadable('is a structured array. Save each field as a variable of its own, with numpy.savez.');
  if (code.startsWith('c')) return COMPLEX;
  if (code.startsWith('O')) {
    return unreadable(
      'is an object array, which is a pickle and is never opened. Save it with a plain dtype, as astype(float) or astype(str) gives; arrays of different shapes go into numpy.savez one by one.',
    );
  }
  const what = /^[mM]8/.test(code) ? 'dates or durations' : /^f1[26]$/.test(code) ? 'long doubles' : 'values';
  return unreadable(`holds ${what} of the dtype ${show(code)}, which is not read. Convert it with astype(float).`);
}

/** Strings of a fixed width, padded with zeros: bytes for the dtype S, and UTF-32 for U. */
function decodeStrings(data: Uint8Array, length: number, isUnicode: boolean, littleEndian: boolean): string[] | null {
  const units = isUnicode ? decodeNumbers(data, 'uint32', littleEndian) : data;
  if (isUnicode && units.some((unit) => unit > 0x10ffff)) return null;
  const width = units.length / length;
  const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  return Array.from({ length }, (_, index) => {
    const padded = units.subarray(index * width, (index + 1) * width);
    const text = padded.subarray(0, padded.findLastIndex((unit) => unit !== 0) + 1);
    const asCodePoints = (): string => Array.from(text, (unit) => String.fromCodePoint(unit)).join('');
    try {
      return isUnicode ? asCodePoints() : utf8.decode(text);
    } catch {
      // Bytes that are not UTF-8 are taken for Latin-1, which keeps different strings different.
      return asCodePoints();
    }
  });
}

export function parseNpy(bytes: Uint8Array, budget: Budget): Stored {
  const { descr, order, shape, dataStart } = parseNpyHeader(bytes, budget);
  const code = descr?.replace(/^[<>|=]/, '') ?? null;
  const littleEndian = !descr?.startsWith('>');
  const view = contiguous(shape, order);
  const length = product(shape);

  function dataOf(itemBytes: number): Uint8Array {
    const data = bytes.subarray(dataStart);
    if (data.length === length * itemBytes) return data;
    if (startsWith(data.subarray(length * itemBytes), NPY_MAGIC))
      throw new FileError(`${budget.path} holds several arrays, one after another. Save them with numpy.savez.`);
    throw damaged(
      budget.path,
      `${showShape(shape) || 1} values of ${descr ?? ''} take ${length * itemBytes} bytes, but it has ${data.length}`,
    );
  }

  if (code !== null && /^[SU]\d+$/.test(code)) {
    const isUnicode = code.startsWith('U');
    const width = Number(code.slice(1));
    budget.spend('cells, fields, strings and matrices', length);
    budget.spend('characters of text', length * width);
    const values = decodeStrings(dataOf(isUnicode ? 4 * width : width), length, isUnicode, littleEndian);
    if (values === null) throw damaged(budget.path, 'its strings are not Unicode');
    return { kind: 'strings', ...view, values };
  }
  const type = code === 'b1' ? 'uint8' : NUMBER_TYPES.find((candidate) => typeCode(candidate) === code);
  if (type === undefined) return unreadableType(code);
  budget.spend('values', length);
  const values = decodeNumbers(dataOf(Number(code?.slice(1))), type, littleEndian);
  if (!isNumericArray(values)) return values;
  return { kind: 'numbers', ...view, dtype: code === 'b1' ? 'bool' : decodedType(type), values };
}

/** The header of version 1 for values in C order. As in NumPy, it is padded so that they start at a multiple of 64 bytes. */
export function npyHeader(descr: string, shape: readonly number[]): Uint8Array {
  const sizes = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const dict = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${sizes}), }`;
  const textLength = Math.ceil((10 + dict.length + 1) / 64) * 64 - 10;
  const start = `${NPY_MAGIC}${String.fromCharCode(1, 0, textLength & 255, textLength >> 8)}`;
  return Uint8Array.from(`${start}${dict.padEnd(textLength - 1)}\n`, (character) => character.charCodeAt(0));
}
