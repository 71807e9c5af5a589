// The samples of a decoder. Within the library they may be some of a file's volumes, which are read only when needed.
import type { AnyImages } from '../image/image-types.js';
import { openSeries } from '../image/open.js';
import { Series } from '../image/series.js';
import { openSource, type ImagesOrMatrix, type Source } from '../maskers/preprocessing.js';

export async function openSamplesOf(imgs: unknown): Promise<Source> {
  return imgs instanceof Series ? imgs : openSource(imgs);
}

/** What a decoder takes in place of `indexImg(imgs, volumes)`, without holding a volume. The indices ascend. */
export async function selectVolumes(
  imgs: AnyImages | Series,
  volumes: ArrayLike<number>,
  name?: string,
): Promise<ImagesOrMatrix> {
  const series = imgs instanceof Series ? imgs : await openSeries(imgs);
  return series.select(Int32Array.from(volumes), name ?? `the selection from ${series.name}`) as never;
}
