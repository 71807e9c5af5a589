import { lazily } from '../core/lazy.js';

export type { AtlasRegion } from './fetch/atlas-files.js';
export type { Atlas, Fetched, FetchOptions, HaxbySlice, SchaeferOptions, YeoOptions } from './fetch/fetchers.js';
export { loadFsaverage, loadFsaverageData, type Fsaverage } from './fsaverage.js';
export { simulateBidsStudy, type BidsStudyOptions, type SimulatedBidsStudy } from './simulate-bids.js';
export { simulateStudy, type SimulatedStudy, type SimulatedSubject, type StudyOptions } from './simulate-study.js';
export { loadMni152BrainMask, loadMni152GmTemplate, loadMni152Template, loadMni152WmTemplate } from './templates.js';

const lazy = lazily(() => import('./fetch/fetchers.js'));

/**
 * Schaefer's parcels of the cortex, as a volume, a surface image or CIFTI. It is downloaded once, into `dataDir`.
 * @example
 * const atlas = await fetchAtlasSchaefer2018({ nRois: 200, resolutionMm: 2 });
 * const masker = new NiftiLabelsMasker({ labelsImg: atlas.maps, lut: atlas.lut });
 */
export const fetchAtlasSchaefer2018 = lazy('fetchAtlasSchaefer2018');
/**
 * Yeo's 7 or 17 networks of the cortex, as a volume or a surface image. It is downloaded once, into `dataDir`.
 * @example const { maps, labels } = await fetchAtlasYeo2011({ nNetworks: 7, wholeNetworks: true });
 */
export const fetchAtlasYeo2011 = lazy('fetchAtlasYeo2011');
/**
 * One slice of Haxby's study of faces and objects, of 1.3 MB, to try decoding on. It is downloaded once, into `dataDir`.
 * @example const { bold, mask, labels, runs } = await fetchHaxbySlice();
 */
export const fetchHaxbySlice = lazy('fetchHaxbySlice');
