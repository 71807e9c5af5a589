export { CsvError, Parser, type Options } from 'csv-parse';
export { parse } from 'csv-parse/sync';
