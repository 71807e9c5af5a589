// What a caller says about the columns of a table, so that nothing has to be guessed about them.

/** Columns by name, or by a test of the name. A name that the table does not have is passed over. */
export type ColumnFilter = readonly string[] | ((name: string) => boolean);

export interface ColumnUse {
  /** The columns to read; by default all. The cells of the others cannot cause a refusal. */
  readonly used?: ColumnFilter;
  /** The columns of names, which stay text as it was written: `01`, `1.10`, `NA`. */
  readonly text?: ColumnFilter;
  /** Whether a first row of numbers is known to be data, as in a timing file. */
  readonly numbersAreData?: boolean;
}

/** The header of a first column that names the rows. */
export const ROW_NAMES = 'row_name';

export function matches(filter: ColumnFilter, name: string): boolean {
  return typeof filter === 'function' ? filter(name) : filter.some((other) => other.normalize() === name.normalize());
}
