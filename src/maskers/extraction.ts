// The one pipeline: frames are read, resampled, smoothed and reduced as they come, so memory follows the result.
import {
  indicesWhere,
  precisionFor,
  range,
  type FloatArray,
  type NumericArray,
  type Precision,
} from '../core/arrays.js';
import { cached } from '../core/cache.js';
import { OptionError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import { plainBlur, selectiveBlur, type Blur } from '../image/blur.js';
import { requireOverlap, resamplerBetween, resampleSeries } from '../image/resample-series.js';
import type { Series } from '../image/series.js';
import type { Space } from '../image/space.js';
import { VolumeSpace } from '../image/volume-space.js';
import { allocateMatrix, Matrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { copyFinite, gather, rowOf } from '../linalg/rearrange.js';
import { inWorkspace } from '../linalg/workspace.js';
import type { ExtractionSettings } from './options.js';
import { ALWAYS_ZERO, MISSING, ZERO_ONCE } from './regions/coverage.js';
import { regress, type Mapped } from './regions/mapped.js';
import { pool, type Pooled } from './regions/pooled.js';
import { cacheKey } from './subjects.js';

/** Each element of a mask is a column. */
interface Selected {
  readonly kind: 'select';
  readonly elements: Int32Array;
  /** Leave values that are not finite as they are, and not 0. */
  readonly keepsMissing?: boolean;
}

/** How a frame is reduced to one row of signals. */
export type Reduction = Selected | Pooled | Mapped;

/** How one series becomes signals. */
export interface SeriesPlan {
  /** Where the regions are defined. Frames that lie elsewhere are resampled to it. */
  readonly space: Space;
  readonly regions: Reduction;
  /** The mask that `smoothWithinMask` smooths within; `null` if there is no mask. */
  readonly inside: NumericArray | null;
  /** Whether the user asked for that space, so that resampling to it needs no warning. */
  readonly isRequested?: boolean;
}

/** How a masker extracts some series, all to the same columns. */
export interface ExtractionPlan<State> {
  /** One for each series. Those on one grid may share one. */
  readonly plans: SeriesPlan[];
  /** The names of the columns, if they are regions. */
  readonly names: string[] | null;
  /** The masker's state after the extraction, given the status of the regions' elements in each series. */
  stateAfter(missing: Uint8Array[]): State;
}

interface Extracted<Signals extends MatrixData = Matrix> {
  readonly signals: Signals;
  /** For each of the regions' elements, its status, as `regions/coverage.ts` lists them; and how many values were not finite. */
  readonly missing: Uint8Array;
  readonly missingValues: number;
}

const FRAMES_PER_PRODUCT = 32;

export function requestedPrecision({ dtype }: Pick<ExtractionSettings, 'dtype'>): Precision | null {
  return dtype === 'auto' ? 'float32' : dtype;
}

function blurFor(
  { space, regions, inside }: SeriesPlan,
  { smoothingFwhm, smoothWithinMask }: ExtractionSettings,
  precision: Precision,
): Blur | null {
  const smoother = space.smoother(smoothingFwhm, regions.elements);
  if (smoother === null) return null;
  if (smoothWithinMask && inside === null)
    throw new OptionError('smoothWithinMask is true, but there is no mask to keep to. Set maskImg.');
  if (smoothWithinMask && inside !== null) return selectiveBlur(smoother, precision, inside);
  const plain = plainBlur(smoother, precision);
  if (regions.kind !== 'pool') return plain;
  // A region leaves missing values out, so they must not reach it as blurred zeros either.
  const selective = selectiveBlur(smoother, precision, new Uint8Array(space.size).fill(1));
  return (workspace, frame) => (isAllFinite(frame) ? plain : selective)(workspace, frame);
}

function isAllFinite(frame: NumericArray): boolean {
  for (let element = 0; element < frame.length; element++) if (!Number.isFinite(frame[element])) return false;
  return true;
}

/** Gathers the elements, and marks and counts those that are not finite. */
function gatherAndMark(frame: NumericArray, elements: Int32Array, values: FloatArray, missing: Uint8Array): number {
  let found = 0;
  for (let index = 0; index < values.length; index++) {
    values[index] = frame[elements[index]];
    if (Number.isFinite(values[index])) continue;
    missing[index] = MISSING;
    found++;
  }
  return found;
}

/** Those of the `candidates`, which are positions in `elements`, at which the frame is 0. They are overwritten. */
function stillZero(frame: NumericArray, elements: Int32Array, candidates: Int32Array): Int32Array {
  let kept = 0;
  for (let index = 0; index < candidates.length; index++)
    if (frame[elements[candidates[index]]] === 0) candidates[kept++] = candidates[index];
  return candidates.subarray(0, kept);
}

async function stream(
  series: Series,
  plan: SeriesPlan,
  settings: ExtractionSettings,
  volumes: Int32Array,
  monitor: Monitor,
  shared: boolean,
): Promise<Extracted> {
  const { regions } = plan;
  const { elements } = regions;
  const precision = requestedPrecision(settings) ?? precisionFor(series.dtype);
  const blur = blurFor(plan, settings, precision);
  const signals =
    regions.kind === 'select'
      ? allocateMatrix(volumes.length, elements.length, precision, shared)
      : new Matrix(volumes.length, regions.kind === 'pool' ? regions.starts.length - 1 : regions.count);
  const block =
    regions.kind === 'select'
      ? signals
      : new Matrix(regions.kind === 'pool' ? 1 : Math.min(volumes.length, FRAMES_PER_PRODUCT), elements.length);
  const missing = new Uint8Array(elements.length);
  const mayBeNonFinite = series.dtype.startsWith('float');
  let zeros = range(regions.kind === 'select' ? 0 : elements.length);
  let done = 0;
  let missingValues = 0;
  let missingBefore = 0;

  for await (const [, frame] of series.volumes(volumes)) {
    const values = rowOf(block, done++ % block.rows);
    zeros = stillZero(frame, elements, zeros);
    if (mayBeNonFinite) missingValues += gatherAndMark(frame, elements, values, missing);
    else if (blur === null) gather(frame, elements, values);
    if (blur !== null) inWorkspace((workspace) => gather(blur(workspace, frame), elements, values));

    const hasMissing = missingValues > missingBefore;
    const filled = ((done - 1) % block.rows) + 1;
    if (regions.kind === 'select') {
      if (hasMissing && !regions.keepsMissing) copyFinite(values, values);
    } else if (regions.kind === 'pool') {
      rowOf(signals, done - 1).set(pool(regions, values as Float64Array, hasMissing));
    } else if (filled === block.rows || done === volumes.length) {
      const frames = { rows: filled, columns: block.columns, data: block.data.subarray(0, filled * block.columns) };
      signals.data.set((await regress(regions, frames, hasMissing, monitor)).data, (done - filled) * signals.columns);
    }
    if (regions.kind !== 'maps' || filled === block.rows) missingBefore = missingValues;
    await monitor.report('masking', done, volumes.length);
  }
  for (const index of zeros) missing[index] = volumes.length > 1 ? ALWAYS_ZERO : ZERO_ONCE;
  return { signals, missing, missingValues };
}

/** Warns that a series is resampled to the regions' grid, and returns which of their elements lie outside it. */
function warnOfResampling(series: Series, { space, regions, isRequested }: SeriesPlan): Int32Array {
  const target = { name: "the masker's grid", space };
  const { nearest } = resamplerBetween(series, target, { interpolation: 'nearest', fill: 0, dtype: 'uint8' });
  const sources = regions.elements.map((element) => nearest[element]);
  requireOverlap({ nearest: sources }, series, target);
  const outside = indicesWhere(sources.length, (index) => sources[index] < 0);
  if (isRequested && outside.length === 0) return outside;
  const loss =
    outside.length > 0
      ? ` ${outside.length} of the masker's ${sources.length} ${space.unit} lie outside it, and are 0. To keep those within half a voxel of its edge, resample it to the mask first, with resampleToImg and keepEdges: true.`
      : '';
  warn(
    'VOXLEARN_RESAMPLED',
    `${series.name} has ${series.space.describe()}, so it is resampled to the masker's grid.${loss}`,
  );
  return outside;
}

/** The signals of some of a series' `volumes`, before cleaning. Threads can read `shared` voxel signals without a copy. */
export async function extractSignals(
  series: Series,
  plan: SeriesPlan,
  settings: ExtractionSettings,
  volumes: Int32Array,
  monitor: Monitor,
  shared = false,
): Promise<Extracted> {
  const { space, regions, inside } = plan;
  const isSameSpace = series.space.equals(space);
  const outside = isSameSpace ? [] : warnOfResampling(series, plan);
  const { smoothingFwhm, smoothWithinMask, dtype, memory } = settings;
  const key = cacheKey(series, [
    'signals',
    space.identity(),
    regions,
    smoothWithinMask && inside,
    smoothingFwhm,
    dtype,
    volumes,
  ]);
  const result = await cached(memory, key, monitor, async (): Promise<Extracted<MatrixData>> => {
    const request = {
      interpolation: space instanceof VolumeSpace ? 'continuous' : 'nearest',
      wanted: volumes,
    } as const;
    const source = isSameSpace
      ? series
      : (await resampleSeries(series, { name: 'the masker', space }, request, monitor)).series;
    const { signals, ...rest } = await stream(source, plan, settings, volumes, monitor, shared);
    return { signals: plainMatrix(signals), ...rest };
  });
  if (result.missingValues > 0 && !(regions.kind === 'select' && regions.keepsMissing)) {
    const isLeftOut = regions.kind === 'pool' || (regions.kind === 'maps' && regions.unmixing === null);
    const where = regions.kind === 'select' ? 'the mask' : 'the regions';
    warn(
      'VOXLEARN_NON_FINITE',
      `${series.name} has ${count(result.missingValues, 'NaN or infinite value')} inside ${where}, ${isLeftOut ? 'left out' : 'taken as 0'}.`,
    );
  }
  for (const index of outside) result.missing[index] = MISSING;
  return { ...result, signals: new Matrix(result.signals.rows, result.signals.columns, result.signals.data) };
}
