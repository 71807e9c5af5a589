import { DataError } from '../../core/errors.js';
import { numberFrom, optional } from '../../core/options.js';
import { viewImg, type Report } from '../../reports/index.js';
import type { Command, Summary } from '../command.js';
import { isImagePath, nameOption, namesOption, pathOption } from '../common-options.js';

const commandOptions = {
  title: nameOption,
  bgImg: pathOption,
  threshold: optional(numberFrom(0), 'a number, 0 or more'),
  contrasts: namesOption,
};

export const report: Command = {
  name: 'report',
  description: 'Write the report of a saved model, or an interactive viewer of a map.',
  arguments: '<model-or-map>',
  options: commandOptions,
  help: {
    bgImg: 'the anatomy',
    threshold: 'below which a map is not drawn',
    contrasts: 'for a general linear model, between commas',
  },
  tables: () => ({}),
  out: 'report',
  async run({ paths: [path], flags, results, run, load }): Promise<Summary> {
    const options = { ...flags.take(commandOptions), ...run };
    if (isImagePath(path)) {
      await (await viewImg(path, options)).saveAsHtml(results.pathFor('viewer', 'html'));
      return { figures: {}, lines: {} };
    }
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
