// Options that several commands have, and no estimator.
import * as v from 'valibot';
import { OptionError } from '../core/errors.js';
import { listOf, optional } from '../core/options.js';
import { count } from '../core/wording.js';

const text = v.pipe(v.string(), v.nonEmpty());

export const pathOption = optional(text, 'a path');
export const pathsOption = optional(
  v.union([
    v.pipe(
      text,
      v.excludes(','),
      v.transform((path) => [path]),
    ),
    listOf(text),
  ]),
  'paths between commas',
);
export const nameOption = optional(text, 'a name');
export const namesOption = optional(
  listOf(v.union([text, v.pipe(v.number(), v.transform(String))])),
  'names between commas',
);

export const queueFlags = {
  queue: optional(text, 'an address'),
  store: pathOption,
  tlsCa: pathOption,
  tlsCert: pathOption,
  tlsKey: pathOption,
};
export const QUEUE_HELP = {
  queue:
    'the Redis or Valkey of the workers, as redis://USER:PASSWORD@HOST:PORT/DATABASE or rediss://…; with --store, by default $VOXLEARN_QUEUE',
  store: 'a folder that the caller and all workers share',
  tlsCa: "for rediss://, the certificate of the authority that signed the server's",
  tlsCert: 'for rediss://, the certificate of this client',
  tlsKey: "that certificate's private key, unless it is in the same file",
};

/** Checks that a flag's list has an entry for each image. */
export function oneEach<Item>(flag: string, list: Item[] | null, images: readonly unknown[]): Item[] | null {
  if (list === null || list.length === images.length) return list;
  throw new OptionError(
    `${flag} has ${count(list.length, 'file')}, for ${count(images.length, 'image')}. Give one for each, between commas.`,
  );
}
