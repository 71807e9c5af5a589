// A given atlas, as the parcel of each of a masker's columns.
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import type { Resolved } from '../core/options.js';
import { loadAtlas } from '../image/atlas.js';
import { CiftiSpace } from '../image/cifti/cifti-space.js';
import type { AnyImage, LoadedImage } from '../image/image-types.js';
import { imageOf, resampleLayer, type Layer } from '../image/mask.js';
import { unpack } from '../image/open.js';
import type { Located } from '../image/resample-series.js';
import { mapSides, SurfaceImage } from '../image/surface/surface-image.js';
import { warnOfTemplateRegions } from '../image/world-space.js';
import type { MaskerRequest } from '../maskers/fit-masker.js';
import { labelsOf, separateHemispheres, sharedLabels } from '../maskers/regions/hemispheres.js';
import { parcelOptions } from '../maskers/regions/parcels.js';
import { lookupRows, readNames, type LookupRow } from '../maskers/regions/region-names.js';

const { labels, lut, backgroundLabel } = parcelOptions;
export const namingOptions = { labels, lut, backgroundLabel };

export interface Atlas extends Layer<Int32Array> {
  readonly background: number;
  /** A row for each parcel, by ascending label. */
  readonly lut: LookupRow[];
}

/** Hemispheres that use one label for regions of different names are kept apart, as `separateHemispheres` does. */
export async function readAtlas(
  img: AnyImage,
  settings: Resolved<typeof namingOptions>,
  monitor: Monitor,
): Promise<Atlas> {
  const background = settings.backgroundLabel;
  const loaded = await loadAtlas(img, background, monitor);
  const names = await readNames(settings);
  const shared = sharedLabels(loaded, background);
  if (shared?.conflicts.length) {
    const separated = separateHemispheres(loaded, shared, names, background);
    return { ...separated.atlas, background, lut: separated.lut };
  }
  return {
    ...loaded,
    background,
    lut: lookupRows(labelsOf(loaded.frame, background), names, background, loaded.space.labelTable),
  };
}

function requireOverlap(overlaps: boolean, atlas: Atlas, target: Located): void {
  if (!overlaps)
    throw new DataError(`No parcel of ${atlas.name} lies in ${target.name}. Check that both are in one space.`);
}

/** Without a mask or a strategy for one, the mask is what the atlas covers of the images. */
export function maskedByAtlas(request: Required<MaskerRequest>, atlas: Atlas, images: Located): MaskerRequest {
  if (request.settings.mask !== null || 'maskStrategy' in request.given) return request;
  const { frame } = resampleLayer(atlas, images, atlas.background);
  const inside = Uint8Array.from(frame, (label) => Number(label !== atlas.background));
  requireOverlap(inside.includes(1), atlas, images);
  return { ...request, settings: { ...request.settings, mask: imageOf({ space: images.space, frame: inside }) } };
}

/** Each column's row in `atlas.lut`, or −1 for the background. */
export function parcelsOfColumns(atlas: Atlas, mask: Layer): Int32Array {
  warnOfTemplateRegions(atlas, mask);
  const { frame } = resampleLayer(atlas, mask, atlas.background);
  const rows = new Map(atlas.lut.map(({ index }, row) => [index, row]));
  const parcels = mask.space.elementsOf(mask.frame).map((element) => rows.get(frame[element]) ?? -1);
  requireOverlap(
    parcels.some((parcel) => parcel >= 0),
    atlas,
    mask,
  );
  return parcels;
}

/** The image with a value at each of the mask's columns, and `background` elsewhere. */
export function labelsImage({ space, frame: inside }: Layer, values: Int32Array, background = 0): LoadedImage {
  const frame = new Int32Array(space.size).fill(background);
  space.elementsOf(inside).forEach((element, column) => (frame[element] = values[column]));
  return imageOf({ space, frame });
}

/** The same labels with their names and colours, if the kind of image can hold those. */
export function withLabelTable(img: LoadedImage, lut: readonly LookupRow[]): LoadedImage {
  const { space, frame } = unpack(img);
  if (space instanceof CiftiSpace)
    return new CiftiSpace({ ...space.layout, mapNames: ['parcels'], labelTables: [lut] }).toImage(frame, null);
  if (!(img instanceof SurfaceImage)) return img;
  const { mesh, data, anatomy } = img;
  return new SurfaceImage({ mesh, data, anatomy, labels: mapSides(data, () => lut) });
}
