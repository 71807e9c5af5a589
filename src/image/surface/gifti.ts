import { ARRAY_TYPES, bytesOf, DTYPES, product, sum, type Dtype, type NumericArray } from '../../core/arrays.js';
import { nameOf, type FileSource, type InputFile } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { fileSize, MAX_WHOLE_FILE_BYTES, overLimit, refuseStandIn } from '../../core/files.js';
import { checkInflation, readInflated } from '../../core/inflate.js';
import { Monitor } from '../../core/monitor.js';
import { openFile } from '../../core/open-file.js';
import { show, showCount, showShape } from '../../core/wording.js';
import { fromBase64, swapBytes } from '../../platform/binary.js';
import { inflate } from '../../platform/compression.js';
import type { LabelEntry } from '../label-table.js';
import { tagCounter } from '../xml-outline.js';
import { parseXml, readLabelTable, type Element } from '../xml.js';

/** One `DataArray` of a GIFTI file. */
export interface GiftiArray {
  /** What the values are, such as `NIFTI_INTENT_POINTSET`. */
  readonly intent: string;
  /** The length of each axis, such as vertices × 3. */
  readonly shape: number[];
  /** The values with the last axis fastest, whichever order the file had. */
  readonly data: NumericArray;
  /** The array's names and values of metadata. */
  readonly metadata: Record<string, string>;
}

/** The content of a GIFTI file. */
export interface Gifti {
  /** The data arrays, in the file's order. */
  readonly arrays: GiftiArray[];
  /** The label table, which is empty unless the file is an atlas. */
  readonly labels: LabelEntry[];
  /** The file's names and values of metadata. */
  readonly metadata: Record<string, string>;
}

/** The limit on the values of all the arrays of a file together. */
const MAX_GIFTI_VALUES = 2 ** 29;
const VALUES_PER_YIELD = 2 ** 14;

/** The type and the shape that an array's attributes state. */
interface ArrayHeader {
  readonly dtype: Dtype;
  readonly shape: number[];
}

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

async function parseText(text: string, { dtype, shape }: ArrayHeader, monitor: Monitor): Promise<NumericArray> {
  // Each value takes at least two characters, which bounds the allocation even if the stated shape is wrong.
  const values = new ARRAY_TYPES[dtype](Math.min(product(shape), Math.ceil(text.length / 2)));
  let count = 0;
  for (const [word] of text.matchAll(/\S+/g)) {
    if (count === values.length) throw new Error(`claims ${showShape(shape)} values, but holds more`);
    const value = Number(word.replace(/^([+-]?)inf$/i, '$1Infinity'));
    values[count] = value;
    const isValid = dtype.startsWith('float')
      ? !Number.isNaN(value) || /^[+-]?nan$/i.test(word)
      : values[count] === value;
    if (!isValid) throw new Error(`holds ${show(word)}, which is no ${dtype}`);
    if (++count % VALUES_PER_YIELD === 0) await monitor.yieldToEventLoop();
  }
  return values.subarray(0, count);
}

async function decodeValues(element: Element, header: ArrayHeader, monitor: Monitor): Promise<NumericArray> {
  const encoding = element.attribute('Encoding');
  const text = element.child('Data').bulkText;
  const dtype = header.dtype;
  const length = product(header.shape);
  const size = ARRAY_TYPES[dtype].BYTES_PER_ELEMENT;
  if (/ASCII/i.test(encoding)) return parseText(text, header, monitor);
  if (!/Base64|B64/i.test(encoding))
    throw new Error(`has the encoding ${show(encoding)}, and only ASCII, Base64 and gzip within the file are read`);
  const packed = fromBase64(text);
  const bytes = /GZ/i.test(encoding)
    ? await inflate(packed, length * size + 1).catch(() =>
        Promise.reject(new Error('cannot be inflated to its stated size')),
      )
    : packed;
  if (/BIG/i.test(element.attribute('Endian')) && bytes.length % size === 0) swapBytes(bytes, size);
  const values = new ARRAY_TYPES[dtype](Math.ceil(bytes.length / size));
  bytesOf(values).set(bytes);
  return bytes.length % size === 0 ? values : values.subarray(0, -1);
}

function readArrayHeader(element: Element): ArrayHeader {
  const dimensions = element.number('Dimensionality');
  const shape = [0, 1, 2, 3, 4, 5].slice(0, dimensions || 0).map((axis) => element.number(`Dim${axis}`));
  const dtype = DTYPES.find((name) => element.attribute('DataType') === `NIFTI_TYPE_${name.toUpperCase()}`);
  if (dtype === undefined) throw new Error(`has the data type ${show(element.attribute('DataType'))}`);
  if (shape.length !== dimensions || !shape.every((size) => Number.isInteger(size) && size >= 0))
    throw new Error(`has the shape ${show(shape)}`);
  return { dtype, shape };
}

/**
 * Checks the total size of the arrays before any is decoded. An axis of length 0 counts as 1, so that the other axes
 * are still checked.
 */
async function checkSizes(file: InputFile, headers: ArrayHeader[]): Promise<void> {
  const lengths = headers.map(({ shape }) => product(shape.map((size) => size || 1)));
  if (sum(lengths) > MAX_GIFTI_VALUES) throw overLimit(nameOf(file), `${showCount(MAX_GIFTI_VALUES)} values`);
  // Narrow integers are widened when they are used.
  const bytes = headers.map(({ dtype }, index) => lengths[index] * (dtype === 'float32' ? 4 : 8));
  checkInflation(nameOf(file), await fileSize(file), sum(bytes));
}

async function readArray(element: Element, header: ArrayHeader, monitor: Monitor): Promise<GiftiArray> {
  const { shape } = header;
  const values = await decodeValues(element, header, monitor);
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
export async function parseGifti(file: InputFile, bytes: Uint8Array): Promise<Gifti> {
  const path = nameOf(file);
  const root = await parseXml(path, bytes, 'GIFTI', ['Data']);
  const elements = root.children('DataArray');
  const monitor = new Monitor();

  async function forEachArray<Result>(
    read: (element: Element, index: number) => Result | Promise<Result>,
  ): Promise<Result[]> {
    const results: Result[] = [];
    try {
      for (const [index, element] of elements.entries()) {
        results.push(await read(element, index));
        await monitor.yieldToEventLoop();
      }
    } catch (cause) {
      const fault = `its array ${results.length} ${(cause as Error).message}`;
      throw new FileError(`${path} cannot be read: ${fault}. Export it again.`, { cause });
    }
    return results;
  }

  const headers = await forEachArray(readArrayHeader);
  await checkSizes(file, headers);
  const arrays = await forEachArray((element, index) => readArray(element, headers[index], monitor));
  return { arrays, labels: readLabelTable(root), metadata: readMetadata(root) };
}

/** @internal */
export async function readSurfaceFile(file: InputFile, expected: string): Promise<Uint8Array> {
  const bytes = await readInflated(file, MAX_WHOLE_FILE_BYTES, tagCounter(nameOf(file)));
  refuseStandIn(nameOf(file), bytes, expected);
  return bytes;
}

/**
 * Reads everything in a .gii or .gii.gz file: its arrays in their stored shapes, its label table and its metadata.
 * @example const { arrays, labels } = await loadGifti('lh.aparc.label.gii');
 */
export async function loadGifti(source: FileSource): Promise<Gifti> {
  const file = await openFile(source, 'the GIFTI file', MAX_WHOLE_FILE_BYTES);
  return parseGifti(file, await readSurfaceFile(file, 'a GIFTI file'));
}
