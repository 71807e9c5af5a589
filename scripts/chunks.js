// Which modules share a file of dist/chunks.
import { join, relative, sep } from 'node:path';

/** Their eager parts are small, and are left to the entries that need them. */
const LAZY_FOLDERS = ['entries', 'plotting', 'reports', 'distributed'];

/**
 * Rollup's `manualChunks`: one chunk for each folder of what the package's root loads at once. Folders import each other
 * without a cycle, so a thread or a subpath loads only those that it needs. What is loaded on first use stays apart.
 */
export function chunksByFolder(root) {
  let eager;
  function eagerModules(getModuleInfo) {
    const found = new Set([join(root, 'index.ts')]);
    for (const id of found) for (const imported of getModuleInfo(id).importedIds) found.add(imported);
    return found;
  }
  return (id, { getModuleInfo }) => {
    // package.json's sideEffects names this chunk, so that a user's bundler keeps it.
    if (id === join(root, 'entries/report-loader.ts')) return 'report-loader';
    if (id.startsWith('\0')) return null;
    const [folder, ...rest] = relative(root, id).split(sep);
    eager ??= eagerModules(getModuleInfo);
    return eager.has(id) && rest.length > 0 && !LAZY_FOLDERS.includes(folder) ? folder : null;
  };
}
