// Functions that find coordinates to cut an image at, under nilearn's names.
import * as v from 'valibot';
import { range } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { monitored, runOptions, type RunOptions } from '../../core/monitor.js';
import {
  choice,
  flag,
  integerFrom,
  numberFrom,
  option,
  optional,
  resolveOptions,
  wholeNumber,
  type Options,
} from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { loadAtlas } from '../../image/atlas.js';
import type { Triple } from '../../image/grid.js';
import { loadLayer, loadMask, resampleLayer } from '../../image/mask.js';
import type { Image } from '../../image/nifti-image.js';
import { openSeries } from '../../image/open.js';
import type { Images } from '../../image/image-types.js';
import { Matrix } from '../../linalg/matrix.js';
import { imageOption } from '../../maskers/options.js';
import { parcelOptions } from '../../maskers/regions/parcels.js';
import { clusterCentre, peakCuts, regionCentres } from './find-cuts.js';
import { fieldOfView, maskedBy, loadVolume, middleOf, volumeOf, type Volume } from './volume.js';

const xyzOptions = {
  /** A mask: only the voxels inside it are searched. */
  maskImg: imageOption,
  /** The magnitude that an active voxel exceeds. `null` is the 80th percentile of the nonzero magnitudes. */
  activationThreshold: optional(numberFrom(0), 'a number of 0 or more'),
  ...runOptions,
};

const cutSliceOptions = {
  /** The axis along which to cut. */
  direction: choice(['x', 'y', 'z'], 'z'),
  /** The number of cuts. */
  nCuts: wholeNumber(1, 7),
  /** The minimum distance between cuts, in voxels. `'auto'` is half of what evenly spaced cuts would have. */
  spacing: option(v.union([integerFrom(1), v.literal('auto')]), 'auto', "a whole number, 1 or more, or 'auto'"),
  ...runOptions,
};

const parcellationOptions = {
  /** The value of the voxels that belong to no region. */
  backgroundLabel: parcelOptions.backgroundLabel,
  /** Resolve to `{ coords, labels }`, with the label of each row. */
  returnLabelNames: flag(false),
  /** The hemisphere whose part gives the centre of a region that lies in both. */
  labelHemisphere: choice(['left', 'right'], 'left'),
  ...runOptions,
};

function clusterCentreOrMiddle(volume: Volume, threshold: number | null): Triple {
  const centre = clusterCentre(maskedBy(volume, Number.isFinite), threshold);
  if (centre === null)
    warn('VOXLEARN_EMPTY_RESULT', `There is nothing to find in ${volume.name}, so the cuts go through its middle.`);
  return centre ?? middleOf(fieldOfView(volume));
}

export async function findXyzCutCoords(img: Image, options: Options<typeof xyzOptions> = {}): Promise<Triple> {
  const { maskImg, activationThreshold, ...run } = resolveOptions('findXyzCutCoords', xyzOptions, options);
  return monitored(run, async (monitor) => {
    const layer = await loadLayer(img, 'map', monitor);
    const volume = volumeOf(layer, 'findXyzCutCoords');
    if (maskImg === null) return clusterCentreOrMiddle(volume, activationThreshold);
    const inside = resampleLayer(await loadMask(maskImg, monitor, true), layer).frame;
    const data = volume.data.map((value, voxel) => value * inside[voxel]);
    return clusterCentreOrMiddle({ ...volume, data, name: `${volume.name} inside the mask` }, activationThreshold);
  });
}

export async function findCutSlices(img: Image, options: Options<typeof cutSliceOptions> = {}): Promise<number[]> {
  const { direction, nCuts, spacing, ...run } = resolveOptions('findCutSlices', cutSliceOptions, options);
  return monitored(run, async (monitor) => {
    const volume = maskedBy(await loadVolume(img, 'map', 'findCutSlices', monitor), Number.isFinite);
    return peakCuts(volume, 'xyz'.indexOf(direction), nCuts, spacing === 'auto' ? null : spacing);
  });
}

type ParcellationOptions = Options<typeof parcellationOptions>;

export function findParcellationCutCoords(
  labelsImg: Image,
  options?: ParcellationOptions & { returnLabelNames?: false },
): Promise<Matrix>;
export function findParcellationCutCoords(
  labelsImg: Image,
  options: ParcellationOptions & { returnLabelNames: true },
): Promise<{ coords: Matrix; labels: number[] }>;
export async function findParcellationCutCoords(
  labelsImg: Image,
  options: ParcellationOptions = {},
): Promise<Matrix | { coords: Matrix; labels: number[] }> {
  const settings = resolveOptions('findParcellationCutCoords', parcellationOptions, options);
  return monitored(settings, async (monitor) => {
    const atlas = volumeOf(await loadAtlas(labelsImg, settings.backgroundLabel, monitor), 'findParcellationCutCoords');
    const centres = regionCentres(atlas, settings.backgroundLabel, settings.labelHemisphere);
    if (centres.size === 0) {
      throw new DataError(
        `${atlas.name} has no regions: every voxel is ${settings.backgroundLabel}. Give an atlas, or another backgroundLabel.`,
      );
    }
    const coords = Matrix.from([...centres.values()]);
    return settings.returnLabelNames ? { coords, labels: [...centres.keys()] } : coords;
  });
}

export async function findProbabilisticAtlasCutCoords(mapsImg: Images, options: RunOptions = {}): Promise<Matrix> {
  const caller = 'findProbabilisticAtlasCutCoords';
  return monitored(resolveOptions(caller, runOptions, options), async (monitor) => {
    const maps = await openSeries(mapsImg, 'the maps');
    const coords = [] as Triple[];
    for await (const [map, frame] of maps.volumes(range(maps.length))) {
      coords.push(
        clusterCentreOrMiddle(volumeOf({ name: `map ${map} of ${maps.name}`, space: maps.space, frame }, caller), null),
      );
      await monitor.report('maps', map + 1, maps.length);
    }
    return Matrix.from(coords);
  });
}
