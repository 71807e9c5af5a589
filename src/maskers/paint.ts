// From signals back to images.
import { dtypeOf, isFloatArray, isList, type FloatArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Layer } from '../image/mask.js';
import type { LoadedImage } from '../image/image-types.js';
import { allocateFrames } from '../image/series.js';
import type { Space } from '../image/space.js';
import { asMatrix, isMatrixLike, Matrix, type MatrixLike } from '../linalg/matrix.js';
import { rowOf, scatter } from '../linalg/rearrange.js';
import type { Pooled } from './regions/pooled.js';

/** One value per feature, or one row of them per sample. */
export type Signals = MatrixLike | ArrayLike<number>;

/** Signals as a matrix, and the number of frames that their image has: `null` for a flat list. */
export function signalRows(
  signals: Signals,
  columns: number,
  features: string,
): { rows: Matrix; frames: number | null } {
  const isFlat = !isMatrixLike(signals) && isList(signals);
  const rows = isFloatArray(signals)
    ? new Matrix(1, signals.length, signals)
    : asMatrix(isFlat ? [signals] : signals, 'X');
  if (rows.columns !== columns || rows.rows === 0) {
    throw new DataError(
      `X is ${rows.rows} × ${rows.columns}, but there are ${columns} ${features}. Give one row per sample, with ${columns} values in it.`,
    );
  }
  return { rows, frames: isFlat ? null : rows.rows };
}

function paint(
  space: Space,
  { rows, frames }: ReturnType<typeof signalRows>,
  draw: (values: FloatArray, frame: FloatArray) => void,
): LoadedImage {
  const canvas = {
    rows: rows.rows,
    columns: space.size,
    data: allocateFrames(space.size, rows.rows, dtypeOf(rows.data)) as FloatArray,
  };
  for (let row = 0; row < rows.rows; row++) draw(rowOf(rows, row), rowOf(canvas, row));
  return space.anonymous().picture(canvas.data, frames);
}

/** Puts each value at its element of the mask, with 0 elsewhere. */
export function fillElements(signals: Signals, { space, frame: inside }: Layer): LoadedImage {
  const elements = space.elementsOf(inside);
  return paint(space, signalRows(signals, elements.length, `${space.unit} in the mask`), (values, frame) =>
    scatter(values, elements, frame),
  );
}

/** Gives each element its region's signal, or the mean of them where regions overlap. */
export function paintRegions(signals: Signals, space: Space, { elements, starts }: Pooled): LoadedImage {
  const owners = new Int32Array(space.size);
  for (const element of elements) owners[element]++;
  return paint(space, signalRows(signals, starts.length - 1, 'regions'), (values, frame) =>
    values.forEach((value, region) => {
      for (let place = starts[region]; place < starts[region + 1]; place++)
        frame[elements[place]] += value / owners[elements[place]];
    }),
  );
}
