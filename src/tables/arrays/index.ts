// NumPy's and MATLAB's files. The parsers and fflate are loaded on first use.
import type { FileSource } from '../../core/bytes.js';
import { lazily } from '../../core/lazy.js';
import type { ArrayOptions, ArraysOptions } from './read-arrays.js';
import type { ArrayValue } from './values.js';
import type { WritableArray, WriteArraysOptions } from './write-arrays.js';

export { isArrayFile, isNumpyName, splitArrayPath } from './signatures.js';
export type { ArrayOptions, ArraysOptions, ArrayValue, WritableArray, WriteArraysOptions };

const asTable = lazily(() => import('./array-table.js'));
export const readArrayColumns = asTable('readArrayColumns');
export const readArrayMatrix = asTable('readArrayMatrix');
export const readArrayStack = asTable('readArrayStack');

/**
 * One variable of a `.npy`, `.npz` or MATLAB `.mat` file. A vector is a typed array, or a list of strings or booleans; two
 * dimensions are a `Matrix`; more are lists of matrices. A struct is a record, and a cell array is a list.
 * @param source - the file's bytes, or its path, with a variable after a colon if it has several: `'study.npz:X'`
 * @example const connectomes = await readArray<Matrix[]>('cohort.mat', { variable: 'Mat' }); // 74 × 74 × 27 gives 27
 */
export async function readArray<Value extends ArrayValue = ArrayValue>(
  source: FileSource,
  options: ArrayOptions = {},
): Promise<Value> {
  return (await (await import('./read-arrays.js')).readArray(source, options)) as Value;
}

/**
 * The variables of a `.npz` or MATLAB `.mat` file by name, each as `readArray` gives it.
 * @example const { X, y } = await readArrays<{ X: Matrix; y: Int32Array }>('study.npz');
 */
export async function readArrays<Values extends object = Record<string, ArrayValue>>(
  source: FileSource,
  options: ArraysOptions = {},
): Promise<Values> {
  return (await (await import('./read-arrays.js')).readArrays(source, options)) as Values;
}

/**
 * Writes a vector, a matrix or a list of matrices to a `.npy` file, as `numpy.save` does. A typed array keeps its type.
 * @example await writeArray(connectomes, 'connectomes.npy'); // subjects × regions × regions
 */
export async function writeArray(array: WritableArray | ArrayValue, path: string): Promise<void> {
  await (await import('./write-arrays.js')).writeArray(array, path);
}

/**
 * Writes arrays by name to a `.npz` file, as `numpy.savez` does.
 * @example await writeArrays({ X, y, regions: X.names }, 'study.npz', { compress: true });
 */
export async function writeArrays(
  arrays: Readonly<Record<string, WritableArray | ArrayValue | undefined>>,
  path: string,
  options: WriteArraysOptions = {},
): Promise<void> {
  await (await import('./write-arrays.js')).writeArrays(arrays, path, options);
}

/**
 * The bytes of the `.npy` file that `writeArray` would write.
 * @example const bytes = await arrayToBytes(connectomes);
 */
export async function arrayToBytes(array: WritableArray | ArrayValue): Promise<Uint8Array<ArrayBuffer>> {
  return (await import('./write-arrays.js')).arrayToBytes(array);
}

/**
 * The bytes of the `.npz` file that `writeArrays` would write.
 * @example const bytes = await arraysToBytes({ X, y }, { compress: true });
 */
export async function arraysToBytes(
  arrays: Readonly<Record<string, WritableArray | ArrayValue | undefined>>,
  options: WriteArraysOptions = {},
): Promise<Uint8Array<ArrayBuffer>> {
  return (await import('./write-arrays.js')).arraysToBytes(arrays, options);
}
