// A Response or a stream can be read only once, but a fit reads a file many times. So what it gives is kept for as long as
// the object itself lives.
import { streamChunks } from '../platform/byte-source.js';
import { keepStream } from '../platform/files.js';
import { isResponse, isUint8Array, tagOf, type HeldFile } from './bytes.js';
import { FileError, VoxlearnError } from './errors.js';
import { overLimit } from './files.js';
import { currentSignal } from './monitor.js';
import { show, showBytes } from './wording.js';

export type OneShot = Response | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array>;

interface Download {
  readonly content: Promise<HeldFile['content']>;
  readonly stop: AbortController;
  /** The calls that wait for it. It is stopped only once all of them have been aborted. */
  waiting: number;
}

const downloads = new WeakMap<OneShot, Download>();

function alreadyRead(name: string): FileError {
  return new FileError(
    `Cannot read ${name}: its stream has been read already, or is being read. Give the bytes that it gave, or a new Response or stream.`,
  );
}

function bodyOf(response: Response, name: string): ReadableStream<Uint8Array> {
  if (response.type.startsWith('opaque'))
    throw new FileError(
      `Cannot read ${name}: its Response is opaque. Fetch it with CORS, and not with mode 'no-cors'.`,
    );
  if (!response.ok || response.status === 206) {
    const status = `${response.status} ${response.statusText}`.trim();
    const wayOut = response.ok
      ? 'That is a part of the file: fetch all of it.'
      : 'Check the URL, and the right to read it.';
    throw new FileError(`Cannot read ${name}: its Response has the status ${status}. ${wayOut}`);
  }
  if (response.bodyUsed) throw alreadyRead(name);
  return (response.body as ReadableStream<Uint8Array> | null) ?? new Blob([]).stream();
}

/** Aborting `signal` cancels a web stream and destroys one of Node's, which ends a read that is waiting. */
function chunksFrom(source: OneShot, name: string, signal: AbortSignal): AsyncIterable<unknown> {
  const stream = isResponse(source) ? bodyOf(source, name) : source;
  if (tagOf(stream) !== 'ReadableStream') {
    const { destroy, readableDidRead } = stream as { destroy?: () => void; readableDidRead?: boolean };
    if (readableDidRead) throw alreadyRead(name);
    signal.addEventListener('abort', () => destroy?.call(stream));
    return stream;
  }
  if ((stream as ReadableStream).locked) throw alreadyRead(name);
  const reader = (stream as ReadableStream<unknown>).getReader();
  signal.addEventListener('abort', () => void reader.cancel().catch(() => undefined));
  return streamChunks(reader);
}

async function* checkedChunks(
  source: OneShot,
  name: string,
  maxBytes: number,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  let length = 0;
  try {
    for await (const chunk of chunksFrom(source, name, signal)) {
      if (signal.aborted) break;
      if (!isUint8Array(chunk))
        throw new FileError(
          `Cannot read ${name}: its stream gives ${show(chunk)}, not bytes. Give a stream of Uint8Arrays.`,
        );
      if ((length += chunk.length) > maxBytes) throw overLimit(name, `${showBytes(maxBytes)} for this kind of file`);
      yield chunk;
    }
  } catch (cause) {
    if (cause instanceof VoxlearnError) throw cause;
    const reason = cause instanceof Error ? cause.message : show(cause);
    if (!signal.aborted)
      throw new FileError(
        `Cannot read ${name}: its stream broke off after ${length} bytes (${reason}). Send it again.`,
        { cause },
      );
  }
  if (signal.aborted)
    throw new FileError(
      `Cannot read ${name}: its stream was cancelled when a call was aborted. Give a new Response or stream.`,
    );
}

/** The content of a stream in a form that can be read many times. */
export async function keep(chunks: AsyncIterable<Uint8Array>, name: string): Promise<HeldFile['content']> {
  try {
    return await keepStream(chunks);
  } catch (cause) {
    if (cause instanceof VoxlearnError) throw cause;
    throw new FileError(
      `Cannot keep ${name} for reading (${(cause as Error).message}). Free some space in the temporary folder, or set TMPDIR to another.`,
      { cause },
    );
  }
}

/** Reads a source to its end, the first time that it is asked for. The signal of the current call can stop that. */
export async function contentOf(source: OneShot, name: string, maxBytes: number): Promise<HeldFile['content']> {
  const signal = currentSignal();
  signal?.throwIfAborted();
  const stop = new AbortController();
  const download = downloads.get(source) ?? {
    content: keep(checkedChunks(source, name, maxBytes, stop.signal), name),
    stop,
    waiting: 0,
  };
  downloads.set(source, download);
  download.waiting++;
  let onAbort = (): void => undefined;
  const aborted = new Promise<null>((resolve) => (onAbort = () => resolve(null)));
  signal?.addEventListener('abort', onAbort);
  try {
    const content = await Promise.race([download.content, aborted]);
    if (content !== null) return content;
    if (download.waiting === 1) download.stop.abort();
    throw signal?.reason;
  } finally {
    download.waiting--;
    signal?.removeEventListener('abort', onAbort);
  }
}
