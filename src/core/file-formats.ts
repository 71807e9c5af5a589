// Tells a file's format from its first bytes, for content that comes without a name, or with a wrong one.
import { fromLatin1 } from '../platform/binary.js';
import { dataView, isFileSource, isUint8Array, nameOf, type FileSource, type Format, type InputFile } from './bytes.js';

/** As much as any format needs to be recognised: the length of a NIfTI-2 header. */
export const SIGNATURE_BYTES = 540;

export const isGzip = (start: Uint8Array): boolean => start[0] === 0x1f && start[1] === 0x8b;

/** Matched against the start as Latin-1, in this order. */
const SIGNATURES: readonly [Format, RegExp][] = [
  ['numpy', /^\x93NUMPY/],
  ['matlab', /^(MATLAB \d|\x89HDF|# Created by Octave|Octave-1-)/],
  ['gifti', /^(\xef\xbb\xbf)?\s*<(.*<)?(!DOCTYPE )?GIFTI/s],
  ['afni', /^\s*type\s*=\s*(string|integer|float)-attribute/],
  ['label', /^#!ascii label/],
];

const NIFTI_INTENT_OFFSET = 504;
const MAX_MGH_TYPE = 10;

function binaryFormatOf(start: Uint8Array, text: string): Format | null {
  if (start.length < 32) return null;
  const view = dataView(start);
  if (/^n[+i]1\0/.test(text.slice(344))) return 'nifti';
  if (/^n[+i]2\0\r\n/.test(text.slice(4))) {
    const isWhole = start.length >= NIFTI_INTENT_OFFSET + 4;
    const intent = isWhole ? view.getInt32(NIFTI_INTENT_OFFSET, start[0] !== 0) : 0;
    return intent >= 3000 && intent < 3100 ? 'cifti' : 'nifti';
  }
  // The name of an archive's first member follows a header of 30 bytes.
  if (text.startsWith('PK\x03\x04'))
    return text.slice(30, 30 + view.getUint16(26, true)).endsWith('.npy') ? 'numpy' : 'zip';
  const words = Array.from({ length: 8 }, (_, word) => view.getUint32(4 * word));
  // A mesh goes on with a comment, and values per vertex end their header with the number 1.
  if (/^\xff\xff\xfe[ -~\n]{2}/.test(text) || (text.startsWith('\xff\xff\xff') && view.getUint32(11) === 1))
    return 'freesurfer';
  // The number of vertices, and then each vertex's number and colour.
  const vertices = Array.from({ length: Math.min(words[0], start.length >> 3) }, (_, vertex) =>
    view.getUint32(4 + 8 * vertex),
  );
  if (vertices.length > 3 && vertices.every((vertex, index) => vertex === index)) return 'annot';
  // The version, four sizes and a data type.
  const areSizes = words.slice(1, 5).every((size) => size > 0 && size < 2 ** 24);
  return (words[0] & 0xff0000ff) === 1 && areSizes && words[5] <= MAX_MGH_TYPE ? 'mgh' : null;
}

/** The format of a file that begins with `start`, once inflated. */
export function formatOf(start: Uint8Array): Format | null {
  const text = fromLatin1(start.subarray(0, SIGNATURE_BYTES));
  return SIGNATURES.find(([, signature]) => signature.test(text))?.[0] ?? binaryFormatOf(start, text);
}

/** Whether a file has one of some formats: by its content if it was given as bytes that show one, or else by its name. */
export function hasFormat(file: InputFile, formats: readonly Format[], ending: RegExp): boolean {
  return typeof file === 'string' || file.format === null ? ending.test(nameOf(file)) : formats.includes(file.format);
}

const SAMPLE_BYTES = 2 ** 12;

/** Lines without control characters, of which the first has a word or only numbers, and the last is a whole row. */
function isTextTable(bytes: Uint8Array): boolean {
  const isControl = (byte: number): boolean => byte < 0x20 && byte !== 0x09 && byte !== 0x0a && byte !== 0x0d;
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  // UTF-16, by its byte order mark and the zero half of its first characters.
  if (sample[0] + sample[1] === 0xff + 0xfe && sample[2] * sample[3] === 0 && sample[2] + sample[3] >= 0x20)
    return true;
  if (sample.some(isControl) || !(bytes.includes(0x0a) || bytes.includes(0x0d))) return false;
  const [first] = fromLatin1(sample)
    .trimStart()
    .split(/[\r\n]/, 1);
  const last =
    fromLatin1(bytes.subarray(-SAMPLE_BYTES))
      .split(/[\r\n]/)
      .at(-1) ?? '';
  return /[a-z]{2}|^\w+([\t,;]\w+)*$|^[\d\s.,;e+-]+$/i.test(first) && /^$|[\d\t,;]/.test(last);
}

/**
 * Whether a value is a file, in an argument that also takes a list of numbers. A Uint8Array could be either, and is a file
 * if it begins as one of the formats does, or reads as a table.
 */
export function standsForFile(value: unknown): value is FileSource {
  if (!isUint8Array(value)) return isFileSource(value);
  const format = formatOf(value);
  // MGH has no mark, and a list of zeros and ones can pass for its header. That would lack the floats of its geometry.
  if (format === 'mgh') return value.subarray(30, 90).some((byte) => byte >= 0x3c);
  return format !== null || (isGzip(value) && value[2] === 8) || isTextTable(value);
}
