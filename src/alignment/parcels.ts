// The parcels of an alignment on images: clusters of the signals, or the regions of an atlas.
import * as v from 'valibot';
import { pick, range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { option, wholeNumber, withDefault, type Resolved } from '../core/options.js';
import { Random, randomStateOption } from '../core/random.js';
import { warn } from '../core/warnings.js';
import { showList } from '../core/wording.js';
import { loadAtlas } from '../image/atlas.js';
import { resampleLayer, imageOf, type Layer } from '../image/mask.js';
import { anyImageSchema } from '../image/open.js';
import type { AnyImage } from '../image/image-types.js';
import { allocateMatrix, type MatrixData } from '../linalg/matrix.js';
import { gather, rowOf, scatter, takeRows } from '../linalg/rearrange.js';
import { inWorkspace } from '../linalg/workspace.js';
import { maskOf, type VoxelwiseMasker } from '../maskers/fit-masker.js';
import { GREYORDINATES } from '../maskers/kinds.js';
import { sharedLabels, warnOfMerged } from '../maskers/regions/hemispheres.js';
import { METHODS, type ParcellationMethod, type Parcellator } from '../parcellation/methods.js';
import { reduceSignals } from '../parcellation/reduction/points.js';

/** A string without a dot is a misspelt method, not a path. */
const atlasSchema = v.pipe(
  anyImageSchema,
  v.check((atlas) => typeof atlas !== 'string' || atlas.includes('.')),
);

export const parcelOptions = {
  /** How many parcels to align within. With 1, all voxels are aligned together. */
  nPieces: wholeNumber(1, 1),
  /** How to find the parcels; or an atlas, which takes the place of `nPieces` and `nBags`. */
  clustering: option<AnyImage>(
    v.union([v.picklist(METHODS), atlasSchema]),
    'kmeans',
    `one of ${showList(METHODS)}, an atlas, or the path of one`,
  ),
  /** Bagging: how many parcellations, each from a random 80% of the samples, to average the results of. It softens the parcels' borders. */
  nBags: wholeNumber(1, 1),
  /** The seed of k-means, and of the samples that each of `nBags` parcellations draws. */
  randomState: withDefault(randomStateOption, 0),
};

export type ParcelSettings = Resolved<typeof parcelOptions>;

/** In millimetres. Without it, k-means gives parcels that are scattered over the brain. */
const CLUSTERING_FWHM = 5;
const BAG_FRACTION = 0.8;

export function isClusteringMethod(clustering: ParcelSettings['clustering']): clustering is ParcellationMethod {
  return METHODS.some((method) => method === clustering);
}

/** The atlas's label for each column of the masker. Voxels without a label are dropped from the mask of the masker returned. */
export async function applyAtlas(
  masker: VoxelwiseMasker,
  img: AnyImage,
  monitor: Monitor,
): Promise<{ masker: VoxelwiseMasker; labels: Int32Array }> {
  const mask = maskOf(masker);
  const atlas = resampleLayer(await loadAtlas(img, 0, monitor), mask);
  const shared = sharedLabels({ ...atlas, frame: Int32Array.from(atlas.frame) }, 0);
  if (shared !== null) warnOfMerged(shared, "Number the right hemisphere's labels on from the left's");
  const labelled = Uint8Array.from(mask.frame, (inside, element) => Number(inside !== 0 && atlas.frame[element] !== 0));
  const [all, labelledElements] = [mask.frame, labelled].map((frame) => mask.space.elementsOf(frame));
  if (labelledElements.length === 0)
    throw new DataError(`${atlas.name} is 0 everywhere in the mask. Check that both are in one space.`);
  const labels = Int32Array.from(pick(atlas.frame, labelledElements));
  if (labelledElements.length === all.length) return { masker, labels };
  warn(
    'VOXLEARN_UNLABELLED',
    `${atlas.name} has no label for ${all.length - labelledElements.length} of the mask's ${all.length} ${mask.space.unit}. They are left out, and are 0 in every result.`,
  );
  const restricted = masker.clone() as VoxelwiseMasker & { setParams(changes: { maskImg: unknown }): unknown };
  restricted.setParams({ maskImg: imageOf({ space: mask.space, frame: labelled }) });
  return { masker: await restricted.fitSubjects([], monitor), labels };
}

async function smoothed(signals: MatrixData, { space, frame }: Layer, monitor: Monitor): Promise<MatrixData> {
  const smoother = GREYORDINATES.has(space) ? null : space.smoother(CLUSTERING_FWHM);
  if (smoother === null) return signals;
  const elements = space.elementsOf(frame);
  const result = allocateMatrix(signals.rows, signals.columns, 'float32');
  for (let row = 0; row < signals.rows; row++) {
    inWorkspace((workspace) => {
      const whole = workspace.zeros('float32', space.size);
      scatter(rowOf(signals, row), elements, whole);
      gather(smoother(workspace, whole), elements, rowOf(result, row));
    });
    await monitor.yieldToEventLoop();
  }
  return result;
}

/** `nBags` parcellations, each with the parcel of every voxel, from 1. A single one uses all the samples. */
export async function clusterBags(
  parcellator: Parcellator,
  signals: MatrixData & { name: string },
  mask: Layer,
  { nPieces, nBags, randomState }: ParcelSettings,
  monitor: Monitor,
): Promise<Int32Array[]> {
  const all = await smoothed(signals, mask, monitor);
  const parcellations = [] as Int32Array[];
  for (let bag = 0; bag < nBags; bag++) {
    await monitor.report('parcels', bag, nBags);
    const subsample = new Random(randomState, 'bag', bag)
      .shuffle(range(all.rows))
      .slice(0, Math.ceil(BAG_FRACTION * all.rows));
    const { points } = await reduceSignals(
      nBags === 1 ? all : takeRows(all, subsample.sort()),
      signals.name,
      monitor.quiet(),
    );
    const { labels } = await parcellator.cluster(
      points,
      nPieces,
      randomState === null ? null : randomState + bag,
      monitor.quiet(),
    );
    parcellations.push(labels.map((label) => label + 1));
  }
  await monitor.report('parcels', nBags, nBags);
  return parcellations;
}
