import { OptionError } from '../core/errors.js';

export const SHEET_HELP = 'the sheet of every .xlsx table, by its name or its number from 1; or write book.xlsx:SHEET';

/** The arguments and the flags' texts, with the sheet after each workbook that does not name one. */
export function withSheet(
  sheet: string,
  paths: readonly string[],
  texts: Readonly<Record<string, unknown>>,
): { paths: string[]; texts: Record<string, unknown> } {
  let workbooks = 0;
  const add = (text: string): string =>
    text.replace(/\.xls[xm](?=$|[,"])/gi, (ending) => (workbooks++, `${ending}:${sheet}`));
  const entries = Object.entries(texts).map(
    ([name, text]) => [name, typeof text === 'string' ? add(text) : text] as const,
  );
  const named = { paths: paths.map(add), texts: Object.fromEntries(entries) };
  if (workbooks > 0) return named;
  throw new OptionError('--sheet is for the .xlsx files on the command line, and there is none. Leave it out.');
}
