import { CiftiSpace } from '../image/cifti/cifti-space.js';
import type { Space } from '../image/space.js';
import { SurfaceSpace } from '../image/surface/surface-space.js';
import { VolumeSpace } from '../image/volume-space.js';

/** The kind of image that a masker works on. */
export interface ImageKind {
  readonly name: string;
  has(space: Space): boolean;
}

export const VOLUMES: ImageKind = { name: 'volumes', has: (space) => space instanceof VolumeSpace };
export const SURFACES: ImageKind = { name: 'surface images', has: (space) => space instanceof SurfaceSpace };
export const GREYORDINATES: ImageKind = { name: 'CIFTI files', has: (space) => space instanceof CiftiSpace };
