import { FileError } from './errors.js';
import type * as Node from './threads.js';
import type { WebWorker } from './web-worker.browser.js';

declare const self: WebWorker;

const notLoaded = (cause?: unknown): FileError =>
  new FileError(
    "voxlearn's asset worker.js is missing, or the page may not run it. Serve it from the page's own origin, with the page's Cross-Origin-Embedder-Policy if it has one, and allow it in any Content-Security-Policy. Or set executor to inlineExecutor().",
    { cause },
  );

export const startThread: typeof Node.startThread = async ({ onMessage, onFailure }) => {
  const worker = await import('./web-worker.browser.js')
    .then(({ newWorker }) => newWorker())
    .catch((error: unknown) => {
      throw notLoaded(error);
    });
  worker.onmessage = ({ data }) => onMessage(data);
  worker.onmessageerror = () =>
    onFailure(new Error("A worker's reply could not be received, perhaps for want of memory."));
  worker.onerror = (event) => {
    event.preventDefault();
    // A script that cannot be fetched gives an event without a message.
    onFailure(event.message === undefined ? notLoaded() : new Error(event.message));
  };
  return {
    post: (message, transfer) => worker.postMessage(message, transfer),
    setBusy: () => undefined,
    terminate: () => worker.terminate(),
  };
};

export const listenToParent: typeof Node.listenToParent = (listener) => {
  const lost = (): never => {
    throw new Error('A worker could not receive its task, perhaps for want of memory. Lower nJobs.');
  };
  self.onmessage = ({ data }) => listener(data, (answer) => self.postMessage(answer));
  self.onmessageerror = lost;
};

export const inBackground: typeof Node.inBackground = (delayMs, action) => {
  const timer = setTimeout(action, delayMs);
  return () => clearTimeout(timer);
};

/** A worker's script holds its own copy of the library. */
export const locateModule: typeof Node.locateModule = () => ({ kind: 'apart' });

export const importModule: typeof Node.importModule = (url) =>
  Promise.reject(new Error(`A worker cannot import ${url}.`));
