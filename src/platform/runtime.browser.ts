import type * as Node from './runtime.js';

declare const navigator: { readonly deviceMemory?: number };

/** Browsers state no more than this, whatever the machine has, and some state nothing. */
const MAX_STATED_GIB = 8;
/** What Chromium lets one page allocate. */
const PAGE_LIMIT_GIB = 16;

export const environmentVariable: typeof Node.environmentVariable = () => undefined;

export const machineMemory: typeof Node.machineMemory = () => {
  const stated = navigator.deviceMemory ?? MAX_STATED_GIB;
  return (stated < MAX_STATED_GIB ? stated : PAGE_LIMIT_GIB) * 2 ** 30;
};

/** By a message, since a timer waits 4 ms at least, and a second in a tab that is hidden. */
export const nextTurn: typeof Node.nextTurn = () =>
  new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.addEventListener('message', () => {
      port1.close();
      resolve();
    });
    port1.start();
    port2.postMessage(null);
  });

export const emitWarning: typeof Node.emitWarning = (code, message) => {
  console.warn(`[${code}] VoxlearnWarning: ${message}`);
};

export const openProgressBar: typeof Node.openProgressBar = () => Promise.resolve(null);
