import { ARRAY_TYPES, precisionFor, range, type NumericArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import type { Interpolation, Resampler, Resampling } from './resampling.js';
import { keepingRim, warnOfLostRim } from './rim.js';
import type { Series } from './series.js';
import type { Part, Space } from './space.js';
import { VolumeSpace } from './volume-space.js';

/** An image's space, with its name for messages. */
export type Located = Pick<Part, 'name' | 'space'>;

const NO_LIMITS = [-Infinity, Infinity] as const;

export function resamplerBetween(
  source: Located,
  target: Located,
  resampling: Omit<Resampling, 'limits'> & Partial<Resampling>,
): Resampler {
  const resampler = target.space.resamplerFrom(source.space, { limits: NO_LIMITS, ...resampling });
  if (resampler !== null) return resampler;
  throw new DataError(
    `${source.name} has ${source.space.describe()}, but ${target.name} has ${target.space.describe()}, and one cannot be resampled to the other. Give images of one kind, on the same mesh.`,
  );
}

export function requireOverlap({ nearest }: Pick<Resampler, 'nearest'>, source: Located, target: Located): void {
  if (nearest.some((element) => element >= 0)) return;
  throw new DataError(
    `${source.name} and ${target.name} do not overlap: the first has ${source.space.describe()}, and the second ${target.space.describe()}. Check that both are registered to one space.`,
  );
}

function widen(limits: [number, number], frame: NumericArray): void {
  for (let element = 0; element < frame.length; element++) {
    if (frame[element] < limits[0]) limits[0] = frame[element];
    if (frame[element] > limits[1]) limits[1] = frame[element];
  }
}

/** The range of the frames at `indices`, widened to include 0. It costs a pass over the series. */
async function limitsOf(series: Series, indices: Int32Array, monitor: Monitor): Promise<[number, number]> {
  const limits: [number, number] = [0, 0];
  let done = 0;
  for await (const [, frame] of series.volumes(indices)) {
    widen(limits, frame);
    await monitor.report('scanning', ++done, indices.length);
  }
  return limits;
}

interface SeriesResampling {
  readonly interpolation: Interpolation;
  /** Clip a spline's overshoot to the range of the data. */
  readonly clip?: boolean;
  /** The frames that will be read, whose range `clip` uses. */
  readonly wanted?: Int32Array;
  readonly fill?: number;
  /** What to do about the values in a volume's rim (see rim.ts), which are otherwise lost in silence. */
  readonly rim?: 'keep' | 'warn';
}

/** A lazy view of a series in another space: each frame is resampled when it is read. Interpolated values are floats. */
export async function resampleSeries(
  series: Series,
  target: { name: string; space: Space },
  { interpolation, clip = true, wanted = range(series.length), fill = 0, rim }: SeriesResampling,
  monitor: Monitor,
): Promise<{ series: Series; resampler: Resampler }> {
  const dtypeHoldsFill = Object.is(Object.assign(new ARRAY_TYPES[series.dtype](1), [fill])[0], fill);
  const dtype = interpolation === 'nearest' && dtypeHoldsFill ? series.dtype : precisionFor(series.dtype);
  const limits = clip && interpolation === 'continuous' ? await limitsOf(series, wanted, monitor) : NO_LIMITS;
  const { name, space } = series;
  const plain = resamplerBetween(series, target, { interpolation, fill, limits, dtype });
  const resampler =
    rim === 'keep' && space instanceof VolumeSpace && target.space instanceof VolumeSpace
      ? keepingRim(plain, space.grid, target.space.grid, interpolation !== 'nearest')
      : plain;
  let isChecked = rim !== 'warn';
  const resample = (frame: NumericArray): NumericArray => {
    // The first volume with a value stands for all.
    if (!isChecked && (isChecked = frame.some(Boolean))) warnOfLostRim({ name, space, frame }, target, resampler, fill);
    return resampler.apply(frame);
  };
  return { series: series.map(resample, dtype, target.space), resampler };
}
