// Small .xlsx workbooks, written part by part.
import { strToU8, zipSync } from 'fflate';

const letter = (column) => String.fromCharCode(65 + column);

function cellXml(value, address) {
  if (value === null) return '';
  if (typeof value === 'number') return `<c r="${address}"><v>${value}</v></c>`;
  return `<c r="${address}" t="inlineStr"><is><t>${value}</t></is></c>`;
}

export function sheetXml(rows) {
  const xml = rows.map(
    (cells, row) =>
      `<row r="${row + 1}">${cells.map((value, column) => cellXml(value, letter(column) + (row + 1))).join('')}</row>`,
  );
  // Excel declares these namespaces on every sheet.
  const schemas = 'http://schemas.openxmlformats.org';
  const namespaces = `xmlns="${schemas}/spreadsheetml/2006/main" xmlns:r="${schemas}/officeDocument/2006/relationships"`;
  return `<worksheet ${namespaces}><sheetData>${xml.join('')}</sheetData></worksheet>`;
}

/** `sheets` has the rows of each sheet, or its XML, by name. */
export function workbook(sheets): Buffer {
  const names = Object.keys(sheets);
  const type = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
  const listed = names.map((name, index) => `<sheet name="${name}" sheetId="${index + 1}" r:id="s${index}"/>`);
  const links = names.map(
    (_, index) => `<Relationship Id="s${index}" Type="${type}/worksheet" Target="worksheets/${index}.xml"/>`,
  );
  const parts = [
    ['xl/workbook.xml', `<workbook xmlns:r="${type}"><sheets>${listed.join('')}</sheets></workbook>`],
    ['xl/_rels/workbook.xml.rels', `<Relationships>${links.join('')}</Relationships>`],
    ...names.map((name, index) => [
      `xl/worksheets/${index}.xml`,
      Array.isArray(sheets[name]) ? sheetXml(sheets[name]) : sheets[name],
    ]),
  ];
  return Buffer.from(
    zipSync(Object.fromEntries(parts.map(([name, xml]) => [name, typeof xml === 'string' ? strToU8(xml) : xml]))),
  );
}
