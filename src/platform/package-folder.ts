// Where the package's own files are. A bundler moves the code away from them.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CODE_HASH } from './embedded.js';

/** This file, or the bundle that holds it. A CommonJS bundle has no `import.meta.url`. */
function thisFile(): string {
  const url = import.meta.url as string | undefined;
  return url?.startsWith('file:') ? fileURLToPath(url) : resolve(typeof __filename === 'string' ? __filename : '.');
}

function holdsThisBuild(folder: string): boolean {
  try {
    return readFileSync(join(folder, 'dist/hash'), 'utf8') === CODE_HASH;
  } catch {
    return false;
  }
}

/** The package's folder if this code runs from it, and `null` in an app's bundle. */
export function homeFolder(): string | null {
  // The same path leads there from src/platform and from dist/chunks.
  const folder = resolve(thisFile(), '../../..');
  return holdsThisBuild(folder) ? folder : null;
}

/** The files from which packages are looked for: this one, and the program's, since webpack fixes the first as it builds. */
const origins = (): string[] => [thisFile(), ...process.argv.slice(1, 2).map((path) => resolve(path))];

/** The path of a module or file of an installed package, or `null`. Bundlers do not follow it. */
export function findInstalled(name: string, from: string | null = null): string | null {
  for (const origin of from === null ? origins() : [join(from, 'package.json')]) {
    try {
      return Reflect.apply(createRequire, null, [origin]).resolve(name);
    } catch {
      continue;
    }
  }
  return null;
}

/** Loads an installed CommonJS package that bundlers must leave alone, such as one with native code. */
export function requireInstalled(name: string): unknown {
  return Reflect.apply(createRequire, null, [thisFile()])(findInstalled(name, installedFolder()) ?? name);
}

/** The folder of this very build of the package: its home, or an installation that an app's bundle can see. */
export function installedFolder(): string | null {
  const home = homeFolder();
  if (home !== null) return home;
  const manifest = findInstalled('voxlearn/package.json');
  return manifest !== null && holdsThisBuild(dirname(manifest)) ? dirname(manifest) : null;
}
