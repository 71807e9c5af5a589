// The colours and the names of an atlas's regions, in a volume or on a surface.
import { flag, type Resolved } from '../core/options.js';
import type { LabelEntry } from '../image/label-table.js';
import { parcelOptions } from '../maskers/regions/parcels.js';
import { nameRegions } from '../maskers/regions/region-names.js';
import { categoryColors, cmapOption, isColor, rgbOf } from './drawing/colors.js';
import { legend } from './drawing/keys.js';
import type { Drawing } from './drawing/layout.js';
import type { Rgb } from './drawing/raster.js';

export const regionOptions = {
  /** By default, the `color` column of `lut`, or else colours that tell neighbouring labels apart. */
  cmap: cmapOption(null),
  labels: parcelOptions.labels,
  lut: parcelOptions.lut,
  /** Name the colours, if there are at most 30 regions. */
  colorbar: flag(true),
};

const MAX_IN_A_LEGEND = 30;

export interface Regions {
  readonly colors: Map<number, Rgb>;
  readonly key: ((height: number) => Drawing) | null;
  readonly note: string | null;
}

/** In ascending order. */
export function labelsIn(values: ArrayLike<number>, background: number): number[] {
  const labels = new Set<number>();
  for (let at = 0; at < values.length; at++) if (at === 0 || values[at] !== values[at - 1]) labels.add(values[at]);
  return [...labels].filter((label) => label !== background && Number.isFinite(label)).sort((a, b) => a - b);
}

/** `values` are whole numbers, of which 0 is the background. */
export async function regionsOf(
  values: ArrayLike<number>,
  own: readonly LabelEntry[] | null,
  settings: Resolved<typeof regionOptions>,
): Promise<Regions> {
  const labels = labelsIn(values, 0);
  if (labels.length === 0) return { colors: new Map(), key: null, note: 'Nothing to show: the image has no regions.' };
  const rows = await nameRegions(labels, { ...settings, backgroundLabel: 0 }, own);
  const entries = categoryColors(labels.length, settings.cmap).map((color, place) => {
    const { name, color: listed } = rows[place];
    return { name, color: settings.cmap === null && isColor(listed) ? rgbOf(listed) : color };
  });
  const isPlainMask = entries.length === 1 && entries[0].name === String(labels[0]);
  const hasLegend = settings.colorbar && !isPlainMask && entries.length <= MAX_IN_A_LEGEND;
  return {
    colors: new Map(labels.map((label, place) => [label, entries[place].color])),
    key: hasLegend ? (height) => legend(entries, height / 0.72) : null,
    note: null,
  };
}
