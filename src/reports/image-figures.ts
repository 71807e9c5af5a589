// Draws an image of any kind in the way that suits it, for a report.
import { mean, sum } from '../core/arrays.js';
import { FileError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { option, type Resolved } from '../core/options.js';
import * as v from 'valibot';
import { CiftiImage, greyordinateCount } from '../image/cifti/cifti-image.js';
import { layerOf } from '../image/mask.js';
import { NiftiImage, type Image } from '../image/nifti-image.js';
import { unpack } from '../image/open.js';
import type { LoadedImage } from '../image/image-types.js';
import type { Series } from '../image/series.js';
import { isInScannerSpace } from '../image/world-space.js';
import { anatomyOptions, fractionInTemplate } from '../plotting/brain/anatomy.js';
import { sliceCoordinates } from '../plotting/brain/find-cuts.js';
import { plotRoi, type RoiOptions } from '../plotting/brain/roi.js';
import { plotStatMap, type StatMapOptions } from '../plotting/brain/slices.js';
import { placementOf, volumeOf } from '../plotting/brain/volume.js';
import type { Content } from '../plotting/drawing/markup.js';
import { extentOf } from '../plotting/drawing/numbers.js';
import { plotSurf, plotSurfRoi } from '../plotting/surface/surf.js';
import { figure, paragraph, table, type Cell } from './blocks.js';

export const underlayOptions = {
  /** The anatomy under the maps. `'auto'` is the first volume of the images if it shows anatomy, or else the template if the brain fits it. */
  bgImg: option(
    v.union([v.literal('auto'), anatomyOptions.bgImg.schema]),
    'auto',
    "an image, its path, 'MNI152', 'auto', or null",
  ),
};

/** The anatomical image under the maps of a report. */
export interface Underlay {
  readonly bgImg: Image | null;
  /** A sentence that says what the underlay is, to end a caption. */
  readonly captionSuffix: string;
}

const ON_TEMPLATE = { bgImg: 'MNI152', captionSuffix: ' Behind is the ICBM152 template.' };
const MIN_IN_TEMPLATE = 0.8;

async function anatomyIn(preview: Series | null, monitor: Monitor): Promise<NiftiImage | null> {
  const img = await preview?.toImage(monitor.quiet()).catch((error: unknown) => {
    // The file has been moved since the fit, which only costs the underlay.
    if (!(error instanceof FileError)) throw error;
  });
  if (!(img instanceof NiftiImage)) return null;
  // Effect maps and cleaned series are about as often negative as positive, and look like noise.
  const [min, max] = extentOf(img.data) ?? [0, 0];
  return max > 0 && -min < max / 10 ? img : null;
}

/** `extent` is not 0 wherever there is something to draw. */
export async function chooseUnderlay(
  { bgImg }: Resolved<typeof underlayOptions>,
  extent: LoadedImage | null,
  preview: Series | null,
  monitor: Monitor,
): Promise<Underlay> {
  if (bgImg === 'MNI152') return ON_TEMPLATE;
  if (bgImg !== 'auto') return { bgImg: (bgImg || null) as Image | null, captionSuffix: '' };
  const anatomy = await anatomyIn(preview, monitor);
  if (anatomy !== null) return { bgImg: anatomy, captionSuffix: ' Behind is the first volume of the images.' };
  if (!(extent instanceof NiftiImage)) return extent === null ? ON_TEMPLATE : { bgImg: null, captionSuffix: '' };
  const volume = volumeOf(layerOf(extent, 'the image'), 'A report');
  const mayFit = !volume.shape.includes(1) && !isInScannerSpace(placementOf(volume));
  const fits = mayFit && (await fractionInTemplate(volume)) >= MIN_IN_TEMPLATE;
  return fits ? ON_TEMPLATE : { bgImg: null, captionSuffix: '' };
}

type Cuts = Pick<StatMapOptions, 'displayMode' | 'cutCoords' | 'panelSize'>;

/** An image of one slice is shown as that slice, whatever was asked for. */
export function cutsFor(img: NiftiImage, wanted: Cuts): Cuts {
  const volume = volumeOf(layerOf(img, 'the image'), 'A report');
  const flat = (['x', 'y', 'z'] as const).findLast((_, axis) => sliceCoordinates(volume, axis).length === 1);
  return flat === undefined ? wanted : { displayMode: flat, cutCoords: 1, panelSize: 330 };
}

/** A CIFTI file holds no mesh to draw on, so each of its structures or parcels gets a row. */
function byStructure(img: CiftiImage, cells: (values: Float64Array) => Record<string, Cell>): Content {
  const { frame } = unpack(img);
  if (img.parcels !== null)
    return table(img.parcels.map(({ name }, parcel) => ({ Parcel: name, Value: frame[parcel] })));
  let start = 0;
  return table(
    img.brainModels.map((model) => ({
      Structure: model.structure.replace('CIFTI_STRUCTURE_', '').replaceAll('_', ' ').toLowerCase(),
      Greyordinates: greyordinateCount(model),
      ...cells(Float64Array.from(frame.subarray(start, (start += greyordinateCount(model))))),
    })),
  );
}

type MapStyle = Pick<StatMapOptions, 'threshold' | 'cmap' | 'cbarLabel' | 'title' | 'vmin' | 'vmax'>;

export async function drawMap(
  img: LoadedImage,
  { bgImg, captionSuffix }: Underlay,
  caption: string,
  style: MapStyle,
  cuts: Cuts = {},
): Promise<Content> {
  if (img instanceof CiftiImage) {
    const summary = (values: Float64Array): Record<string, Cell> => {
      const [min, max] = extentOf(values) ?? [null, null];
      return { Min: min, Mean: mean(values), Max: max };
    };
    return [paragraph(style.title ?? caption), byStructure(img, summary)];
  }
  if (!(img instanceof NiftiImage))
    return figure(await plotSurf(img, { threshold: 0, panelSize: 220, ...style }), caption);
  const display = { bgImg, resamplingInterpolation: 'nearest', drawCross: false } as const;
  return figure(await plotStatMap(img, { ...display, ...style, ...cutsFor(img, cuts) }), caption + captionSuffix);
}

type RegionStyle = Pick<RoiOptions, 'cmap' | 'lut' | 'colorbar' | 'title'>;

export async function drawRegions(
  img: LoadedImage,
  { bgImg, captionSuffix }: Underlay,
  caption: string,
  style: RegionStyle,
  cuts: Cuts & Pick<RoiOptions, 'viewType' | 'linewidths'> = { displayMode: 'mosaic' },
): Promise<Content> {
  if (img instanceof CiftiImage)
    return byStructure(img, (values) => ({ Used: sum(values.map((value) => Number(value !== 0))) }));
  if (!(img instanceof NiftiImage)) return figure(await plotSurfRoi(img, style), caption);
  const options = { bgImg, drawCross: false, ...style, ...cuts, ...cutsFor(img, cuts) };
  return figure(await plotRoi(img, options), caption + captionSuffix);
}
