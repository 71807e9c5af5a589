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

const regionOptions = {
  /** Pieces of this many cubic millimetres or less are left out; on a surface, of this many vertices. */
  minSize: optional(numberFrom(0), 'a size in cubic millimetres'),
  /** Voxels that share only an edge or a corner are connected too. */
  connectDiag: flag(true),
  ...runOptions,
};

/** A mask of the largest connected piece of an image's nonzero values. Voxels connect through their faces. */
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

/** Gives each connected piece of each label of an atlas, or of a mask, a label of its own, from 1 on. */
export async function connectedLabelRegions<Img extends AnyImage>(
  labelsImg: Img,
  options: Options<typeof regionOptions> = {},
): Promise<ImageOf<Img>> {
  const { minSize, connectDiag, ...run } = resolveOptions('connectedLabelRegions', regionOptions, options);
  return monitored(run, async (monitor) => {
    const { space, frame } = await loadAtlas(labelsImg, 0, monitor);
    const neighbourhood =
      connectDiag && space instanceof VolumeSpace ? allNeighbours(space.grid.shape) : space.neighbourhood();
    const seeds = space.elementsOf(frame).sort((a, b) => frame[a] - frame[b]);
    const { labels, sizes } = labelComponents(frame, seeds, neighbourhood);
    const elementSize = space instanceof VolumeSpace ? Math.abs(determinant(space.grid.affine)) : 1;
    let kept = 0;
    const renumbered = [0, ...sizes.map((size) => (size * elementSize > (minSize ?? 0) ? ++kept : 0))];
    return imageOf({ space, frame: labels.map((label) => renumbered[label]) }) as ImageOf<Img>;
  });
}
