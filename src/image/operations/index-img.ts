import { DataError } from '../../core/errors.js';
import { monitored, runOptions, type RunOptions } from '../../core/monitor.js';
import { resolveOptions } from '../../core/options.js';
import { resolveSelection, type Selection } from '../../core/selection.js';
import { openSeries } from '../open.js';
import type { AnyImages, ImageOf } from '../image-types.js';
import { spaceOfFrames } from '../select-frames.js';
import { allocateFrames } from '../series.js';
import { selectedTimeAxis, timeAxisOf, withTimeAxis } from '../time-axis.js';

/**
 * Selects volumes of a series. Of a file, only the selected volumes are held in memory. Taking every n-th volume
 * multiplies the TR by n.
 * @param index - one index, where −1 is the last volume; a list of indices; or one boolean per volume
 * @returns x × y × z for one index, and x × y × z × selected volumes for a list
 * @example const faces = await indexImg('bold.nii.gz', labels.map((label) => label === 'face'));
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
    chosen.forEach((source, slot) => slots.get(source)?.push(slot) ?? slots.set(source, [slot]));
    const data = allocateFrames(series.space.size, chosen.length, series.dtype);
    let done = 0;
    for await (const [source, volume] of series.volumes(Int32Array.from(slots.keys()).sort())) {
      for (const slot of slots.get(source) ?? []) data.set(volume, slot * volume.length);
      await monitor.report('reading', ++done, slots.size);
    }
    const space = spaceOfFrames(series, chosen);
    const image = space.toImage(data, isSingle ? null : chosen.length);
    return withTimeAxis(image, selectedTimeAxis(timeAxisOf(space), chosen)) as ImageOf<Imgs>;
  });
}
