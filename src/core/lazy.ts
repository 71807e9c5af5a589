/** Makes stand-ins for a module's asynchronous functions. The module is loaded when one of them is first called. */
export function lazily<Module>(load: () => Promise<Module>): <Name extends keyof Module>(name: Name) => Module[Name] {
  return <Name extends keyof Module>(name: Name) => {
    const standIn = async (...args: unknown[]): Promise<unknown> =>
      ((await load())[name] as (...args: unknown[]) => unknown)(...args);
    return Object.defineProperty(standIn, 'name', { value: name }) as Module[Name];
  };
}

/**
 * A function that does its work on the first call, and gives the same result from then on. Work that fails, as a
 * download may, is tried again by the next call.
 */
export function once<Value>(make: () => Value): () => Value {
  let made: { value: Value } | undefined;
  return () => {
    if (made !== undefined) return made.value;
    const value = make();
    made = { value };
    if (value instanceof Promise) value.catch(() => (made = undefined));
    return value;
  };
}
