import { headerOfSubBricks } from './afni/head.js';
import { CiftiSpace } from './cifti/cifti-space.js';
import type { Series } from './series.js';
import type { Space } from './space.js';
import { SurfaceSpace } from './surface/surface-space.js';
import { VolumeSpace } from './volume-space.js';

/**
 * The space of the `chosen` frames of a series. What a file says of each frame is selected with them: the names of
 * CIFTI's and GIFTI's maps, and the statistics of AFNI's sub-bricks.
 */
export function spaceOfFrames(series: Series, chosen: Int32Array): Space {
  const { space } = series;
  if (space instanceof CiftiSpace || space instanceof SurfaceSpace) return space.ofMaps(chosen);
  if (!(space instanceof VolumeSpace)) return space;
  const { subBricks, ...header } = space.header;
  if (subBricks === undefined) return space;
  if (subBricks.length !== series.length) return new VolumeSpace(space.grid, header);
  return new VolumeSpace(
    space.grid,
    headerOfSubBricks(
      header,
      Array.from(chosen, (index) => subBricks[index]),
    ),
  );
}
