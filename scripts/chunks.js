// Which modules share a file of dist/chunks.
import { join, relative, sep } from 'node:path';

/** Their eager parts are small, and are left to the entries that need them. */
const LAZY_FOLDERS = ['entries', 'plotting', 'reports', 'distributed'];

/**
 * Rollup's `manualChunks`: one chunk for each folder of what the package's root loads at once. Folders import each other
 * without a cycle, so a thread or a subpath loads only those that it needs. What is loaded on first use stays apart.
 */
export function chunksByFolder(modules) {
  let eager;
  function eagerModules(getModuleInfo) {
    const found = new Set([join(modules, 'index.js')]);
    for (const id of found) for (const imported of getModuleInfo(id).importedIds) found.add(imported);
    return found;
  }
  return (id, { getModuleInfo }) => {
    // package.json's sideEffects names this chunk, so that a user's bundler keeps it.
    if (id === join(modules, 'entries/report-loader.js')) return 'report-loader';
    const [folder, ...rest] = relative(modules, id).split(sep);
    eager ??= eagerModules(getModuleInfo);
    return eager.has(id) && rest.length > 0 && !LAZY_FOLDERS.includes(folder) ? folder : null;
  };
}
