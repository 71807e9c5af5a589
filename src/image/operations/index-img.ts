import { DataError } from '../../core/errors.js';
import { monitored, runOptions, type RunOptions } from '../../core/monitor.js';
import { resolveOptions } from '../../core/options.js';
import { resolveSelection, type Selection } from '../../core/selection.js';
import { CiftiSpace } from '../cifti/cifti-space.js';
import { openSeries } from '../open.js';
import type { AnyImages, ImageOf } from '../image-types.js';
import { allocateFrames } from '../series.js';

/**
 * Some volumes of a series: a 3-D image for one index, or a 4-D image for a list of indices or of booleans.
 * Of a file, only the chosen volumes are held in memory.
 */
export async function indexImg<Imgs extends AnyImages>(
  imgs: Imgs,
  index: number | Selection,
  options: RunOptions = {},
): Promise<ImageOf<Imgs>> {
  return monitored(resolveOptions('indexImg', runOptions, options), async (monitor) => {
    const series = await openSeries(imgs);
    const isSingle = typeof index === 'number';
    const chosen = resolveSelection(isSingle ? [index] : index, series.length, 'index', `volumes in ${series.name}`);
    if (chosen.length === 0) throw new DataError(`index selects no volume of ${series.name}. Select at least one.`);

    const slots = new Map<number, number[]>();
    chosen.forEach((place, slot) => slots.get(place)?.push(slot) ?? slots.set(place, [slot]));
    const data = allocateFrames(series.space.size, chosen.length, series.dtype);
    let done = 0;
    for await (const [place, volume] of series.volumes(Int32Array.from(slots.keys()).sort())) {
      for (const slot of slots.get(place) ?? []) data.set(volume, slot * volume.length);
      await monitor.report('reading', ++done, slots.size);
    }
    // A file's names for its maps must stay in step with them.
    const space = series.space instanceof CiftiSpace ? series.space.ofMaps(chosen) : series.space;
    return space.picture(data, isSingle ? null : chosen.length) as ImageOf<Imgs>;
  });
}
