import { dtypeOf, type NumericArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { showList } from '../core/wording.js';
import { openSeries, unpack } from './open.js';
import type { AnyImage, LoadedImage } from './image-types.js';
import { requireOverlap, resamplerBetween, type Located } from './resample-series.js';
import type { Space } from './space.js';

/** One frame and where it lies. */
export interface Layer<Values extends NumericArray = NumericArray> extends Located {
  readonly frame: Values;
}

/** `role` is what the image is to the caller, such as "mask". */
export async function loadLayer(img: AnyImage, role: string, monitor: Monitor): Promise<Layer> {
  const series = await openSeries(img, `the ${role}`);
  if (series.length > 1) {
    throw new DataError(
      `${series.name} is 4-D, with ${series.length} volumes, but a ${role} is one 3-D volume. Take one with indexImg${role === 'labels image' ? ', or use a maps masker for a probabilistic atlas' : ''}.`,
    );
  }
  return { name: series.name, space: series.space, frame: await series.read(monitor.quiet()) };
}

export function layerOf(picture: LoadedImage, name: string): Layer {
  return { name, ...unpack(picture) };
}

export function imageOf({ space, frame }: Omit<Layer, 'name'>): LoadedImage {
  return space.anonymous().picture(frame, null);
}

/** A mask as zeros and ones. The image must hold one value beside 0; what is not finite counts as 0. */
export async function loadMask(img: AnyImage, monitor: Monitor, mayBeEmpty = false): Promise<Layer<Uint8Array>> {
  const { name, space, frame } = await loadLayer(img, 'mask', monitor);
  const inside = new Uint8Array(frame.length);
  const levels = new Set<number>();
  for (let element = 0; element < frame.length; element++) {
    if (frame[element] === 0 || !Number.isFinite(frame[element])) continue;
    inside[element] = 1;
    levels.add(frame[element]);
  }
  if (levels.size === 0 && !mayBeEmpty)
    throw new DataError(`${name} is empty: every value is 0. Give a mask with some ${space.unit} set.`);
  if (levels.size > 1) {
    throw new DataError(
      `${name} holds ${levels.size} values beside 0 (${showList(levels, 4)}), but a mask has one. Make it binary first, as with mathImg.`,
    );
  }
  return { name, space, frame: inside };
}

/** A mask or an atlas in another space, by nearest neighbours. */
export function moveLayer(layer: Layer, target: { name: string; space: Space }, fill = 0): Layer {
  if (layer.space.equals(target.space)) return layer;
  const resampler = resamplerBetween(layer, target, { interpolation: 'nearest', fill, dtype: dtypeOf(layer.frame) });
  requireOverlap(resampler, layer, target);
  return { name: layer.name, space: target.space, frame: resampler.apply(layer.frame) };
}

export function moveMask(mask: Layer, target: Located): Layer {
  const moved = moveLayer(mask, target);
  if (moved.frame.includes(1)) return moved;
  throw new DataError(
    `${mask.name} is empty once it is resampled to ${target.name}, which has ${target.space.describe()}: its voxels do not overlap that grid. Check that both are in one space.`,
  );
}
