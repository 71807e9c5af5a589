import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { loadLayer, type Layer } from './mask.js';
import type { AnyImage } from './image-types.js';

/** Labels that were stored as scaled integers may be read back this far from a whole number. */
const LABEL_TOLERANCE = 0.01;

/** Loads a labels image as integers. Non-finite values become `background`. */
export async function loadAtlas(img: AnyImage, background: number, monitor: Monitor): Promise<Layer<Int32Array>> {
  const { name, space, frame } = await loadLayer(img, 'labels image', monitor);
  const labels = new Int32Array(frame.length);
  for (let element = 0; element < frame.length; element++) {
    const value = Number.isFinite(frame[element]) ? frame[element] : background;
    labels[element] = Math.round(value);
    if (Math.abs(labels[element] - value) <= LABEL_TOLERANCE) continue;
    throw new DataError(
      `${name} holds ${Number(value.toPrecision(7))}, but labels must be integers. Resample an atlas with interpolation: 'nearest'; for probabilities, use a maps masker.`,
    );
  }
  return { name, space, frame: labels };
}
