// The atlas that gives names to the rows of a table of parcels or clusters.
import { OptionError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import type { Resolved } from '../../core/options.js';
import { loadAtlas } from '../../image/atlas.js';
import { resampleLayer } from '../../image/mask.js';
import type { Located } from '../../image/resample-series.js';
import { warnOfTemplateRegions } from '../../image/world-space.js';
import { imageOption } from '../options.js';
import { labelsOf, separateHemispheres, sharedLabels } from './hemispheres.js';
import { parcelOptions } from './parcels.js';
import { lookupRows, readNames } from './region-names.js';

const { labels, lut, backgroundLabel } = parcelOptions;

export const atlasOptions = {
  /** An image of labels, on any grid. `labels` or `lut` names them, as for a labels masker. */
  atlas: imageOption,
  labels,
  lut,
  backgroundLabel,
};

export interface Overlap {
  /** `null` if none of the elements is in a region. */
  readonly name: string | null;
  /** The share of the elements that are in that region. */
  readonly share: number;
}

/** Finds the region that holds the most of some elements of `target`. `null` if there is no atlas. */
export async function atlasLookup(
  settings: Resolved<typeof atlasOptions>,
  target: Located,
  monitor: Monitor,
): Promise<((elements: Int32Array) => Overlap) | null> {
  const { atlas: img, backgroundLabel: background } = settings;
  if (img === null) {
    if (settings.labels === null && settings.lut === null) return null;
    throw new OptionError(
      `${settings.lut === null ? 'labels' : 'lut'} names the regions of an atlas, but there is none. Set atlas.`,
    );
  }
  const loaded = await loadAtlas(img, background, monitor);
  warnOfTemplateRegions(loaded, target);
  const given = await readNames(settings);
  const shared = sharedLabels(loaded, background);
  const { atlas, lut: rows } = shared?.conflicts.length
    ? separateHemispheres(loaded, shared, given, background)
    : {
        atlas: loaded,
        lut: lookupRows(labelsOf(loaded.frame, background), given, background, loaded.space.labelTable),
      };
  const names = new Map(rows.map(({ index, name }) => [index, name]));
  const { frame } = resampleLayer(atlas, target, background);
  return (elements) => {
    const votes = new Map<number, number>();
    for (const element of elements) votes.set(frame[element], (votes.get(frame[element]) ?? 0) + 1);
    votes.delete(background);
    const [label, overlap] = [...votes].sort((a, b) => b[1] - a[1] || a[0] - b[0]).at(0) ?? [background, 0];
    return { name: names.get(label) ?? null, share: overlap / elements.length };
  };
}
