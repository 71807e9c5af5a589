import { VoxlearnError } from '../platform/errors.js';

export * from '../platform/errors.js';

/** Runs a step of a larger call, and says where that was in the message of any error of the library's. */
export async function within<Result>(context: string, step: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof VoxlearnError)) throw error;
    throw new (error.constructor as typeof VoxlearnError)(`${context}: ${error.message}`, { cause: error });
  }
}
