// Symmetric matrices as vectors: the lower triangle, row by row.
import * as v from 'valibot';
import { isList } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { withJsonLists } from '../core/json.js';
import { flag, optional, resolveOptions, type Options } from '../core/options.js';
import { count } from '../core/wording.js';
import { checkFinite } from '../linalg/checks.js';
import { asMatrix, isMatrixLike, Matrix, type MatrixLike } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { readSymmetricList } from './matrices.js';
import { isStack, regionNames, type Regions } from './subjects.js';

/** One vector, or one for each row. */
export type Vectors = ArrayLike<number> | MatrixLike;

export const vectorOptions = {
  /** Leave the diagonal out. If it is kept, it is divided by √2, so that distances are those between the matrices over √2. */
  discardDiagonal: flag(false),
};

export const diagonalOptions = {
  /** The diagonal that was discarded, divided by √2 as it is in a vector that keeps it. */
  diagonal: optional(
    v.custom<Vectors>((value) => isList(value) || isMatrixLike(value)),
    'one value for each region, or a matrix with such a row for each vector',
  ),
};

export function vectorLength(size: number, discardDiagonal: boolean): number {
  return (size * (size + (discardDiagonal ? -1 : 1))) / 2;
}

/** The row and the column of each value of a vector. */
export function edgesOf(size: number, discardDiagonal: boolean): [row: number, column: number][] {
  const edges: [number, number][] = [];
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < row + Number(!discardDiagonal); column++) edges.push([row, column]);
  }
  return edges;
}

export function edgeNames(regions: Regions, discardDiagonal: boolean): string[] {
  const names = regionNames(regions);
  return edgesOf(regions.size, discardDiagonal).map(([row, column]) => `${names[row]} ~ ${names[column]}`);
}

/** One row for each matrix. The columns have names if the regions do. */
export function vectorized(matrices: readonly Float64Array[], regions: Regions, discardDiagonal: boolean): Matrix {
  const { size, names } = regions;
  const vectors = new Matrix(matrices.length, vectorLength(size, discardDiagonal));
  let index = 0;
  for (const matrix of matrices) {
    for (let row = 0; row < size; row++) {
      vectors.data.set(matrix.subarray(row * size, row * size + row), index);
      index += row;
      if (!discardDiagonal) vectors.data[index++] = matrix[row * size + row] / Math.SQRT2;
    }
  }
  return Object.assign(vectors, names && { names: edgeNames(regions, discardDiagonal) });
}

const isFlat = (input: unknown): input is ArrayLike<number> => isList(input) && typeof input[0] !== 'object';

/** NaN stands for an edge that is missing, but an infinity is refused. */
export function readVectors(input: unknown, name: string): Matrix {
  const vectors = asMatrix(isFlat(input) ? [input] : input, name);
  const { rows, columns, data } = vectors;
  if (data.includes(Infinity) || data.includes(-Infinity))
    checkFinite({ rows, columns, data: data.map((value) => value || 0) }, name);
  return vectors;
}

/** The matrix of one vector. With a `diagonal`, which is taken as it is, the vector holds none. */
export function devectorized(
  vector: ArrayLike<number>,
  size: number,
  diagonal: ArrayLike<number> | null,
): Float64Array {
  const matrix = new Float64Array(size * size);
  for (let row = 0, index = 0; row < size; row++) {
    for (let column = 0; column < row; column++) {
      matrix[row * size + column] = matrix[column * size + row] = vector[index++];
    }
    matrix[row * size + row] = diagonal === null ? vector[index++] * Math.SQRT2 : diagonal[row];
  }
  return matrix;
}

/** The matrix of each row of `vectors`, with the option `diagonal` as the user gave it. */
export function devectorizedRows(vectors: Matrix, size: number, diagonal: Vectors | null): Float64Array[] {
  const diagonals = diagonal && readVectors(diagonal, 'diagonal');
  if (diagonals && (diagonals.rows !== vectors.rows || diagonals.columns !== size)) {
    throw new DataError(
      `diagonal is ${diagonals.rows} × ${diagonals.columns}, but for ${count(vectors.rows, 'vector')} of ${size} regions it must be ${vectors.rows} × ${size}.`,
    );
  }
  return Array.from({ length: vectors.rows }, (_, row) =>
    devectorized(
      rowOf(vectors, row),
      size,
      diagonals && Float64Array.from(rowOf(diagonals, row), (value) => value * Math.SQRT2),
    ),
  );
}

/**
 * The lower triangle of a symmetric matrix, row by row, with the diagonal divided by √2.
 * @example symMatrixToVec([[1, 0.5], [0.5, 1]], { discardDiagonal: true }); // [0.5]
 */
export function symMatrixToVec(symmetric: MatrixLike, options?: Options<typeof vectorOptions>): Float64Array;
/** Subjects × edges, from one symmetric matrix for each subject. */
export function symMatrixToVec(symmetric: readonly MatrixLike[], options?: Options<typeof vectorOptions>): Matrix;
export function symMatrixToVec(symmetric: unknown, options: unknown = {}): Float64Array | Matrix {
  const { discardDiagonal } = resolveOptions('symMatrixToVec', vectorOptions, options);
  const matrices = readSymmetricList(symmetric, 'symmetric');
  const vectors = vectorized(
    matrices.map(({ values }) => values),
    matrices[0].regions,
    discardDiagonal,
  );
  return isStack(symmetric) ? vectors : withJsonLists(vectors.data as Float64Array);
}

/**
 * The inverse of `symMatrixToVec`: regions × regions. A vector without its diagonal needs `diagonal`.
 * @example vecToSymMatrix([0.5], { diagonal: [Math.SQRT1_2, Math.SQRT1_2] }); // [[1, 0.5], [0.5, 1]]
 */
export function vecToSymMatrix(vec: ArrayLike<number>, options?: Options<typeof diagonalOptions>): Matrix;
/** One symmetric matrix for each row of subjects × edges. */
export function vecToSymMatrix(vec: MatrixLike, options?: Options<typeof diagonalOptions>): Matrix[];
export function vecToSymMatrix(vec: Vectors, options: unknown = {}): Matrix | Matrix[] {
  const { diagonal } = resolveOptions('vecToSymMatrix', diagonalOptions, options);
  const vectors = readVectors(vec, 'vec');
  const side = (Math.sqrt(8 * vectors.columns + 1) - 1) / 2;
  if (!Number.isInteger(side)) {
    const [shorter, longer] = [Math.floor(side), Math.ceil(side)].map((size) => vectorLength(size, false));
    throw new DataError(
      `vec has ${count(vectors.columns, 'value')}, which is no triangle of a symmetric matrix. The nearest lengths are ${shorter} and ${longer}.`,
    );
  }
  const size = side + Number(diagonal !== null);
  const matrices = devectorizedRows(vectors, size, diagonal).map((matrix) => new Matrix(size, size, matrix));
  return isFlat(vec) ? matrices[0] : matrices;
}
