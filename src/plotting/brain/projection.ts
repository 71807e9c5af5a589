import { DataError } from '../../core/errors.js';
import { compose, invert } from '../../image/affine.js';
import { triple, voxelCount, type Affine, type Triple } from '../../image/grid.js';
import { isOnSide, type View } from './panel.js';
import { fieldOfView, type Volume } from './volume.js';

/** An oblique voxel is projected as this many points along each side, which leaves no gaps between voxels. */
const OBLIQUE_POINTS = 3;
const MAX_PIXELS = 2 ** 24;

/**
 * The maximum intensity projection: the value of largest magnitude along each line of sight, as a volume of one slice
 * at 0. A positive value wins a tie.
 */
function projected(volume: Volume, view: View): Volume {
  const { affine, shape, data } = volume;
  const { low, high } = fieldOfView(volume);
  const rows = affine.slice(0, 3).map((row) => row.slice(0, 3).map(Math.abs));
  const steps = rows.map((row) => Math.max(...row));
  const isOblique = rows.some((row, axis) => row[0] + row[1] + row[2] > 1.001 * steps[axis]);
  const flat: Affine = [
    ...steps.map((step, axis) => [
      ...triple((column) => (column === axis ? step : 0)),
      axis === view.axis ? 0 : low[axis] + step / 2,
    ]),
    [0, 0, 0, 1],
  ];
  const sizes: Triple = triple((axis) =>
    axis === view.axis ? 1 : Math.ceil((high[axis] - low[axis]) / steps[axis] - 1e-6),
  );
  const grid = { shape: sizes, affine: flat };
  if (voxelCount(grid) > MAX_PIXELS)
    throw new DataError(`The voxels of ${volume.name} are too thin to project. Resample it with resampleImg.`);
  const toFlat = compose(invert(flat), affine);
  const out = new Float64Array(voxelCount(grid));
  const [across, up] = toFlat.slice(0, 3).filter((_, axis) => axis !== view.axis);
  const stride = sizes[view.axis === 0 ? 1 : 0];
  const toX = affine[0];
  const points = isOblique ? OBLIQUE_POINTS : 1;
  const offsets = Array.from({ length: points ** 3 }, (_, point) =>
    triple((axis) => ((Math.floor(point / points ** axis) % points) + 0.5) / points - 0.5),
  );
  for (const [di, dj, dk] of offsets) {
    for (let k = dk, voxel = 0; k < shape[2] - 0.5; k++) {
      for (let j = dj; j < shape[1] - 0.5; j++) {
        for (let i = di; i < shape[0] - 0.5; i++) {
          const value = data[voxel++];
          if (!value || !isOnSide(view, toX[0] * i + toX[1] * j + toX[2] * k + toX[3])) continue;
          const pixel =
            Math.round(across[0] * i + across[1] * j + across[2] * k + across[3]) +
            stride * Math.round(up[0] * i + up[1] * j + up[2] * k + up[3]);
          if (Math.abs(value) > Math.abs(out[pixel]) || value === Math.abs(out[pixel])) out[pixel] = value;
        }
      }
    }
  }
  return { ...grid, name: volume.name, data: out };
}

/** What a view samples: the volume itself for a cut, or else its projection. */
export function seenIn(view: View, volume: Volume): Volume {
  return view.cut === null ? projected(volume, view) : volume;
}
