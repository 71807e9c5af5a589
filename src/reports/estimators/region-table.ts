import { sum } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import type { Resolved } from '../../core/options.js';
import { capitalised } from '../../core/wording.js';
import { layerOf } from '../../image/mask.js';
import type { LoadedImage } from '../../image/image-types.js';
import type { atlasOptions } from '../../maskers/regions/atlas-lookup.js';
import { parcelTable, type ParcelRow } from '../../parcellation/parcel-table.js';
import type { Cell } from '../blocks.js';

export const NO_ATLAS = { atlas: null, labels: null, lut: null, backgroundLabel: 0 };

/** The size and the centre of each region of an image whose labels run from 1 to `length`. */
export async function measureRegions(
  numbered: LoadedImage,
  length: number,
  atlas: Resolved<typeof atlasOptions>,
  monitor: Monitor,
): Promise<{ regions: ParcelRow[]; cells: Record<string, Cell>[] }> {
  const layer = layerOf(numbered, 'the regions');
  const members = Array.from({ length }, (): number[] => []);
  layer.frame.forEach((label, element) => label > 0 && members[label - 1].push(element));
  const elements = members.map((indices) => Int32Array.from(indices));
  const regions = await parcelTable(elements, layer, atlas, monitor.quiet());
  const total = sum(regions.map(({ size }) => size));
  const rounded = (value: number | null): Cell =>
    value === null || Number.isNaN(value) ? null : Math.round(value) + 0;
  const cells = regions.map(({ size, volume, x, y, z }) => ({
    [capitalised(layer.space.unit)]: size,
    'Volume (mm³)': rounded(volume),
    'Share (%)': (100 * size) / total,
    ...{ x: rounded(x), y: rounded(y), z: rounded(z) },
  }));
  return { regions, cells };
}
