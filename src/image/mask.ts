import { dtypeOf, type NumericArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { showList } from '../core/wording.js';
import { openSeries, unpack } from './open.js';
import type { AnyImage, LoadedImage } from './image-types.js';
import { requireOverlap, resamplerBetween, type Located } from './resample-series.js';
import { warnOfLostRim } from './rim.js';
import type { Space } from './space.js';

/** A single frame, such as a mask, an atlas or a statistical map, with its space and its name for messages. */
export interface Layer<Values extends NumericArray = NumericArray> extends Located {
  readonly frame: Values;
}

/** Loads an image that must have a single frame. `role` names it in messages, such as "mask". */
export async function loadLayer(img: AnyImage, role: string, monitor: Monitor): Promise<Layer> {
  const series = await openSeries(img, `the ${role}`);
  if (series.length > 1) {
    throw new DataError(
      `${series.name} is 4-D, with ${series.length} volumes, but a ${role} is one 3-D volume. Take one with indexImg${role === 'labels image' ? ', or use a maps masker for a probabilistic atlas' : ''}.`,
    );
  }
  return { name: series.name, space: series.space, frame: await series.read(monitor.quiet()) };
}

export function layerOf(img: LoadedImage, name: string): Layer {
  return { name, ...unpack(img) };
}

export function imageOf({ space, frame }: Omit<Layer, 'name'>): LoadedImage {
  return space.anonymous().toImage(frame, null);
}

/** Loads a mask as zeros and ones. The image must hold only one nonzero value; non-finite values count as 0. */
export async function loadMask(img: AnyImage, monitor: Monitor, mayBeEmpty = false): Promise<Layer<Uint8Array>> {
  const { name, space, frame } = await loadLayer(img, 'mask', monitor);
  const inside = new Uint8Array(frame.length);
  const distinct = new Set<number>();
  for (let element = 0; element < frame.length; element++) {
    if (frame[element] === 0 || !Number.isFinite(frame[element])) continue;
    inside[element] = 1;
    distinct.add(frame[element]);
  }
  if (distinct.size === 0 && !mayBeEmpty)
    throw new DataError(`${name} is empty: every value is 0. Give a mask with some ${space.unit} set.`);
  if (distinct.size > 1) {
    throw new DataError(
      `${name} holds ${distinct.size} values beside 0 (${showList(distinct, 4)}), but a mask has one. Make it binary first, as with mathImg.`,
    );
  }
  return { name, space, frame: inside };
}

/** Resamples a mask or an atlas to another space, by nearest neighbours. */
export function resampleLayer(layer: Layer, target: { name: string; space: Space }, fill = 0): Layer {
  if (layer.space.equals(target.space)) return layer;
  const resampler = resamplerBetween(layer, target, { interpolation: 'nearest', fill, dtype: dtypeOf(layer.frame) });
  warnOfLostRim(layer, target, resampler, fill);
  requireOverlap(resampler, layer, target);
  return { name: layer.name, space: target.space, frame: resampler.apply(layer.frame) };
}

/** Resamples a mask to another space, and throws if nothing of it is left. */
export function resampleMask(mask: Layer, target: Located): Layer {
  const resampled = resampleLayer(mask, target);
  if (resampled.frame.includes(1)) return resampled;
  throw new DataError(
    `${mask.name} is empty once it is resampled to ${target.name}, which has ${target.space.describe()}: its voxels do not overlap that grid. Check that both are in one space.`,
  );
}
