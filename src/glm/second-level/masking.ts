// The mask of a group, and the subjects' maps within it.
import { indicesWhere } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { warn } from '../../core/warnings.js';
import { layerOf, imageOf, type Layer } from '../../image/mask.js';
import { checkSameSpace } from '../../image/open.js';
import type { LoadedImage } from '../../image/image-types.js';
import type { Series } from '../../image/series.js';
import type { Matrix } from '../../linalg/matrix.js';
import type { AnyMasker } from '../../maskers/embedded.js';
import { fitMasker, FittedMasker, type MaskerRequest } from '../../maskers/fit-masker.js';
import { intersect } from '../../maskers/masks/strategies.js';
import type { FirstLevelModel } from '../first-level/model.js';
import { openMaps, type Source } from './inputs.js';

/** A column is left out if more of it than this is missing, which matters once maps are resampled or pooled. */
const PARTIAL_SHARE = 0.5;

/** The voxels for which every model has an estimate. Elsewhere some subjects would count as having no effect. */
function commonMask(models: FirstLevelModel<LoadedImage>[]): LoadedImage {
  const masks = models.map((model, index): Layer<Uint8Array> => {
    const covered = model.masker_.inverseTransform(new Float32Array(model.nElements_).fill(1));
    const layer = layerOf(covered, `first-level model ${index}`);
    return {
      ...layer,
      frame: new Uint8Array(layer.frame.length).map((_, element) => Number(layer.frame[element] !== 0)),
    };
  });
  for (const mask of masks)
    checkSameSpace(masks[0], mask, 'Fit them all with one maskImg, or with one targetAffine and targetShape.');
  const frame = intersect(masks, 1, false);
  if (frame.includes(1)) return imageOf({ space: masks[0].space, frame });
  throw new DataError(
    'The masks of the first-level models have nothing in common. Check that the subjects are in one space.',
  );
}

/** Without a mask, first-level models give the intersection of theirs, unless `maskStrategy` asks for a template. */
export async function groupMasker(source: Source, request: MaskerRequest, monitor: Monitor): Promise<AnyMasker> {
  const imgs =
    source.kind === 'models' ? commonMask(source.models) : source.kind === 'table' ? source.maps[0] : source.maps;
  const usesCommonMask = source.kind === 'models' && !request.settings.maskStrategy?.endsWith('template');
  const mask = request.settings.mask ?? (usesCommonMask ? (imgs as LoadedImage) : null);
  const settings = { ...request.settings, mask };
  return (await fitMasker({ ...request, settings }, await openMaps(imgs), monitor)).masker;
}

/** For each element, how many of the maps lack it: are 0 there, or not finite. */
async function missingCounts(maps: Series, monitor: Monitor): Promise<Int32Array> {
  const missing = new Int32Array(maps.space.size);
  for await (const [, frame] of maps.volumes()) {
    for (let element = 0; element < frame.length; element++)
      if (frame[element] === 0 || !Number.isFinite(frame[element])) missing[element]++;
    await monitor.yieldToEventLoop();
  }
  return missing;
}

/**
 * Subjects × voxels, minus the chance level. Outside a subject's mask there is no accuracy of 0, so a voxel that any map
 * lacks is put at chance in all. That comes before smoothing, which would carry the background into the mask.
 */
async function aboveChance(masker: AnyMasker, maps: Series, chance: number, monitor: Monitor): Promise<Matrix> {
  const missing = await missingCounts(maps, monitor);
  const differences = maps.map(
    (frame) => Float64Array.from(missing, (lacking, element) => (lacking > 0 ? 0 : frame[element] - chance)),
    'float64',
  );
  // Maps that were computed here have no file for a cache to know them by.
  const data = await new FittedMasker(masker, { memory: null }).transform(differences, monitor);
  const isPartial = Float32Array.from(missing, (lacking) => Number(lacking > 0 && lacking < maps.length));
  if (!isPartial.includes(1)) return data;
  const flags = await new FittedMasker(masker, { memory: null, smoothingFwhm: null }).transform(
    await openMaps(imageOf({ space: maps.space, frame: isPartial })),
    monitor,
  );
  const partial = indicesWhere(data.columns, (column) => flags.data[column] > PARTIAL_SHARE);
  if (partial.length === 0) return data;
  for (let row = 0; row < data.rows; row++) for (const column of partial) data.data[row * data.columns + column] = 0;
  warn(
    'VOXLEARN_PARTIAL_COVERAGE',
    `${partial.length} of the mask's ${data.columns} ${maps.space.unit} are 0 or NaN in some maps only, as they are outside a subject's mask, and are left out of the test. groupTestMaps tests each on the subjects who have it.`,
  );
  return data;
}

/** Maps are 0 outside their own mask, which a test cannot tell from an effect of 0. */
function warnOfPartialCoverage({ rows, columns, data }: Matrix, unit: string): void {
  const zeros = new Int32Array(columns);
  for (let index = 0; index < data.length; index++) if (data[index] === 0) zeros[index % columns]++;
  const partial = zeros.filter((found) => found > 0 && found < rows).length;
  if (partial === 0) return;
  warn(
    'VOXLEARN_DOUBTFUL_DESIGN',
    `${partial} of the mask's ${columns} ${unit} are exactly 0 in some maps only. If those subjects have no data there, give a mask of what all have in common.`,
  );
}

/** Subjects × voxels. */
export async function maskedMaps(masker: AnyMasker, maps: Series, monitor: Monitor, chance = 0): Promise<Matrix> {
  if (chance !== 0) return aboveChance(masker, maps, chance, monitor);
  const data = await new FittedMasker(masker, {}).transform(maps, monitor);
  warnOfPartialCoverage(data, maps.space.unit);
  return data;
}
