// nilearn's functions for finding cuts.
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
import { loadLayer, loadMask, moveLayer } from '../../image/mask.js';
import type { Image } from '../../image/nifti-image.js';
import { openSeries } from '../../image/open.js';
import type { Images } from '../../image/image-types.js';
import { Matrix } from '../../linalg/matrix.js';
import { imageOption } from '../../maskers/options.js';
import { parcelOptions } from '../../maskers/regions/parcels.js';
import { focusOf, peakCuts, regionCentres } from './find-cuts.js';
import { fieldOfView, keeping, loadVolume, middleOf, volumeOf, type Volume } from './volume.js';

const xyzOptions = {
  /** Look only inside it. */
  maskImg: imageOption,
  /** The least size of an active voxel. By default, the 80th percentile of the sizes that are not 0. */
  activationThreshold: optional(numberFrom(0), 'a number of 0 or more'),
  ...runOptions,
};

const sliceOptions = {
  direction: choice(['x', 'y', 'z'], 'z'),
  nCuts: wholeNumber(1, 7),
  /** The least distance between cuts, in voxels. */
  spacing: option(v.union([integerFrom(1), v.literal('auto')]), 'auto', "a whole number, 1 or more, or 'auto'"),
  ...runOptions,
};

const parcellationOptions = {
  backgroundLabel: parcelOptions.backgroundLabel,
  /** Resolve to `{ coords, labels }`. */
  returnLabelNames: flag(false),
  /** The side that stands for a region that lies on both. */
  labelHemisphere: choice(['left', 'right'], 'left'),
  ...runOptions,
};

function focusOrMiddle(volume: Volume, threshold: number | null): Triple {
  const focus = focusOf(keeping(volume, Number.isFinite), threshold);
  if (focus === null)
    warn('VOXLEARN_EMPTY_RESULT', `There is nothing to find in ${volume.name}, so the cuts go through its middle.`);
  return focus ?? middleOf(fieldOfView(volume));
}

export async function findXyzCutCoords(img: Image, options: Options<typeof xyzOptions> = {}): Promise<Triple> {
  const { maskImg, activationThreshold, ...run } = resolveOptions('findXyzCutCoords', xyzOptions, options);
  return monitored(run, async (monitor) => {
    const layer = await loadLayer(img, 'map', monitor);
    const volume = volumeOf(layer, 'findXyzCutCoords');
    if (maskImg === null) return focusOrMiddle(volume, activationThreshold);
    const inside = moveLayer(await loadMask(maskImg, monitor, true), layer).frame;
    const data = volume.data.map((value, voxel) => value * inside[voxel]);
    return focusOrMiddle({ ...volume, data, name: `${volume.name} inside the mask` }, activationThreshold);
  });
}

export async function findCutSlices(img: Image, options: Options<typeof sliceOptions> = {}): Promise<number[]> {
  const { direction, nCuts, spacing, ...run } = resolveOptions('findCutSlices', sliceOptions, options);
  return monitored(run, async (monitor) => {
    const volume = keeping(await loadVolume(img, 'map', 'findCutSlices', monitor), Number.isFinite);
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
  const user = 'findProbabilisticAtlasCutCoords';
  return monitored(resolveOptions(user, runOptions, options), async (monitor) => {
    const maps = await openSeries(mapsImg, 'the maps');
    const coords = [] as Triple[];
    for await (const [map, frame] of maps.volumes(range(maps.length))) {
      coords.push(
        focusOrMiddle(volumeOf({ name: `map ${map} of ${maps.name}`, space: maps.space, frame }, user), null),
      );
      await monitor.report('maps', map + 1, maps.length);
    }
    return Matrix.from(coords);
  });
}
