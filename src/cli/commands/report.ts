import { basename } from 'node:path';
import { DataError, OptionError } from '../../core/errors.js';
import { numberFrom, optional } from '../../core/options.js';
import { count } from '../../core/wording.js';
import { CiftiSpace } from '../../image/cifti/cifti-space.js';
import { openPart } from '../../image/open.js';
import { VOLUMES } from '../../maskers/kinds.js';
import { viewImg, type HtmlPage, type Report } from '../../reports/index.js';
import type { Command, Context, Summary } from '../command.js';
import { nameOption, namesOption, pathOption } from '../common-options.js';
import { isImagePath } from '../file-names.js';
import { MESH_HELP, meshFlag, openInputs } from '../inputs.js';

const commandOptions = {
  title: nameOption,
  bgImg: pathOption,
  threshold: optional(numberFrom(0), 'a number, 0 or more'),
  contrasts: namesOption,
};

/** A volume gets the interactive viewer, a surface gets figures, and CIFTI a table by structure. */
async function pageOfMap(context: Context): Promise<HtmlPage> {
  const { flags, run } = context;
  const { each, space } = await openInputs(context, { meshUser: 'a figure' });
  if (each.length > 1) throw new OptionError(`Give one map, not ${each.length}.`);
  const [{ img, name }] = each;
  if (VOLUMES.has(space)) return viewImg(img as string, { ...flags.take(commandOptions), ...run });
  const { title, threshold } = flags.resolve({ title: commandOptions.title, threshold: commandOptions.threshold });
  flags.refuseRest(`a map of ${space.unit}`);
  const { length } = await openPart(img);
  const stated = space instanceof CiftiSpace ? space.layout.mapNames : null;
  const names = stated ?? Array.from({ length }, (_, map) => `Map ${map + 1}`);
  const { mapPage } = await import('../../reports/map-page.js');
  return mapPage(img, { title: title ?? basename(name), names, threshold, ...run });
}

export const report: Command = {
  name: 'report',
  description: 'Write the report of a saved model, or an interactive viewer of a map.',
  arguments: '<model-or-map...>',
  options: { ...commandOptions, ...meshFlag },
  help: {
    ...MESH_HELP,
    bgImg: 'the anatomy',
    threshold: 'below which a map is not drawn',
    contrasts: 'for a general linear model, between commas',
  },
  tables: () => ({}),
  out: 'report',
  async run(context): Promise<Summary> {
    const { paths, flags, results, run, load } = context;
    const [path] = paths;
    if (isImagePath(path) || (flags.has('mesh') && !path.endsWith('.vxl'))) {
      await (await pageOfMap(context)).saveAsHtml(results.pathFor('viewer', 'html'));
      return { figures: {}, lines: {} };
    }
    if (paths.length > 1) throw new OptionError(`Give one saved model, not ${count(paths.length, 'file')}.`);
    const options = { ...flags.take(commandOptions), ...run };
    flags.refuseRest('a saved model');
    const model = (await load(path)) as { generateReport?(options: object): Promise<Report> };
    if (!model.generateReport) throw new DataError(`${path} holds a ${model.constructor.name}, which has no report.`);
    const page = await model.generateReport(options);
    await page.saveAsHtml(results.pathFor('report', 'html'));
    return {
      figures: { methods: page.methods, references: page.references },
      lines: { Model: model.constructor.name },
    };
  },
};
