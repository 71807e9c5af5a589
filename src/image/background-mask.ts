import * as v from 'valibot';
import { flag, integerFrom, option, type Resolved } from '../core/options.js';
import { median } from '../stats/order.js';
import type { Triple } from './grid.js';
import { dilate, erode, largestComponent } from './morphology.js';

export const backgroundMaskOptions = {
  /** How many voxels deep the border is, from which the background value is taken. */
  borderSize: option(integerFrom(1), 2, 'a number of voxels, 1 or more'),
  /** Keep only the largest connected piece. */
  connected: flag(false),
  /** Steps of morphological opening, which removes thin structures, and of the closing that follows it. */
  opening: option(v.union([v.boolean(), integerFrom(0)]), false, 'true, false or a number of steps'),
};

/** The values in the six faces of a volume. An edge belongs to two faces, and counts twice. */
function borderValues(shape: Triple, volume: Float64Array, depth: number): number[] {
  const values: number[] = [];
  let stride = 1;
  for (const length of shape) {
    for (let voxel = 0; voxel < volume.length; voxel++) {
      const position = Math.floor(voxel / stride) % length;
      if (position < depth) values.push(volume[voxel]);
      if (position >= length - depth) values.push(volume[voxel]);
    }
    stride *= length;
  }
  return values;
}

function tidyMask(shape: Triple, mask: Uint8Array, connected: boolean, steps: number): Uint8Array {
  const core = erode(shape, mask, steps);
  return erode(shape, dilate(shape, connected ? largestComponent(shape, core) : core, 2 * steps), steps);
}

/** The voxels of a mean image that differ from its background: NaN if the border has any, or else the border's median. */
export function backgroundMask(
  shape: Triple,
  mean: Float64Array,
  { borderSize, connected, opening }: Resolved<typeof backgroundMaskOptions>,
): Uint8Array {
  const border = borderValues(shape, mean, borderSize);
  const background = border.some(Number.isNaN) ? NaN : median(Float64Array.from(border));
  const differs = (value: number): boolean => (Number.isNaN(background) ? !Number.isNaN(value) : value !== background);
  return tidyMask(
    shape,
    new Uint8Array(mean.length).map((_, voxel) => Number(differs(mean[voxel]))),
    connected,
    Number(opening),
  );
}
