import { DataError } from '../../core/errors.js';
import { monitored, runOptions, type RunOptions } from '../../core/monitor.js';
import { flag, numberFrom, optional, resolveOptions, type Options } from '../../core/options.js';
import { loadAtlas } from '../atlas.js';
import { labelComponents, largestOf } from '../components.js';
import { determinant } from '../grid.js';
import { loadLayer, imageOf } from '../mask.js';
import { allNeighbours } from '../morphology.js';
import type { AnyImage, ImageOf } from '../image-types.js';
import { VolumeSpace } from '../volume-space.js';

const componentOptions = {
  /** Components of this many cubic millimetres or less are dropped; on a surface, of this many vertices. */
  minSize: optional(numberFrom(0), 'a size in cubic millimetres'),
  /** Connect voxels that share only an edge or a corner too (26-connectivity instead of 6). */
  connectDiag: flag(true),
  ...runOptions,
};

/**
 * A mask of the largest connected component of a 3-D image's nonzero values, on its grid. Voxels connect through their
 * faces.
 * @example const cluster = await largestConnectedComponentImg(await thresholdImg('z.nii.gz', 3.1));
 */
export async function largestConnectedComponentImg<Img extends AnyImage>(
  img: Img,
  options: RunOptions = {},
): Promise<ImageOf<Img>> {
  return monitored(resolveOptions('largestConnectedComponentImg', runOptions, options), async (monitor) => {
    const { name, space, frame } = await loadLayer(img, 'map', monitor);
    const inside = Uint8Array.from(frame, (value) => Number(Boolean(value)));
    if (!inside.includes(1))
      throw new DataError(`${name} is 0 everywhere, so it has no component. Lower its threshold.`);
    return imageOf({
      space,
      frame: largestOf(labelComponents(inside, space.elementsOf(inside), space.neighbourhood())),
    }) as ImageOf<Img>;
  });
}

/**
 * Splits each label of a 3-D atlas or mask into its connected components, and labels those from 1 on, on the same grid.
 * @example const regions = await connectedLabelRegions('networks.nii.gz', { minSize: 100 });
 */
export async function connectedLabelRegions<Img extends AnyImage>(
  labelsImg: Img,
  options: Options<typeof componentOptions> = {},
): Promise<ImageOf<Img>> {
  const { minSize, connectDiag, ...run } = resolveOptions('connectedLabelRegions', componentOptions, options);
  return monitored(run, async (monitor) => {
    const { space, frame } = await loadAtlas(labelsImg, 0, monitor);
    const neighbourhood =
      connectDiag && space instanceof VolumeSpace ? allNeighbours(space.grid.shape) : space.neighbourhood();
    const seeds = space.elementsOf(frame).sort((a, b) => frame[a] - frame[b]);
    const { labels, sizes } = labelComponents(frame, seeds, neighbourhood);
    const elementSize = space instanceof VolumeSpace ? Math.abs(determinant(space.grid.affine)) : 1;
    let lastLabel = 0;
    const renumbered = [0, ...sizes.map((size) => (size * elementSize > (minSize ?? 0) ? ++lastLabel : 0))];
    return imageOf({ space, frame: labels.map((label) => renumbered[label]) }) as ImageOf<Img>;
  });
}
