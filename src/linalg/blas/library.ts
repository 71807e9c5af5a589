// A system's BLAS and LAPACK, called through koffi on row-major typed arrays, without a copy.
// LAPACK is column-major, so what is the upper triangle here is its lower one.
import { dtypeOf, type FloatArray, type Precision } from '../../core/arrays.js';
import { openLibrary } from '../../platform/native.js';
import { basename } from '../../platform/paths.js';
import type { MatrixData } from '../matrix.js';
import type { Vectors } from '../vectors.js';
import { configureVendor, isOptimised, THREAD_VARIABLES, type Lookup } from './vendors.js';

const ROW_MAJOR = 101;
const PLAIN = 111;
const TRANSPOSED = 112;
const UPPER = 121;
const NON_UNIT = 131;
const LEFT = 141;

type Routine = NonNullable<ReturnType<Lookup>>;
type Routines = Record<'gemm' | 'syrk' | 'trsm' | 'potrf' | 'trtri', Routine>;

function bind(lookup: Lookup, result: string, name: string, parameters: string): Routine {
  const routine = lookup(`${result} ${name}(${parameters})`);
  if (routine === null) throw new Error(`it has no ${name}, and both CBLAS and LAPACK are needed`);
  return routine;
}

/** Fortran takes the length of each text after all other arguments. */
function routinesOf(lookup: Lookup, prefix: 's' | 'd'): Routines {
  const real = prefix === 's' ? 'float' : 'double';
  const ints = (count: number): string => 'int, '.repeat(count);
  const matrix = 'void *, int';
  const triangle = 'void *n, void *a, void *lda, void *info';
  return {
    gemm: bind(lookup, 'void', `cblas_${prefix}gemm`, `${ints(6)}${real}, ${matrix}, ${matrix}, ${real}, ${matrix}`),
    syrk: bind(lookup, 'void', `cblas_${prefix}syrk`, `${ints(5)}${real}, ${matrix}, ${real}, ${matrix}`),
    trsm: bind(lookup, 'void', `cblas_${prefix}trsm`, `${ints(7)}${real}, ${matrix}, ${matrix}`),
    potrf: bind(lookup, 'void', `${prefix}potrf_`, `str, ${triangle}, size_t`),
    trtri: bind(lookup, 'void', `${prefix}trtri_`, `str, str, ${triangle}, size_t, size_t`),
  };
}

/** Whether the vectors are the rows of the matrix that holds them, and that matrix's leading dimension. */
function layoutOf({ count, depth, vectorStride, depthStride }: Vectors): { areRows: boolean; leading: number } {
  const areRows = depthStride === 1 && (vectorStride >= depth || count === 1);
  return { areRows, leading: Math.max(1, areRows ? Math.max(vectorStride, depth) : Math.max(depthStride, count)) };
}

const byReference = (value: number): Int32Array => Int32Array.of(value);

/** One loaded library. Its operands have one precision, and in each list of `Vectors` one of the strides is 1. */
export class Blas {
  /** The vendor, the version and the processor that it is tuned for. */
  readonly name: string;
  readonly isOptimised: boolean;
  readonly #routines: Record<Precision, Routines>;
  readonly #syevd: Routine;

  /** Throws an `Error` whose message is the reason, as a clause, if the library cannot be used. */
  constructor(readonly path: string) {
    const library = openLibrary(path, Object.fromEntries(THREAD_VARIABLES.map((name) => [name, '1'])));
    const lookup: Lookup = (prototype) => {
      try {
        return library.func(prototype);
      } catch {
        return null;
      }
    };
    const vendor = configureVendor(lookup);
    this.name = vendor ?? basename(path);
    this.isOptimised = isOptimised(vendor);
    this.#routines = { float32: routinesOf(lookup, 's'), float64: routinesOf(lookup, 'd') };
    this.#syevd = bind(lookup, 'void', 'dsyevd_', `str, str, ${'void *, '.repeat(9)}size_t, size_t`);
  }

  /** GEMM: out[i][j] = beta · out[i][j] + alpha · left vector i · right vector j. */
  product(left: Vectors, right: Vectors, out: MatrixData, alpha: number, beta: number): void {
    const a = layoutOf(left);
    const b = layoutOf(right);
    if (left.count === 0 || right.count === 0) return;
    // prettier-ignore
    this.#for(out).gemm(
      ROW_MAJOR, a.areRows ? PLAIN : TRANSPOSED, b.areRows ? TRANSPOSED : PLAIN, left.count, right.count, left.depth,
      alpha, left.data, a.leading, right.data, b.leading, beta, out.data, out.columns,
    );
  }

  /** SYRK: the upper triangle of `product(vectors, vectors, …)`. */
  gram(vectors: Vectors, out: MatrixData, alpha: number, beta: number): void {
    const { count, depth, data } = vectors;
    const { areRows, leading } = layoutOf(vectors);
    const order = areRows ? PLAIN : TRANSPOSED;
    if (count === 0) return;
    this.#for(out).syrk(ROW_MAJOR, UPPER, order, count, depth, alpha, data, leading, beta, out.data, out.columns);
  }

  /** POTRF: overwrites the upper triangle with U, where A = UᵀU, and gives the number of positive pivots. */
  cholesky(matrix: MatrixData): number {
    const { rows: size, data } = matrix;
    const info = byReference(0);
    this.#for(matrix).potrf('L', byReference(size), data, byReference(size), info, 1);
    const pivots = info[0] > 0 ? info[0] - 1 : size;
    // Some libraries let a pivot that is NaN or infinite pass.
    for (let row = 0; row < pivots; row++) if (!Number.isFinite(data[row * (size + 1)])) return row;
    return pivots;
  }

  /** TRSM: overwrites B with U⁻¹ B, or with U⁻ᵀ B. */
  solveTriangular(upper: MatrixData, B: MatrixData, { transpose }: { transpose: boolean }): void {
    const { rows, columns, data } = B;
    const order = transpose ? TRANSPOSED : PLAIN;
    if (columns === 0) return;
    this.#for(B).trsm(ROW_MAJOR, LEFT, UPPER, order, NON_UNIT, rows, columns, 1, upper.data, rows, data, columns);
  }

  /** TRTRI: overwrites an upper triangle with its inverse. */
  invertTriangular(upper: MatrixData): void {
    const size = byReference(upper.rows);
    this.#for(upper).trtri('L', 'N', size, upper.data, size, byReference(0), 1, 1);
  }

  /**
   * SYEVD: overwrites a symmetric matrix, of which the lower triangle is read, with its eigenvectors, one per row.
   * `allocate` gives scratch memory. Returns whether the iteration converged.
   */
  eigensystem(matrix: Float64Array, values: Float64Array, allocate: (length: number) => FloatArray): boolean {
    const size = byReference(values.length);
    const work = allocate(1 + 70 * values.length + 2 * values.length ** 2);
    const indices = new Int32Array(3 + 5 * values.length);
    const info = byReference(0);
    const scratch = [work, byReference(work.length), indices, byReference(indices.length)];
    this.#syevd('V', 'U', size, matrix, size, values, ...scratch, info, 1, 1);
    return info[0] === 0;
  }

  #for({ data }: MatrixData): Routines {
    return this.#routines[dtypeOf(data)];
  }
}
