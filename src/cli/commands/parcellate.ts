import { withDefault } from '../../core/options.js';
import { GREYORDINATES } from '../../maskers/kinds.js';
import { atlasOptions } from '../../maskers/regions/atlas-lookup.js';
import { Parcellations } from '../../parcellation/index.js';
import { parcellationOptions } from '../../parcellation/options.js';
import type { Command } from '../command.js';
import { MESH_HELP, meshFlag, openInputs } from '../inputs.js';
import { CONFOUND_HELP, confoundFlags, confoundsFor } from '../regions.js';

const method = withDefault(parcellationOptions.method, 'ward');

export const parcellate: Command = {
  name: 'parcellate',
  description: 'Divide the brain into parcels. Each image is a run or a subject.',
  arguments: '<images...>',
  options: { method, ...meshFlag, ...confoundFlags, ...atlasOptions },
  help: { ...MESH_HELP, ...CONFOUND_HELP, atlas: 'an atlas that names the parcels, with --labels or --lut' },
  tables: () => ({ 'Options of the parcellation': parcellationOptions }),
  out: 'results',
  async run(context) {
    const { flags, results, run, execution } = context;
    const inputs = await openInputs(context, { meshUser: 'a parcellation' });
    const model = new Parcellations({
      // A CIFTI file does not say which vertices are neighbours, and k-means need not know.
      method: GREYORDINATES.has(inputs.space) ? 'kmeans' : method.default,
      ...(await inputs.withSurfaces(flags.take(parcellationOptions))),
      ...execution,
    } as never);
    const atlas = await inputs.withSurfaces(flags.take(atlasOptions));
    const extras = await confoundsFor(context, inputs);
    const signals = await model.fitTransform(inputs.imgs, { ...extras, ...run });
    await results.image('parcels', model.labelsImg_, 'labels');
    await results.table('parcels', await model.getParcelsTable({ ...atlas, ...run }));
    await results.tables(
      'signals',
      signals,
      inputs.each.map(({ name }) => name),
    );
    await results.model(model, run);
    const parcels = model.nElements_;
    const voxels = model.masker_.nElements_;
    return {
      figures: { parcels, voxels },
      lines: { Parcels: `${parcels}, of ${voxels} ${inputs.space.unit}`, Method: String(model.getParams().method) },
    };
  },
};
