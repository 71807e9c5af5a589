import { withDefault } from '../../core/options.js';
import { atlasOptions } from '../../maskers/regions/atlas-lookup.js';
import { Parcellations } from '../../parcellation/index.js';
import { parcellationOptions } from '../../parcellation/options.js';
import type { Command } from '../command.js';
import { CONFOUND_HELP, confoundFlags, confoundsFor } from '../regions.js';

const method = withDefault(parcellationOptions.method, 'ward');

export const parcellate: Command = {
  name: 'parcellate',
  description: 'Divide the brain into parcels. Each image is a run or a subject.',
  arguments: '<images...>',
  options: { method, ...confoundFlags, ...atlasOptions },
  help: { ...CONFOUND_HELP, atlas: 'an atlas that names the parcels, with --labels or --lut' },
  tables: () => ({ 'Options of the parcellation': parcellationOptions }),
  out: 'results',
  async run(context) {
    const { paths, flags, results, run, execution } = context;
    const model = new Parcellations({
      method: method.default,
      ...flags.take(parcellationOptions),
      ...execution,
    } as never);
    const atlas = flags.take(atlasOptions);
    const extras = await confoundsFor(context);
    const signals = await model.fitTransform(paths, { ...extras, ...run });
    await results.image('parcels', model.labelsImg_);
    await results.table('parcels', await model.getParcelsTable({ ...atlas, ...run }));
    await results.tables('signals', signals, paths);
    await results.model(model, run);
    const parcels = model.nElements_;
    const voxels = model.masker_.nElements_;
    return { figures: { parcels, voxels }, lines: { Parcels: `${parcels}, of ${voxels} voxels` } };
  },
};
