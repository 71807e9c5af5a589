// The operands of a product, seen as lists of vectors: a matrix's rows or columns, or a block of those.
import { dtypeOf, type FloatArray, type Precision } from '../core/arrays.js';
import type { MatrixData } from './matrix.js';
import { addressOf, type Workspace } from './workspace.js';

/** `count` vectors of `depth` values. Value k of vector i is `data[i · vectorStride + k · depthStride]`, and one stride is 1. */
export interface Vectors {
  readonly data: FloatArray;
  readonly count: number;
  readonly depth: number;
  readonly vectorStride: number;
  readonly depthStride: number;
}

export type Along = 'rows' | 'columns';

export function vectorsOf({ rows, columns, data }: MatrixData, along: Along): Vectors {
  return along === 'rows'
    ? { data, count: rows, depth: columns, vectorStride: columns, depthStride: 1 }
    : { data, count: columns, depth: rows, vectorStride: 1, depthStride: columns };
}

/** A view of at most `count` vectors from `first` on, with their values from `start` to before `end`. */
export function blockOf(vectors: Vectors, { first = 0, count = Infinity, start = 0, end = Infinity }): Vectors {
  const { data, vectorStride, depthStride } = vectors;
  return {
    data: data.subarray(first * vectorStride + start * depthStride),
    count: Math.min(count, vectors.count - first),
    depth: Math.min(end, vectors.depth) - start,
    vectorStride,
    depthStride,
  };
}

/** Shorter runs of values are copied one by one, which is quicker than making a view of each. */
const MIN_BLOCK_COPY = 48;
/** More values than this go line by line, so that a buffer between stays in the cache. */
const MAX_BLOCK_COPY = 2 ** 15;

/** The same vectors in the workspace and in the given precision: themselves, if they already are. */
export function stagedVectors(workspace: Workspace, vectors: Vectors, precision: Precision): Vectors {
  const { data: source, count, depth, vectorStride, depthStride } = vectors;
  if (workspace.holds(source) && dtypeOf(source) === precision) return vectors;
  const areRows = depthStride === 1 && (vectorStride !== 1 || count === 1);
  const lines = areRows ? count : depth;
  const length = areRows ? depth : count;
  const stride = areRows ? vectorStride : depthStride;
  const data = workspace.floats(precision, lines * length);
  if (stride === length && data.length <= MAX_BLOCK_COPY)
    workspace.scope(() => lineCopier(workspace, source, data.length, precision)(0, data, 0));
  else if (length >= MIN_BLOCK_COPY) {
    workspace.scope(() => {
      const copy = lineCopier(workspace, source, length, precision);
      for (let line = 0; line < lines; line++) copy(line * stride, data, line * length);
    });
  } else {
    for (let line = 0; line < lines; line++)
      for (let index = 0; index < length; index++) data[line * length + index] = source[line * stride + index];
  }
  return { data, count, depth, vectorStride: areRows ? length : 1, depthStride: areRows ? 1 : length };
}

/**
 * Copies `length` values of `source`, from the index `from` on, to an array in the workspace. V8 converts a value at a
 * time, and copies into shared memory a byte at a time unless both ends are aligned alike, so a buffer may lie between.
 */
function lineCopier(
  workspace: Workspace,
  source: FloatArray,
  length: number,
  precision: Precision,
): (from: number, target: FloatArray, start: number) => void {
  const isSameType = dtypeOf(source) === precision;
  const kernels = workspace.kernels(precision);
  const finish = (from: number, to: number): void =>
    isSameType ? kernels.copyValues(length, from, to) : kernels.convert(length, from, to);
  const buffer = workspace.floats(dtypeOf(source), length + 1);
  const { byteOffset, BYTES_PER_ELEMENT: bytes } = source;
  const bufferAddress = buffer.byteOffset;
  if (workspace.holds(source))
    return (from, target, start) => finish(byteOffset + from * bytes, addressOf(target, start));
  return (from, target, start) => {
    const line = source.subarray(from, from + length);
    const misalignment = (byteOffset + from * bytes) % 8;
    const to = addressOf(target, start);
    if (isSameType && to % 8 === misalignment) {
      target.set(line, start);
      return;
    }
    buffer.set(line, misalignment / bytes);
    finish(bufferAddress + misalignment, to);
  };
}
