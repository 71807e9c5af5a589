import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { saveImg } from '../../src/index.js';
import { temporaryFolder } from '../support/index.js';

export const COMMAND = fileURLToPath(new URL('../../dist/bin.js', import.meta.url));

/** A new folder with some texts and images, in which to run the command. */
export async function workspace(files = {}) {
  const cwd = temporaryFolder();
  const path = (name) => join(cwd, name);
  for (const [name, content] of Object.entries(files)) {
    if (typeof content === 'string') writeFileSync(path(name), content);
    else await saveImg(content, path(name));
  }
  const voxlearn = (line, ...more) =>
    new Promise((resolve) => {
      execFile(process.execPath, [COMMAND, ...line.split(' '), ...more], { cwd }, (error, stdout, stderr) =>
        resolve({ status: error?.code ?? 0, stdout, stderr }),
      );
    });
  return {
    path,
    voxlearn,
    list: (name) => readdirSync(path(name)).sort(),
    read: (name) => readFileSync(path(name), 'utf8'),
  };
}

export const tsv = (rows) => rows.map((row) => row.join('\t')).join('\n');
