/**
 * All the code of a thread as one CommonJS script, which the build puts here (scripts/bundle.js). An app's bundle takes it
 * along, and so has threads even where the package is not installed.
 */
export const WORKER_CODE = 'throw new Error("voxlearn has not been built. Run npm run build.");';
