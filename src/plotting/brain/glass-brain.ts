import { monitored } from '../../core/monitor.js';
import { flag, resolveOptions, type Options } from '../../core/options.js';
import type { Image } from '../../image/nifti-image.js';
import {
  chanceOption,
  colorbarOptions,
  ColorScale,
  limitOptions,
  symmetricOption,
  thresholdOption,
} from '../drawing/color-scale.js';
import { cmapOption } from '../drawing/colors.js';
import { interpolationOption, opacityOption, type BrainFigure } from './brain-figure.js';
import { glassFigure, glassOptions } from './glass.js';
import { mapOverlay, warnIfOffTemplate } from './slices.js';
import { boundsOf, loadVolume } from './volume.js';

const glassBrainOptions = {
  /** Values of smaller magnitude are not drawn: a number, a percentile such as `'95%'`, or `'auto'` for the 80th. */
  threshold: thresholdOption('auto'),
  /** Draw absolute values. Otherwise each projected value keeps its sign. */
  plotAbs: flag(true),
  /** The colormap: a matplotlib name or a list of CSS colours. `null` chooses one that suits `plotAbs` and `blackBg`. */
  cmap: cmapOption(null),
  ...limitOptions,
  chance: chanceOption,
  symmetricCbar: symmetricOption,
  /** The opacity of the map, from 0 (invisible) to 1 (opaque). */
  transparency: opacityOption,
  resamplingInterpolation: interpolationOption,
  ...colorbarOptions,
  ...glassOptions,
};

/** The options of `plotGlassBrain`. */
export type GlassBrainOptions = Options<typeof glassBrainOptions>;

export async function plotGlassBrain(statMapImg: Image | null, options: GlassBrainOptions = {}): Promise<BrainFigure> {
  const settings = resolveOptions('plotGlassBrain', glassBrainOptions, options);
  if (statMapImg === null) return glassFigure({ layers: () => [], bounds: null, key: null, note: null }, settings);
  return monitored(settings, async (monitor) => {
    const signed = await loadVolume(statMapImg, 'map', 'plotGlassBrain', monitor);
    const { cbarLabel, chance } = settings;
    // The absolute value of a score far below chance, such as a negative R², would pass for a good one.
    const plotAbs = settings.plotAbs && chance === null;
    const volume = plotAbs ? { ...signed, data: Float64Array.from(signed.data).map(Math.abs) } : signed;
    const [onWhite, onBlack] = plotAbs ? ['YlOrRd', 'inferno'] : ['RdBu_r', 'cold_hot'];
    const scale = new ColorScale(volume.data, {
      ...settings,
      cmap: settings.cmap ?? (settings.blackBg ? onBlack : onWhite),
      threshold: settings.threshold ?? 0,
    });
    // Without this label, a reader would take a deactivation for an activation.
    const label = cbarLabel ?? (plotAbs && signed.data.some((value) => value < 0) ? 'Absolute value' : null);
    const { shown, layer, key, note } = mapOverlay(volume, scale, { ...settings, cbarLabel: label });
    await warnIfOffTemplate(shown);
    return glassFigure({ layers: () => [layer], bounds: boundsOf(shown), key, note }, settings);
  });
}
