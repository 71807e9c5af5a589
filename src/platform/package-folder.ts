// Where the package's own files are. A bundler moves the code away from them.
import { readFileSync } from 'node:fs';
import Module from 'node:module';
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

/** The file that the process was started on. */
export const programFile = (): string => resolve(process.argv.at(1) ?? 'program');

// In this form, since webpack replaces `createRequire`, and tries to bundle whatever it is asked for.
const requireFrom = (file: string): NodeJS.Require => Reflect.get(Module, 'createRequire')(file);

/** The path of a module or file of an installed package, or `null`. Bundlers do not follow it. */
export function findInstalled(name: string, from: string | null = null): string | null {
  // webpack replaces import.meta.url by the file's place on the machine that built it, so the program's is tried too.
  for (const origin of from === null ? [thisFile(), programFile()] : [join(from, 'package.json')]) {
    try {
      return requireFrom(origin).resolve(name);
    } catch {
      continue;
    }
  }
  return null;
}

/** Loads an installed CommonJS package that bundlers must leave alone, such as one with native code. */
export function requireInstalled(name: string): unknown {
  return requireFrom(thisFile())(findInstalled(name, installedFolder()) ?? name);
}

function findFolder(): string | null {
  // The same path leads there from src/platform and from dist/chunks.
  const home = resolve(thisFile(), '../../..');
  if (holdsThisBuild(home)) return home;
  const manifest = findInstalled('voxlearn/package.json');
  return manifest !== null && holdsThisBuild(dirname(manifest)) ? dirname(manifest) : null;
}

let folder: string | null = null;

/** The folder of this very build of the package: the one that the code runs from, or one that an app's bundle can see. */
export function installedFolder(): string | null {
  return (folder ??= findFolder());
}
