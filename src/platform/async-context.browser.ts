// Browsers have no AsyncLocalStorage. So the browser build turns each `await x` of the library into
// `(await suspend(x))()`, which carries the variables' values across the wait (scripts/carry-context.js).
import type * as Node from './async-context.js';

type Context = ReadonlyMap<object, unknown>;

const EMPTY: Context = new Map();

let current = EMPTY;

function resume(context: Context): void {
  current = context;
  // Whatever runs after the resumed function is not part of its call.
  if (context !== EMPTY) queueMicrotask(() => (current = EMPTY));
}

/** Resolves to a function that restores the context of this moment, and then returns or throws as `awaited` did. */
export function suspend<Value>(awaited: Value): Promise<() => Awaited<Value>> {
  const context = current;
  return Promise.resolve(awaited).then(
    (value) => () => {
      resume(context);
      return value;
    },
    (error: unknown) => () => {
      resume(context);
      throw error;
    },
  );
}

export function asyncVariable<Value>(): Node.AsyncVariable<Value> {
  const variable: Node.AsyncVariable<Value> = {
    get: () => current.get(variable) as Value | undefined,
    run(value, work) {
      const outer = current;
      current = new Map(outer).set(variable, value);
      try {
        return work();
      } finally {
        current = outer;
      }
    },
  };
  return variable;
}
