import { CiftiSpace } from '../image/cifti/cifti-space.js';
import { SurfaceSpace } from '../image/surface/surface-space.js';
import { VolumeSpace } from '../image/volume-space.js';
import type { ImageKind } from './masker.js';

export const VOLUMES: ImageKind = { name: 'volumes', has: (space) => space instanceof VolumeSpace };
export const SURFACES: ImageKind = { name: 'surface images', has: (space) => space instanceof SurfaceSpace };
export const GREYORDINATES: ImageKind = { name: 'CIFTI files', has: (space) => space instanceof CiftiSpace };
