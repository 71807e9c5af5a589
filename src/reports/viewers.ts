// Everything that index.ts loads on first use.
export { exploreVoxels } from './explorer/explore-voxels.js';
export { viewImg } from './view-img.js';
export { viewSurf } from './view-surf.js';
