// The table that an encoder predicts from.
import { range } from '../core/arrays.js';
import type { FileSource } from '../core/bytes.js';
import { DataError } from '../core/errors.js';
import { show, showList } from '../core/wording.js';
import { Matrix, type MatrixLike } from '../linalg/matrix.js';
import { submatrix } from '../linalg/rearrange.js';
import type { TableRow } from '../tables/index.js';
import { asNumericTable, tableName } from '../tables/as-table.js';

/** One row per image: the path of a table, row objects, or a matrix, whose `names` name the features. */
export type Features = FileSource | MatrixLike | readonly TableRow[];

export interface FeatureTable {
  /** For messages. */
  readonly name: string;
  /** A float64 copy. */
  readonly values: Matrix;
  readonly names: string[] | null;
}

export async function readFeatures(features: Features): Promise<FeatureTable> {
  const name = tableName(features, 'features');
  const { rows, columns, data, names = null } = await asNumericTable(features, 'features');
  if (data.length === 0)
    throw new DataError(`${name} is ${rows} × ${columns}. Give one row per image, with at least one feature.`);
  const invalid = data.findIndex((value) => !Number.isFinite(value));
  if (invalid >= 0) {
    throw new DataError(
      `${name} has no finite value in row ${Math.floor(invalid / columns)} (from 0), column ${show(names?.[invalid % columns] ?? invalid % columns)}. Fill it in, or leave that image out.`,
    );
  }
  if (names !== null && new Set(names).size !== columns) {
    throw new DataError(
      `${name} has ${columns} columns, but the names ${showList(names)}. Give each column a name of its own.`,
    );
  }
  return { name, values: new Matrix(rows, columns, Float64Array.from(data)), names: names && [...names] };
}

/** The columns in the order of training: by name if both tables have names, or else as they stand. */
export function alignFeatures({ name, values, names }: FeatureTable, trained: string[], wasNamed: boolean): Matrix {
  if (names === null || !wasNamed) {
    if (values.columns === trained.length) return values;
    throw new DataError(
      `${name} has ${values.columns} columns, but the encoder has ${trained.length} features. Give one column for each.`,
    );
  }
  const missing = trained.filter((feature) => !names.includes(feature));
  if (missing.length > 0)
    throw new DataError(`${name} lacks ${showList(missing, 4)}. Give every feature that the encoder was fitted with.`);
  return submatrix(
    values,
    range(values.rows),
    Int32Array.from(trained, (feature) => names.indexOf(feature)),
  );
}
