// Where a searchlight's centres lie, and which of the images' elements they need.
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import { imageOf, layerOf, loadMask, resampleLayer, resampleMask, type Layer } from '../image/mask.js';
import type { AnyImage, LoadedImage } from '../image/image-types.js';
import type { Series } from '../image/series.js';
import { maskSpaceFor } from '../image/world-space.js';
import { plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { checkSignals } from '../maskers/footprint.js';
import { GREYORDINATES, SURFACES } from '../maskers/kinds.js';
import { NiftiMasker } from '../maskers/nifti-masker.js';
import { footprintOfRows } from '../maskers/source-size.js';
import { SurfaceMasker } from '../maskers/surface-masker.js';
import { finderFor, geometryOf, type Geometry, type Membership } from './neighbourhoods.js';

export interface Layout {
  /** The elements that a searchlight may hold, and those that are centres. */
  readonly mask: Layer;
  readonly processMask: Layer;
  readonly centres: Int32Array;
  readonly geometry: Geometry;
  /** The elements that some searchlight holds, in the images' own space. */
  readonly needed: Layer;
  readonly meanSize: number;
}

interface Settings {
  readonly maskImg: AnyImage | null;
  readonly processMaskImg: AnyImage | null;
  readonly radius: number;
}

function maskerOn(series: Series, maskImg: LoadedImage | null, monitor: Monitor): Promise<NiftiMasker | SurfaceMasker> {
  const masker = SURFACES.has(series.space) ? new SurfaceMasker({ maskImg }) : new NiftiMasker({ maskImg });
  return masker.fitSubjects([{ imgs: [], series }], monitor);
}

async function masksOf(
  series: Series,
  { maskImg, processMaskImg }: Settings,
  monitor: Monitor,
): Promise<[mask: Layer, processMask: Layer]> {
  const processMask = processMaskImg === null ? null : await loadMask(processMaskImg, monitor);
  const everything = { name: series.name, space: series.space, frame: new Uint8Array(series.space.size).fill(1) };
  const mask =
    maskImg === null
      ? ((processMask && everything) ?? layerOf((await maskerOn(series, null, monitor)).maskImg_, 'the mask'))
      : await loadMask(maskImg, monitor);
  return [mask, processMask ?? mask];
}

export async function layOut(series: Series, settings: Settings, monitor: Monitor): Promise<Layout> {
  const { radius } = settings;
  if (GREYORDINATES.has(series.space)) {
    throw new DataError(
      `A searchlight needs distances, which the CIFTI file ${series.name} does not hold. Give NIfTI or surface images.`,
    );
  }
  const [mask, processMask] = await masksOf(series, settings, monitor);
  // As in nilearn, the masks are brought to the images, and the images are never interpolated.
  const inside = resampleMask(mask, series).frame;
  // This refuses centres of another kind, or on another mesh.
  resampleLayer(processMask, series);
  const geometry = geometryOf(series.space, processMask.space, radius);
  const centres = processMask.space.elementsOf(processMask.frame);
  const find = finderFor(geometry);
  const frame = new Uint8Array(inside.length);
  let total = 0;
  let empty = 0;
  for (const [done, centre] of centres.entries()) {
    const before = total;
    find(centre, (element) => inside[element] !== 0 && (total += frame[element] = 1));
    if (total === before) empty++;
    if (done % 1024 === 0) await monitor.yieldToEventLoop();
  }
  if (empty > 0) {
    throw new DataError(
      `${count(empty, 'searchlight is', 'searchlights are')} empty at a radius of ${radius} mm: ${processMask.name} has centres that are further than that from ${mask.name} on the grid of ${series.name}. Keep processMaskImg inside maskImg and the images, or raise radius.`,
    );
  }
  if (total === centres.length) {
    warn(
      'VOXLEARN_FEW_FEATURES',
      `At a radius of ${radius} mm, each searchlight holds only its centre. The radius is in millimetres: raise it to 5 or more.`,
    );
  }
  return {
    mask,
    processMask: { ...processMask, space: maskSpaceFor(processMask.space, series.space) },
    centres,
    geometry,
    needed: { name: mask.name, space: series.space, frame },
    meanSize: total / centres.length,
  };
}

/**
 * Reads the elements that the searchlights hold, from each series.
 * @param rowsOfScores - how many values will be kept for each centre
 */
export async function readSignals(
  all: readonly Series[],
  { needed, centres, geometry }: Layout,
  rowsOfScores: number,
  monitor: Monitor,
): Promise<Membership & { signals: MatrixData[] }> {
  const masker = await maskerOn(all[0], imageOf(needed), monitor);
  checkSignals(
    all.map((series) => footprintOfRows({ masker }, series)),
    {
      // The scores are held by the tasks, and then joined.
      besides: 2 * rowsOfScores * centres.length * Float64Array.BYTES_PER_ELEMENT,
      wayOut: 'Use a smaller processMaskImg, or fewer volumes or folds.',
    },
  );
  const signals: MatrixData[] = [];
  for (const series of all) signals.push(plainMatrix(await masker.extract(series, true, monitor)));
  const columnOf = new Int32Array(needed.space.size).fill(-1);
  needed.space.elementsOf(needed.frame).forEach((element, column) => (columnOf[element] = column));
  return { signals, geometry, columnOf };
}
