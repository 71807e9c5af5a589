// The large files that come with the package. Each is read when it is first needed, and is never part of the code.
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { VERSION } from './embedded.js';
import { errorCode, FileError } from './errors.js';
import { findInstalled, installedFolder } from './package-folder.js';

export type AssetName =
  | `icbm152/${'t1' | 't1-1mm' | 'gm' | 'wm'}.nii.gz`
  | `Arimo-${'Regular' | 'Bold'}.ttf`
  | 'fsaverage5/surfaces.npz'
  | 'niivue.txt'
  | 'resvg.wasm';

function pathOf(name: AssetName): string | null {
  const folder = installedFolder();
  if (folder === null) return null;
  if (name === 'resvg.wasm') return findInstalled('@resvg/resvg-wasm/index_bg.wasm', folder);
  return join(folder, name.includes('/') ? 'data' : 'dist/assets', name);
}

/** For native code that reads the file itself; `null` if it is not there. */
export function assetPath(name: AssetName): string | null {
  const path = pathOf(name);
  return path !== null && existsSync(path) ? path : null;
}

function missing(name: AssetName, cause?: unknown): FileError {
  return new FileError(
    `voxlearn's asset ${name} is missing. It is a file of the package, which a bundler does not take along. Install voxlearn ${VERSION}, the build that was bundled, in a node_modules at or above the app's bundle, or keep voxlearn external to the bundle.`,
    { cause },
  );
}

export async function readAsset(name: AssetName): Promise<Uint8Array> {
  const path = pathOf(name);
  if (path === null) throw missing(name);
  return readFile(path).catch((error: unknown) => {
    throw errorCode(error) === 'ENOENT' ? missing(name, error) : error;
  });
}
