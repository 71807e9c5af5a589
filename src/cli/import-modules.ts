// The flag --import: loads the user's modules, so that the classes and tasks that they register are known.
import { execFile } from 'node:child_process';
import { stat } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { FileError } from '../core/errors.js';

export const IMPORT_HELP =
  'a module that registers estimators of your own, as a path or a package name; may be repeated';

const isFile = async (path: string | URL): Promise<boolean> => (await stat(path).catch(() => null))?.isFile() ?? false;

/**
 * The URL that a program in the working folder would import a package by. Node resolves an import only from the module
 * that asks, and `require.resolve` would miss a package that exports only for `import`, so a child process is asked.
 */
async function resolvePackage(name: string): Promise<string | null> {
  const args = ['--input-type=module', '--eval', 'console.log(import.meta.resolve(process.argv[1]))', '--', name];
  const result = await promisify(execFile)(process.execPath, args).catch(() => null);
  return result?.stdout.trim() ?? null;
}

async function resolveModule(specifier: string): Promise<string> {
  if (await isFile(specifier)) return pathToFileURL(specifier).href;
  const url = specifier.startsWith('.') || isAbsolute(specifier) ? null : await resolvePackage(specifier);
  if (url?.startsWith('file:') && (await isFile(new URL(url)))) return url;
  throw new FileError(
    `--import ${specifier} is neither a file nor an installed package, seen from ${process.cwd()}. Correct the path, or install the package there.`,
  );
}

/** Imports the modules in the order given. */
export async function importModules(specifiers: readonly string[]): Promise<void> {
  for (const specifier of specifiers) {
    await import(await resolveModule(specifier)).catch((cause: unknown) => {
      throw new FileError(`--import ${specifier} failed with ${String(cause)}`, { cause });
    });
  }
}

/** Names the flag in the error for a saved model whose class is not registered. */
export function withImportAdvice(error: unknown): never {
  if (!(error instanceof FileError && error.message.includes('is not registered here'))) throw error;
  throw new FileError(error.message.replace(/\.$/, ', with --import MODULE.'), { cause: error });
}
