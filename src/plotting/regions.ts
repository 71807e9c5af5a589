// The colours and the names of an atlas's regions, in a volume or on a surface.
import { flag, type Resolved } from '../core/options.js';
import type { LabelEntry } from '../image/label-table.js';
import { parcelOptions } from '../maskers/regions/parcels.js';
import { nameRegions } from '../maskers/regions/region-names.js';
import { categoryColors, cmapOption, isColor, rgbOf } from './drawing/colors.js';
import { legend } from './drawing/colorbar.js';
import type { Drawing } from './drawing/layout.js';
import type { Rgb } from './drawing/raster.js';

export const regionOptions = {
  /**
   * The regions' colours: a matplotlib name or a list of CSS colours. `null` takes the `color` column of `lut`, or else
   * colours that tell neighbouring labels apart.
   */
  cmap: cmapOption(null),
  /** The regions' names for the legend, in the order of their labels. */
  labels: parcelOptions.labels,
  /** The regions' names and colours, as a table with the columns `index`, `name` and optionally `color`. */
  lut: parcelOptions.lut,
  /** Draw a legend of the regions, if there are at most 30. */
  colorbar: flag(true),
};

const MAX_LEGEND_ENTRIES = 30;

export interface Regions {
  readonly colors: Map<number, Rgb>;
  readonly key: ((height: number) => Drawing) | null;
  readonly note: string | null;
}

/** The distinct finite values other than `background`, in ascending order. */
export function labelsIn(values: ArrayLike<number>, background: number): number[] {
  const labels = new Set<number>();
  for (let element = 0; element < values.length; element++)
    if (element === 0 || values[element] !== values[element - 1]) labels.add(values[element]);
  return [...labels].filter((label) => label !== background && Number.isFinite(label)).sort((a, b) => a - b);
}

/** The colour of each region and their legend. `values` are integer labels, in which 0 is the background. */
export async function regionsOf(
  values: ArrayLike<number>,
  labelTable: readonly LabelEntry[] | null,
  settings: Resolved<typeof regionOptions>,
): Promise<Regions> {
  const labels = labelsIn(values, 0);
  if (labels.length === 0) return { colors: new Map(), key: null, note: 'Nothing to show: the image has no regions.' };
  const rows = await nameRegions(labels, { ...settings, backgroundLabel: 0 }, labelTable);
  const entries = categoryColors(labels.length, settings.cmap).map((color, index) => {
    const { name, color: listed } = rows[index];
    return { name, color: settings.cmap === null && isColor(listed) ? rgbOf(listed) : color };
  });
  const isPlainMask = entries.length === 1 && entries[0].name === String(labels[0]);
  const hasLegend = settings.colorbar && !isPlainMask && entries.length <= MAX_LEGEND_ENTRIES;
  return {
    colors: new Map(labels.map((label, index) => [label, entries[index].color])),
    key: hasLegend ? (height) => legend(entries, height / 0.72) : null,
    note: null,
  };
}
