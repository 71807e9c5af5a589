export { loadGifti, type Gifti, type GiftiArray } from './gifti.js';
export { loadSurfaceImg, loadSurfData, loadSurfMesh } from './load-surface.js';
export type { Mesh } from './mesh.js';
export { saveSurfaceImg, surfaceImgToBytes } from './save-surface.js';
export { SurfaceImage, type Hemispheres } from './surface-image.js';
export { volToSurf } from './vol-to-surf.js';
export { giftiToBytes, saveGifti } from './write-gifti.js';
