import type { Command } from '../command.js';
import { planExtraction, REGION_HELP, regionFlags, regionTables } from '../regions.js';

export const extract: Command = {
  name: 'extract',
  description: 'Write the cleaned signals of each image, by region or by voxel.',
  arguments: '<images...>',
  options: regionFlags,
  help: REGION_HELP,
  tables: regionTables,
  out: 'results',
  async run(context) {
    const { paths, flags, results, run } = context;
    const { masker, hasRegions, read } = await planExtraction(context);
    flags.refuseRest(`a ${masker.constructor.name}`);
    const signals = await read();
    await results.tables('signals', signals, paths);
    if (!hasRegions) await results.image('mask', masker.maskImg_);
    await results.model(masker, run);
    const volumes = signals.map(({ rows }) => rows);
    const [{ columns }] = signals;
    return {
      figures: { volumes, columns },
      lines: { Volumes: volumes.join(', '), [hasRegions ? 'Regions' : 'Voxels']: columns },
    };
  },
};
