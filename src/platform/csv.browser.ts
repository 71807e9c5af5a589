// These builds bring their own Buffer and streams.
export { CsvError, Parser } from 'csv-parse/browser/esm';
export { parse } from 'csv-parse/browser/esm/sync';
