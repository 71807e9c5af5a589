// What crosses Redis. Workers of every version must understand enough of it to refuse a task, so fields may only be added.
import * as v from 'valibot';
import { OptionError } from '../core/errors.js';
import { option, optional, positiveNumber, type Resolved } from '../core/options.js';

export const QUEUE_NAME = 'voxlearn';

/** One task. `shared` and `input` are paths within the store. */
export const taskMessageSchema = v.object({
  build: v.string(),
  batch: v.string(),
  index: v.number(),
  shared: v.string(),
  input: v.string(),
});
export type TaskMessage = v.InferOutput<typeof taskMessageSchema>;

/** The path of the task's reply; or the file that was lost, so the task should be sent again; or why it cannot run. */
export type Outcome = { readonly reply: string } | { readonly lost: string } | { readonly refusal: string };
export type ResultMessage = Outcome & { readonly index: number; readonly worker: string };

/** A key that the caller keeps alive. Without it nobody waits for the batch, and its tasks are dropped. */
export const leaseKey = (batch: string): string => `voxlearn:lease:${batch}`;
export const resultsKey = (batch: string): string => `voxlearn:receipts:${batch}`;
export const LEASE_SECONDS = 20;

export const queueOptions = {
  url: optional(v.pipe(v.string(), v.nonEmpty()), 'the address of Redis or Valkey, as in redis://HOST:PORT'),
  store: optional(v.pipe(v.string(), v.nonEmpty()), 'the path of a folder that all machines share'),
  /** How long to try to reach the server again, once it has been reached. */
  reconnectSeconds: option(positiveNumber, 120, 'a number above 0'),
};

export interface QueueSettings {
  readonly url: string;
  readonly store: string;
  readonly reconnectSeconds: number;
}

export function checkedQueue(
  owner: string,
  { url, store, reconnectSeconds }: Resolved<typeof queueOptions>,
): QueueSettings {
  if (url === null)
    throw new OptionError(`${owner} has no default address. Give the server's, as in redis://HOST:PORT.`);
  // The address may hold a password, so it is not repeated.
  if (!URL.canParse(url) || !/^rediss?:\/\/[^/?]/.test(url))
    throw new OptionError(
      `${owner} was given an address that is not of the form redis://HOST:PORT or rediss://HOST:PORT.`,
    );
  if (store === null)
    throw new OptionError(`${owner} needs a store. Give a folder that the caller and all workers share.`);
  return { url, store, reconnectSeconds };
}
