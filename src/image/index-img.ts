import { DataError } from '../core/errors.js';
import { monitored, runOptions, type RunOptions } from '../core/monitor.js';
import { resolveOptions } from '../core/options.js';
import { resolveSelection, type Selection } from '../core/selection.js';
import { allocateVoxels } from './load-img.js';
import { NiftiImage } from './nifti-image.js';
import { openSeries, type Images } from './series.js';

/**
 * Some volumes of a series: a 3-D image for one index, or a 4-D image for a list of indices or of booleans.
 * Of a file, only the chosen volumes are held in memory.
 */
export async function indexImg(imgs: Images, index: number | Selection, options: RunOptions = {}): Promise<NiftiImage> {
  return monitored(resolveOptions('indexImg', runOptions, options), async (monitor) => {
    const series = await openSeries(imgs);
    const isSingle = typeof index === 'number';
    const chosen = resolveSelection(isSingle ? [index] : index, series.length, 'index', `volumes in ${series.name}`);
    if (chosen.length === 0) throw new DataError(`index selects no volume of ${series.name}. Select at least one.`);

    const slots = new Map<number, number[]>();
    chosen.forEach((place, slot) => slots.get(place)?.push(slot) ?? slots.set(place, [slot]));
    const shape = isSingle ? series.grid.shape : [...series.grid.shape, chosen.length];
    const data = allocateVoxels(shape, series.dtype);
    let done = 0;
    for await (const [place, volume] of series.volumes(Int32Array.from(slots.keys()).sort())) {
      for (const slot of slots.get(place) ?? []) data.set(volume, slot * volume.length);
      await monitor.report('reading', ++done, slots.size);
    }
    return new NiftiImage({ shape, affine: series.grid.affine, data, header: series.header });
  });
}
