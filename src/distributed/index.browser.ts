// What the browser build has in place of the queue.
import { QueueError } from '../core/errors.js';
import type * as Node from './index.js';

const needsNode = (name: string): QueueError =>
  new QueueError(
    `${name} needs a file system and a connection to Redis, and a browser has neither. Call it in Node; in a page, tasks run on Web Workers without it.`,
  );

export const queueExecutor: typeof Node.queueExecutor = () => {
  throw needsNode('queueExecutor');
};

export const runWorker: typeof Node.runWorker = () => Promise.reject(needsNode('runWorker'));
