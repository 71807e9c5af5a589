import { dtypeOf, type FloatArray, type Precision } from '../../core/arrays.js';
import type { Kernels } from '../../linalg/kernels.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { Workspace } from '../../linalg/workspace.js';

/** A copy of some points, one to a row, that can be moved. It has its own memory, and so may be held across an `await`. */
export class Points {
  readonly precision: Precision;
  readonly #kernels: Kernels;
  readonly #values: FloatArray;
  readonly #address: number;
  readonly #dimensions: number;
  readonly #rowBytes: number;

  constructor({ columns, data }: MatrixData) {
    const workspace = new Workspace(data.byteLength);
    this.precision = dtypeOf(data);
    this.#kernels = workspace.kernels(this.precision);
    this.#values = workspace.copy(this.precision, data);
    this.#address = this.#values.byteOffset;
    this.#dimensions = columns;
    this.#rowBytes = columns * data.BYTES_PER_ELEMENT;
  }

  squaredDistance(a: number, b: number): number {
    return this.#kernels.squaredDistance(
      this.#dimensions,
      this.#address + a * this.#rowBytes,
      this.#address + b * this.#rowBytes,
    );
  }

  /** Moves point `moved` a share of the way to point `target`. */
  moveTowards(moved: number, target: number, share: number): void {
    this.#kernels.blend(
      this.#dimensions,
      share,
      this.#address + target * this.#rowBytes,
      this.#address + moved * this.#rowBytes,
    );
  }
}
