// A file of its own, so that the build can leave it out of the worker's script, which must not name itself.

export interface WebWorker {
  onmessage: (event: { data: unknown }) => void;
  onmessageerror: () => void;
  onerror: (event: { message?: string; preventDefault(): void }) => void;
  postMessage(message: unknown, transfer?: ArrayBuffer[]): void;
  terminate(): void;
}

declare const Worker: new (url: URL, options: { type: 'module' }) => WebWorker;

/** Bundlers know a worker by exactly this expression. */
export const newWorker = (): WebWorker => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
