// Replaced by its value in the build, as embedded.ts is. It is apart because only figures and pages load it.
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const folder = join(createRequire(import.meta.url).resolve('voxlearn/package.json'), '../dist/assets');

/** The pages' own style sheets and scripts, and the widths of the font's characters, by file name. */
export const TEXTS: Readonly<Record<string, string>> = Object.fromEntries(
  readdirSync(folder)
    .filter((name) => /\.(css|js|json)$/.test(name))
    .map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
);
