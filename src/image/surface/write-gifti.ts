import { promisify } from 'node:util';
import { deflate, gzip } from 'node:zlib';
import { bytesOf, dtypeOf, isNumericArray, product } from '../../core/arrays.js';
import { DataError, FileError } from '../../core/errors.js';
import { checkPath, writeAtomically, type FileContent } from '../../core/files.js';
import { choice, resolveOptions, type Options } from '../../core/options.js';
import { showShape } from '../../core/wording.js';
import { buildXml, labelTableNode, type XmlNode } from '../xml.js';
import type { Gifti, GiftiArray } from './gifti.js';

export const giftiOptions = {
  /** How the arrays are written in the XML: compressed and in Base64, in Base64 alone, or as text. */
  encoding: choice(['GZipBase64Binary', 'Base64Binary', 'ASCII'], 'GZipBase64Binary'),
};

export type GiftiOptions = Options<typeof giftiOptions>;
type GiftiEncoding = typeof giftiOptions.encoding.default;
type ArrayToWrite = Pick<GiftiArray, 'shape' | 'data'> & Partial<GiftiArray>;
export type GiftiToWrite = Partial<Omit<Gifti, 'arrays'>> & { readonly arrays: readonly ArrayToWrite[] };

const metadataNode = (metadata: Record<string, string> = {}): XmlNode => ({
  MD: Object.entries(metadata).map(([Name, Value]) => ({ Name, Value })),
});

async function encodeValues({ shape, data }: ArrayToWrite, encoding: GiftiEncoding): Promise<string> {
  if (encoding === 'ASCII') {
    const width = product(shape.slice(1));
    return Array.from({ length: shape[0] }, (_, row) => data.subarray(row * width, (row + 1) * width).join(' ')).join(
      '\n',
    );
  }
  const bytes = Buffer.from(bytesOf(data));
  return (encoding === 'Base64Binary' ? bytes : await promisify(deflate)(bytes, { level: 1 })).toString('base64');
}

async function arrayNode(array: ArrayToWrite, encoding: GiftiEncoding): Promise<XmlNode> {
  const { intent = 'NIFTI_INTENT_NONE', shape, data, metadata } = array;
  if (!isNumericArray(data) || data.length !== product(shape)) {
    throw new DataError(
      `A GIFTI array of shape ${showShape(shape)} needs a typed array of ${product(shape)} values as its data.`,
    );
  }
  return {
    '@Intent': intent,
    '@DataType': `NIFTI_TYPE_${dtypeOf(data).toUpperCase()}`,
    '@ArrayIndexingOrder': 'RowMajorOrder',
    '@Dimensionality': shape.length,
    ...Object.fromEntries(shape.map((size, axis) => [`@Dim${axis}`, size])),
    '@Encoding': encoding,
    '@Endian': 'LittleEndian',
    '@ExternalFileName': '',
    '@ExternalFileOffset': 0,
    MetaData: metadataNode(metadata),
    Data: await encodeValues(array, encoding),
  };
}

/** @internal */
export async function giftiFile(
  { arrays, labels = [], metadata }: GiftiToWrite,
  path: string,
  encoding: GiftiEncoding,
): Promise<FileContent> {
  checkPath(path);
  if (!/\.gii(\.gz)?$/i.test(path))
    throw new FileError(`Cannot write GIFTI to ${path}. End the name with .gii or .gii.gz.`);
  const DataArray = await Promise.all(arrays.map((array) => arrayNode(array, encoding)));
  const root = {
    '@Version': '1.0',
    '@NumberOfDataArrays': arrays.length,
    MetaData: metadataNode(metadata),
    LabelTable: labelTableNode(labels),
    DataArray,
  };
  const text = await buildXml({ GIFTI: root });
  return { path, content: /\.gz$/i.test(path) ? [await promisify(gzip)(text)] : text };
}

/**
 * Writes arrays of any shape as .gii or .gii.gz, each in the type of its `data`. The standard, and so most programs,
 * know only uint8, int32 and float32.
 * @example await saveGifti({ arrays: [{ shape: [3], data: Float32Array.of(1, 2, 3) }] }, 'values.func.gii');
 */
export async function saveGifti(gifti: GiftiToWrite, path: string, options: GiftiOptions = {}): Promise<void> {
  await writeAtomically([await giftiFile(gifti, path, resolveOptions('saveGifti', giftiOptions, options).encoding)]);
}
