// The model RDMs of `voxlearn rsa`: from square tables, or from a table of what is known of each condition.
import * as v from 'valibot';
import { isRecord } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { findName, type Label } from '../../core/labels.js';
import { optional } from '../../core/options.js';
import { show, showList } from '../../core/wording.js';
import { Matrix } from '../../linalg/matrix.js';
import { categoricalRdm, featureRdm, readRdm, selectConditions } from '../../rsa/index.js';
import { checkOrderOfClasses } from '../../rsa/model-option.js';
import { checkConditionNames } from '../../rsa/rdm.js';
import { readColumns } from '../../tables/read-table.js';
import type { Context } from '../command.js';
import { namesOption, pathOption, pathsOption } from '../common-options.js';
import { distinctStems } from '../file-names.js';

type Sources = string[] | Record<string, string | number[][]>;

const sourcesOption = optional<Sources | null>(
  v.union([v.custom<Record<string, string | number[][]>>(isRecord), pathsOption.schema]),
  'paths between commas, each with or without NAME= before it',
);

export const modelFlags = { models: sourcesOption, attributes: pathOption, controls: namesOption };

export const MODEL_HELP = {
  models: 'the model RDMs, as square tables with the conditions in their header: a.tsv,b.tsv, or NAME=a.tsv',
  attributes:
    'a table with the conditions in its first column. Each other column is a model: of categories if it is text, and else of differences',
  controls: 'the names of models to regress out of the others and of the RDMs, between commas',
};

/** As the options of `RSA`; `categories` colours the figures. */
export interface Models {
  readonly models: Record<string, Matrix> | null;
  readonly controls: Record<string, Matrix> | null;
  readonly categories: Record<string, Label> | null;
}

async function fromFiles(sources: Sources, { results }: Context): Promise<[string, Matrix][]> {
  const parts = Array.isArray(sources) ? sources.map((text) => /^(?:([^=/\\]+)=)?(.*)$/s.exec(text) ?? []) : [];
  const stems = parts.length > 0 ? distinctStems(parts.map((part) => part.at(2) ?? '')) : [];
  const named = Array.isArray(sources)
    ? parts.map((part, index) => [part.at(1) ?? stems[index], part.at(2) ?? ''] as const)
    : Object.entries(sources);
  const models: [string, Matrix][] = [];
  for (const [name, source] of named) {
    await results.addInputs(typeof source === 'string' ? source : null);
    models.push([name, typeof source === 'string' ? await readRdm(source) : Matrix.from(source)]);
  }
  return models;
}

async function fromAttributes(path: string): Promise<{ models: [string, Matrix][] } & Pick<Models, 'categories'>> {
  const [key, ...columns] = (await readColumns(path)).columns;
  if (columns.length === 0)
    throw new DataError(
      `${path} has only the column ${show(key)}. Add one for each model, after that of the conditions.`,
    );
  const { rows } = await readColumns(path, { text: [key] });
  const conditions = rows.map((row) => String(row[key]));
  checkConditionNames(conditions, conditions.length, path);
  let categories: Models['categories'] = null;
  const models = columns.map((name): [string, Matrix] => {
    const values = rows.map((row) => row[name]);
    if (values.includes(null))
      throw new DataError(`${path} has no ${show(name)} for ${show(conditions[values.indexOf(null)])}. Fill it in.`);
    if (values.every((value) => typeof value === 'number')) return [name, featureRdm(values, { conditions })];
    categories ??= Object.fromEntries(conditions.map((condition, row) => [condition, String(values[row])]));
    return [name, categoricalRdm(values.map(String), { conditions })];
  });
  return { models, categories };
}

/** `classes` are the conditions of --classes, to which the models that name theirs are cut down. */
export async function readModels(context: Context, classes: readonly Label[] | null): Promise<Models> {
  const { models: sources, attributes, controls } = context.flags.resolve(modelFlags);
  const table = attributes === null ? null : await fromAttributes(attributes);
  const all = [...(sources ? await fromFiles(sources, context) : []), ...(table?.models ?? [])];
  const names = all.map(([name]) => name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined)
    throw new OptionError(`Two models are named ${show(repeated)}. Name one otherwise, as in NAME=a.tsv.`);
  const unknown = controls?.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new OptionError(
      `--controls has ${show(unknown)}, but the models are ${showList(names) || 'none'}. Name some of them.`,
    );
  checkOrderOfClasses(Object.fromEntries(all), classes);

  const chosen = (rdm: Matrix): Matrix => {
    const own = classes?.map((label) => findName(String(label), rdm.names ?? []));
    return own?.every((name) => name !== undefined) ? selectConditions(rdm, new Set(own)) : rdm;
  };
  const recordOf = (isControl: boolean): Record<string, Matrix> | null => {
    const entries = all.filter(([name]) => (controls?.includes(name) ?? false) === isControl);
    return entries.length === 0 ? null : Object.fromEntries(entries.map(([name, rdm]) => [name, chosen(rdm)]));
  };
  return { models: recordOf(false), controls: recordOf(true), categories: table?.categories ?? null };
}
