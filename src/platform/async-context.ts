import { AsyncLocalStorage } from 'node:async_hooks';

/** A value that follows one call through its awaits, so that calls that overlap in time each see their own. */
export interface AsyncVariable<Value> {
  get(): Value | undefined;
  run<Result>(value: Value, work: () => Promise<Result>): Promise<Result>;
}

export function asyncVariable<Value>(): AsyncVariable<Value> {
  const storage = new AsyncLocalStorage<Value>();
  let openCalls = 0;
  return {
    get: () => storage.getStore(),
    async run(value, work) {
      openCalls++;
      try {
        return await storage.run(value, work);
      } finally {
        // While it is on, every promise of the process is a little slower.
        if (--openCalls === 0) storage.disable();
      }
    },
  };
}
