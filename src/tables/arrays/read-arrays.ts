import * as v from 'valibot';
import type { FileSource } from '../../core/bytes.js';
import { OptionError } from '../../core/errors.js';
import { withJsonLists } from '../../core/json.js';
import { choice, listOf, optional, resolveOptions, type Options } from '../../core/options.js';
import { openArrayFile, select } from './array-file.js';
import { toValue, type ArrayValue } from './values.js';

const name = v.pipe(v.string(), v.nonEmpty());

const stackOptions = {
  /** Which axes of an array of three or more dimensions count its matrices; by default NumPy's first, and MATLAB's last. */
  stackAxis: choice(['first', 'last', null], null),
};

const arrayOptions = {
  /** The variable to read, if the file has several. Fields and indices may follow, as in `'Models[0].RDM'`. */
  variable: optional(name, 'the name of a variable'),
  ...stackOptions,
};

const arraysOptions = {
  /** The variables to read; by default all. */
  variables: optional(listOf(name), 'a list of names of variables'),
  ...stackOptions,
};

/** The options of `readArray`. */
export type ArrayOptions = Options<typeof arrayOptions>;
/** The options of `readArrays`. */
export type ArraysOptions = Options<typeof arraysOptions>;

export async function readArray(source: FileSource, options: ArrayOptions): Promise<ArrayValue> {
  const { variable, stackAxis } = resolveOptions('readArray', arrayOptions, options);
  const file = await openArrayFile(source, variable);
  return withJsonLists(toValue(await select(file), file, stackAxis));
}

export async function readArrays(source: FileSource, options: ArraysOptions): Promise<Record<string, ArrayValue>> {
  const { variables, stackAxis } = resolveOptions('readArrays', arraysOptions, options);
  const file = await openArrayFile(source, null);
  if (file.choice !== null)
    throw new OptionError(
      `${file.path}:${file.choice} names one variable. Read it with readArray, or give readArrays the file alone.`,
    );
  const entries: [string, ArrayValue][] = [];
  for (const choice of variables ?? file.variables.map((variable) => variable.name))
    entries.push([choice, toValue(await select({ ...file, choice }), file, stackAxis)]);
  return withJsonLists(Object.fromEntries(entries));
}
