import { TemplateAlignment } from '../../alignment/index.js';
import { OptionError } from '../../core/errors.js';
import type { Command } from '../command.js';
import { oneEach, pathsOption } from '../common-options.js';
import { CONFOUND_HELP, confoundFlags, confoundsFor } from '../regions.js';
import { stemOf } from '../results.js';

const table = new TemplateAlignment().optionTable;
const commandOptions = { method: table.alignmentMethod, apply: pathsOption };

export const align: Command = {
  name: 'align',
  description: 'Learn a functional template from subjects who saw the same things. Each image is a subject.',
  arguments: '<images...>',
  options: { ...commandOptions, ...confoundFlags },
  help: {
    method: 'short for --alignment-method',
    apply: 'other images of the same subjects, between commas, to transform to the template',
    ...CONFOUND_HELP,
  },
  tables: () => ({ 'Options of the alignment': table }),
  out: 'results',
  async run(context) {
    const { paths, flags, results, run, execution } = context;
    const { method, apply } = flags.resolve(commandOptions);
    if (paths.length < 2) throw new OptionError('An alignment needs two subjects or more. Give an image of each.');
    const others = oneEach('--apply', apply, paths) ?? [];
    const model = new TemplateAlignment({ alignmentMethod: method, ...flags.take(table), ...execution });
    await model.fit(paths, { ...(await confoundsFor(context)), ...run });
    // A shared response has components in place of voxels.
    if (model.getParams().alignmentMethod === 'srm') await results.table('template', model.templateSignals_);
    else await results.image('template', model.template_);
    await results.image('parcels', model.labelsImg_);
    for (const [subject, path] of others.entries())
      await results.image(`${stemOf(path)}_aligned`, await model.toTemplate(path, subject, run));
    await results.model(model, run);
    const figures = {
      subjects: paths.length,
      samples: model.templateSignals_.rows,
      parcels: new Set(model.labels_).size,
    };
    return { figures, lines: { Subjects: figures.subjects, Samples: figures.samples, Parcels: figures.parcels } };
  },
};
