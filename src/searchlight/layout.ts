// Where a searchlight's centres lie, and which of the images' elements they need.
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import type { Measurements } from '../cv/measure.js';
import { imageOf, layerOf, loadMask, resampleLayer, resampleMask, type Layer } from '../image/mask.js';
import type { AnyImage, LoadedImage } from '../image/image-types.js';
import type { Series } from '../image/series.js';
import { maskSpaceFor } from '../image/world-space.js';
import { allocateMatrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { checkSignals } from '../maskers/footprint.js';
import { GREYORDINATES, SURFACES } from '../maskers/kinds.js';
import { NiftiMasker } from '../maskers/nifti-masker.js';
import { rowStreamOf, type RowStream } from '../maskers/row-stream.js';
import { footprintOfRows } from '../maskers/source-size.js';
import { SurfaceMasker } from '../maskers/surface-masker.js';
import { finderFor, geometryOf, type Geometry, type Membership } from './neighbourhoods.js';

export interface Layout {
  /** The elements that a searchlight may hold, and those that are centres. */
  readonly mask: Layer;
  readonly processMask: Layer;
  readonly centres: Int32Array;
  readonly geometry: Geometry;
  /** The elements that some searchlight holds, in the images' own space. */
  readonly needed: Layer;
  readonly meanSize: number;
}

interface Settings {
  readonly maskImg: AnyImage | null;
  readonly processMaskImg: AnyImage | null;
  readonly radius: number;
}

function maskerOn(series: Series, maskImg: LoadedImage | null, monitor: Monitor): Promise<NiftiMasker | SurfaceMasker> {
  const masker = SURFACES.has(series.space) ? new SurfaceMasker({ maskImg }) : new NiftiMasker({ maskImg });
  return masker.fitSubjects([{ imgs: [], series }], monitor);
}

async function masksOf(
  series: Series,
  { maskImg, processMaskImg }: Settings,
  monitor: Monitor,
): Promise<[mask: Layer, processMask: Layer]> {
  const processMask = processMaskImg === null ? null : await loadMask(processMaskImg, monitor);
  const everything = { name: series.name, space: series.space, frame: new Uint8Array(series.space.size).fill(1) };
  const mask =
    maskImg === null
      ? ((processMask && everything) ?? layerOf((await maskerOn(series, null, monitor)).maskImg_, 'the mask'))
      : await loadMask(maskImg, monitor);
  return [mask, processMask ?? mask];
}

export async function layOut(series: Series, settings: Settings, monitor: Monitor): Promise<Layout> {
  const { radius } = settings;
  if (GREYORDINATES.has(series.space)) {
    throw new DataError(
      `A searchlight needs distances, which the CIFTI file ${series.name} does not hold. Give NIfTI or surface images.`,
    );
  }
  const [mask, processMask] = await masksOf(series, settings, monitor);
  // As in nilearn, the masks are brought to the images, and the images are never interpolated.
  const inside = resampleMask(mask, series).frame;
  // This refuses centres of another kind, or on another mesh.
  resampleLayer(processMask, series);
  const geometry = geometryOf(series.space, processMask.space, radius);
  const centres = processMask.space.elementsOf(processMask.frame);
  const find = finderFor(geometry);
  const frame = new Uint8Array(inside.length);
  let total = 0;
  let empty = 0;
  const mark = (element: number): unknown => inside[element] !== 0 && (total += frame[element] = 1);
  for (let done = 0; done < centres.length; done++) {
    const before = total;
    find(centres[done], mark);
    if (total === before) empty++;
    if (done % 1024 === 0) await monitor.yieldToEventLoop();
  }
  if (empty > 0) {
    throw new DataError(
      `${count(empty, 'searchlight is', 'searchlights are')} empty at a radius of ${radius} mm: ${processMask.name} has centres that are further than that from ${mask.name} on the grid of ${series.name}. Keep processMaskImg inside maskImg and the images, or raise radius.`,
    );
  }
  if (total === centres.length) {
    warn(
      'VOXLEARN_FEW_FEATURES',
      `At a radius of ${radius} mm, each searchlight holds only its centre. The radius is in millimetres: raise it to 5 or more.`,
    );
  }
  return {
    mask,
    processMask: { ...processMask, space: maskSpaceFor(processMask.space, series.space) },
    centres,
    geometry,
    needed: { name: mask.name, space: series.space, frame },
    meanSize: total / centres.length,
  };
}

async function sumsOf(stream: RowStream, pooling: Int32Array, rows: number): Promise<MatrixData> {
  const sums = allocateMatrix(rows, stream.columns, 'float64', true);
  for await (const [first, block] of stream.blocks('masking')) {
    for (let row = 0; row < block.rows; row++) {
      const values = rowOf(block, row);
      const total = rowOf(sums, pooling[first + row]);
      for (let column = 0; column < values.length; column++) total[column] += values[column];
    }
  }
  return plainMatrix(sums);
}

interface Reading {
  readonly series: Series;
  readonly residuals?: Series | null;
  /** The row that each volume of `series` is added to. Without it, each is a row of its own. */
  readonly pooling?: Int32Array;
  /** How many values will be kept for each centre. */
  readonly rowsOfScores: number;
}

/** Reads the elements that the searchlights hold. */
export async function readSignals(
  { series, residuals = null, pooling, rowsOfScores }: Reading,
  { needed, centres, geometry }: Layout,
  monitor: Monitor,
): Promise<Membership & Measurements> {
  const masker = await maskerOn(series, imageOf(needed), monitor);
  const stream = pooling ? await rowStreamOf({ masker }, series, monitor) : null;
  const rows = pooling ? pooling.reduce((a, b) => Math.max(a, b)) + 1 : series.length;
  const whole = footprintOfRows({ masker }, series);
  const held = stream
    ? { ...whole, volumes: rows, bytes: rows * whole.features * Float64Array.BYTES_PER_ELEMENT }
    : whole;
  checkSignals(residuals ? [held, footprintOfRows({ masker }, residuals)] : [held], {
    // The scores are held by the tasks, and then joined.
    besides: 2 * rowsOfScores * centres.length * Float64Array.BYTES_PER_ELEMENT,
    wayOut: 'Use a smaller processMaskImg, or fewer volumes or folds.',
  });
  const read = async (images: Series): Promise<MatrixData> => plainMatrix(await masker.extract(images, true, monitor));
  // The masker lies on the grid of the images, so they can always be streamed.
  const X = pooling ? await sumsOf(stream as RowStream, pooling, rows) : await read(series);
  const columnOf = new Int32Array(needed.space.size).fill(-1);
  needed.space.elementsOf(needed.frame).forEach((element, column) => (columnOf[element] = column));
  return { X, residuals: residuals && (await read(residuals)), geometry, columnOf };
}
