// Replaced by its value in the build, as embedded.ts is. It is apart because only figures and pages load it.
import { readdirSync, readFileSync } from 'node:fs';

const folder = new URL('../../dist/assets/', import.meta.url);

/** The pages' own style sheets and scripts, and the widths of the font's characters, by file name. */
export const TEXTS: Readonly<Record<string, string>> = Object.fromEntries(
  readdirSync(folder)
    .filter((name) => /\.(css|js|json)$/.test(name) && name !== 'niivue.js')
    .map((name) => [name, readFileSync(new URL(name, folder), 'utf8')]),
);
