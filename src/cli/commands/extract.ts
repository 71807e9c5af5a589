import { capitalised } from '../../core/wording.js';
import { CiftiImage, type CiftiParts } from '../../image/cifti/cifti-image.js';
import { CiftiSpace } from '../../image/cifti/cifti-space.js';
import { parcellatedImage } from '../../image/cifti/parcels.js';
import { loadCifti } from '../../image/cifti/read.js';
import { openPart } from '../../image/open.js';
import type { Command } from '../command.js';
import { planExtraction, REGION_HELP, regionFlags, regionTables } from '../regions.js';
import { stemsFor } from '../results.js';

export const extract: Command = {
  name: 'extract',
  description: 'Write the cleaned signals of each image, by region, or by voxel or vertex.',
  arguments: '<images...>',
  options: regionFlags,
  help: REGION_HELP,
  tables: regionTables,
  out: 'results',
  async run(context) {
    const { flags, results, run } = context;
    const { inputs, masker, hasRegions, ciftiAtlas, read } = await planExtraction(context);
    flags.refuseRest(`a ${masker.constructor.name}`);
    const signals = await read();
    const names = inputs.each.map(({ name }) => name);
    await results.tables('signals', signals, names);
    if (ciftiAtlas !== null) {
      const labelsImg = await loadCifti(ciftiAtlas, run);
      for (const [index, stem] of stemsFor('signals', names).entries()) {
        const { space, length } = await openPart(inputs.imgs[index]);
        // Once volumes have been scrubbed, the others are no longer evenly spaced in time.
        const series = space instanceof CiftiSpace && signals[index].rows === length ? space.layout.series : null;
        const img = new CiftiImage({
          ...(parcellatedImage(signals[index], labelsImg, ciftiAtlas) as CiftiParts),
          series,
        });
        await results.image(stem, img, 'series');
      }
    }
    if (!hasRegions) await results.image('mask', masker.maskImg_);
    await results.model(masker, run);
    const volumes = signals.map(({ rows }) => rows);
    const [{ columns }] = signals;
    return {
      figures: { volumes, columns },
      lines: { Volumes: volumes.join(', '), [hasRegions ? 'Regions' : capitalised(inputs.space.unit)]: columns },
    };
  },
};
