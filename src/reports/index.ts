// The pages load on first use, to keep the package's import quick.
import { lazily } from '../core/lazy.js';

export type { ExploreOptions } from './explorer/explore-voxels.js';
export type { HtmlPage } from './page.js';
export type { Report } from './report.js';
export type { ViewOptions } from './view-img.js';
export type { ViewSurfOptions } from './view-surf.js';

const lazy = lazily(() => import('./viewers.js'));

/**
 * An interactive viewer of a 3-D map, on NiiVue, in one HTML file that works offline.
 * @example await viewImg('z.nii.gz', { threshold: 3, outputFile: 'viewer.html' });
 */
export const viewImg = lazy('viewImg');
/**
 * An interactive viewer of a map on a surface, on NiiVue, in one HTML file that works offline.
 * @param surfMesh - one hemisphere's mesh, `{ left, right }`, or a `SurfaceImage`, which is also the map
 * @param surfMap - a value for each vertex, likewise for one hemisphere or for both
 * @example await viewSurf('lh.inflated', 'lh.z.gii', { bgMap: 'lh.sulc', threshold: 3, outputFile: 'surface.html' });
 */
export const viewSurf = lazy('viewSurf');
/**
 * A page that ranks the weights (features × voxels) of a fitted encoder or decoder at any voxel, in one HTML file.
 * @example await exploreVoxels(encoder, { atlas: 'aal.nii.gz', lut: 'aal.tsv', outputFile: 'explorer.html' });
 */
export const exploreVoxels = lazy('exploreVoxels');
