// The limits on NumPy's and MATLAB's files. Each is checked on a size that the file states, before anything is allocated.
import { FileError } from '../../core/errors.js';
import { MAX_WHOLE_FILE_BYTES, overLimit } from '../../core/files.js';
import { checkInflation } from '../../core/inflate.js';
import { showBytes, showCount } from '../../core/wording.js';

export const MAX_VARIABLES = 10_000;
export const MAX_DIMENSIONS = 32;

const LIMITS = {
  variables: MAX_VARIABLES,
  dimensions: MAX_DIMENSIONS,
  'levels of cells and structs': 32,
  'bytes in the header of an array': 65_536,
  values: 2 ** 29,
  'values in sparse matrices, zeros included': 2 ** 25,
  'booleans in lists': 10_000_000,
  'characters of text': 2 ** 26,
  'cells, fields, strings and matrices': 250_000,
  columns: 2_000_000,
};

type Quantity = keyof typeof LIMITS;

/** Counts what is taken from one file, so that many small arrays cannot add up to more than a large one may hold. */
export class Budget {
  readonly #spent = new Map<Quantity, number>();
  #inflatedBytes = 0;

  constructor(
    readonly path: string,
    private readonly fileBytes: number,
  ) {}

  /** For a limit on one thing. */
  check(quantity: Quantity, amount: number): void {
    if (amount <= LIMITS[quantity]) return;
    throw overLimit(this.path, `${showCount(LIMITS[quantity])} ${quantity}`, 'Save the part that you need by itself.');
  }

  /** For a limit on a total. */
  spend(quantity: Quantity, amount: number): void {
    const total = (this.#spent.get(quantity) ?? 0) + amount;
    this.check(quantity, total);
    this.#spent.set(quantity, total);
  }

  spendInflated(bytes: number): void {
    this.#inflatedBytes += bytes;
    if (this.#inflatedBytes > MAX_WHOLE_FILE_BYTES)
      throw overLimit(this.path, `${showBytes(MAX_WHOLE_FILE_BYTES)} once inflated`, 'Read one variable at a time.');
    checkInflation(this.path, this.fileBytes, this.#inflatedBytes);
  }
}

export function damaged(path: string, fault: string, cause?: unknown): FileError {
  return new FileError(`${path} is truncated or damaged: ${fault}. Copy or save it again.`, { cause });
}
