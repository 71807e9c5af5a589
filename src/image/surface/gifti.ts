import { promisify } from 'node:util';
import { unzip } from 'node:zlib';
import { ARRAY_TYPES, bytesOf, DTYPES, product, type Dtype, type NumericArray } from '../../core/arrays.js';
import { FileError } from '../../core/errors.js';
import { readInflated, refuseStandIn } from '../../core/files.js';
import { show, showShape } from '../../core/wording.js';
import type { LabelEntry } from '../label-table.js';
import { swapBytes } from '../nifti/datatypes.js';
import { parseXml, readLabelTable, type Element } from '../xml.js';

export interface GiftiArray {
  /** Such as `NIFTI_INTENT_POINTSET`. */
  readonly intent: string;
  readonly shape: number[];
  /** With the last axis fastest, whichever order the file had. */
  readonly data: NumericArray;
  readonly metadata: Record<string, string>;
}

export interface Gifti {
  readonly arrays: GiftiArray[];
  readonly labels: LabelEntry[];
  readonly metadata: Record<string, string>;
}

/** The text must fit in one string. */
export const MOST_SURFACE_FILE_BYTES = 500 * 2 ** 20;
const MOST_ARRAY_BYTES = 2 ** 30;

function readMetadata(owner: Element): Record<string, string> {
  return Object.fromEntries(
    owner
      .child('MetaData')
      .children('MD')
      .map((entry) => [entry.child('Name').text, entry.child('Value').text]),
  );
}

function toRowMajor(values: NumericArray, shape: number[]): NumericArray {
  const strides = shape.map((_, axis) => product(shape.slice(0, axis)));
  return values.map((_, index) => {
    let source = 0;
    for (let axis = shape.length - 1, rest = index; axis >= 0; rest = Math.floor(rest / shape[axis--]))
      source += (rest % shape[axis]) * strides[axis];
    return values[source];
  });
}

function parseText(text: string, dtype: Dtype): NumericArray {
  const words = text.split(/\s+/).filter(Boolean);
  const values = new ARRAY_TYPES[dtype](words.length);
  words.forEach((word, index) => {
    const value = Number(word.replace(/^([+-]?)inf$/i, '$1Infinity'));
    values[index] = value;
    const isSound = dtype.startsWith('float')
      ? !Number.isNaN(value) || /^[+-]?nan$/i.test(word)
      : values[index] === value;
    if (!isSound) throw new Error(`holds ${show(word)}, which is no ${dtype}`);
  });
  return values;
}

async function decodeValues(element: Element, dtype: Dtype, length: number): Promise<NumericArray> {
  const [encoding, { text }] = [element.attribute('Encoding'), element.child('Data')];
  const size = ARRAY_TYPES[dtype].BYTES_PER_ELEMENT;
  if (/ASCII/i.test(encoding)) return parseText(text, dtype);
  if (!/Base64|B64/i.test(encoding))
    throw new Error(`has the encoding ${show(encoding)}, and only ASCII, Base64 and gzip within the file are read`);
  const packed = Buffer.from(text, 'base64');
  const bytes = /GZ/i.test(encoding)
    ? await promisify(unzip)(packed, { maxOutputLength: length * size + 1 }).catch(() =>
        Promise.reject(new Error('cannot be inflated to its stated size')),
      )
    : packed;
  if (/BIG/i.test(element.attribute('Endian')) && bytes.length % size === 0) swapBytes(bytes, size);
  const values = new ARRAY_TYPES[dtype](Math.ceil(bytes.length / size));
  bytesOf(values).set(bytes);
  return bytes.length % size === 0 ? values : values.subarray(0, -1);
}

async function readArray(element: Element): Promise<GiftiArray> {
  const dimensions = element.number('Dimensionality');
  const shape = [0, 1, 2, 3, 4, 5].slice(0, dimensions || 0).map((axis) => element.number(`Dim${axis}`));
  const dtype = DTYPES.find((name) => element.attribute('DataType') === `NIFTI_TYPE_${name.toUpperCase()}`);
  if (dtype === undefined) throw new Error(`has the data type ${show(element.attribute('DataType'))}`);
  if (shape.length !== dimensions || !shape.every((size) => Number.isInteger(size) && size >= 0))
    throw new Error(`has the shape ${show(shape)}`);
  if (product(shape) * ARRAY_TYPES[dtype].BYTES_PER_ELEMENT > MOST_ARRAY_BYTES)
    throw new Error(`claims ${showShape(shape)} values, over the limit of 1 GiB`);
  const values = await decodeValues(element, dtype, product(shape));
  if (values.length !== product(shape))
    throw new Error(`claims ${showShape(shape)} values, but holds ${values.length}`);
  const isColumnMajor = shape.length > 1 && /Column/i.test(element.attribute('ArrayIndexingOrder'));
  return {
    intent: element.attribute('Intent'),
    shape,
    data: isColumnMajor ? toRowMajor(values, shape) : values,
    metadata: readMetadata(element),
  };
}

/** @internal */
export async function parseGifti(path: string, bytes: Buffer): Promise<Gifti> {
  refuseStandIn(path, bytes, 'a GIFTI file');
  const root = await parseXml(path, bytes.toString(), 'GIFTI', 'Data');
  const arrays: GiftiArray[] = [];
  for (const element of root.children('DataArray')) {
    const array = await readArray(element).catch((cause: unknown) => {
      throw new FileError(
        `${path} cannot be read: its array ${arrays.length} ${(cause as Error).message}. Export it again.`,
        { cause },
      );
    });
    arrays.push(array);
  }
  return { arrays, labels: readLabelTable(root), metadata: readMetadata(root) };
}

/** Everything in a .gii or .gii.gz file. */
export async function loadGifti(path: string): Promise<Gifti> {
  return parseGifti(path, await readInflated(path, MOST_SURFACE_FILE_BYTES));
}
