// The pool of threads. Each answers one message at a time. A thread starts when a message waits and none is free, and
// ends when it has been idle for a while.
import { inBackground, listenToParent, startThread, type Thread } from '../platform/threads.js';

type Answer = { readonly value: unknown } | { readonly error: unknown };

export interface PoolSettings {
  readonly maxThreads: () => number;
  readonly idleMs: number;
}

/** What the caller may note about a thread, such as the data that it already has. */
export type ThreadNotes = Map<string, unknown>;

interface Call {
  /** Makes the message, or a promise of it. The buffers that it adds to `transfer` are handed over, not copied. */
  readonly message: (notes: ThreadNotes, transfer: ArrayBuffer[]) => unknown;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
}

interface Member {
  /** `null` while it starts. */
  thread: Thread | null;
  call: Call | null;
  cancelIdleTimer?: () => void;
  readonly notes: ThreadNotes;
}

export class Pool {
  readonly #members = new Set<Member>();
  #waiting: Call[] = [];

  constructor(private readonly settings: PoolSettings) {}

  /** Has the next free thread answer a message, which is made only then. An abort ends the thread. */
  async ask(message: Call['message'], signal?: AbortSignal): Promise<unknown> {
    signal?.throwIfAborted();
    let abort = (): void => undefined;
    try {
      return await new Promise((resolve, reject) => {
        const call = { message, resolve, reject };
        abort = () => this.#cancel(call, signal?.reason);
        signal?.addEventListener('abort', abort);
        this.#waiting.push(call);
        this.#dispatch();
      });
    } finally {
      signal?.removeEventListener('abort', abort);
    }
  }

  #dispatch(): void {
    while (this.#waiting.length > 0) {
      const free = [...this.#members].find(({ call }) => call === null);
      if (free === undefined && this.#members.size >= this.settings.maxThreads()) return;
      const member = free ?? this.#start();
      member.call = this.#waiting.shift() ?? null;
      member.cancelIdleTimer?.();
      void this.#send(member);
    }
  }

  #start(): Member {
    const member: Member = { thread: null, call: null, notes: new Map() };
    this.#members.add(member);
    const onFailure = (error: unknown): void => this.#remove(member, error);
    startThread({ onMessage: (answer) => this.#settle(member, answer as Answer), onFailure }).then((thread) => {
      member.thread = thread;
      if (this.#members.has(member)) void this.#send(member);
      else thread.terminate();
    }, onFailure);
    return member;
  }

  async #send(member: Member): Promise<void> {
    const { thread, call, notes } = member;
    if (thread === null || call === null) return;
    try {
      thread.setBusy(true);
      const transfer: ArrayBuffer[] = [];
      const message = await call.message(notes, transfer);
      if (this.#members.has(member)) thread.post(message, transfer);
    } catch (error) {
      this.#remove(member, error);
    }
  }

  #settle(member: Member, answer: Answer): void {
    if (!this.#members.has(member)) return;
    if (
      'error' in answer &&
      /\bE[MN]FILE\b|ERR_MODULE_NOT_FOUND|Cannot find (module|package)/.test(String(answer.error))
    ) {
      // A thread remembers an import that failed for want of file handles, and would fail at it for ever.
      this.#remove(member, answer.error);
      return;
    }
    if ('error' in answer) member.call?.reject(answer.error);
    else member.call?.resolve(answer.value);
    member.call = null;
    member.thread?.setBusy(false);
    member.cancelIdleTimer = inBackground(this.settings.idleMs, () => this.#remove(member, null));
    this.#dispatch();
  }

  #cancel(call: Call, reason: unknown): void {
    this.#waiting = this.#waiting.filter((other) => other !== call);
    call.reject(reason);
    for (const member of this.#members) if (member.call === call) this.#remove(member, reason);
  }

  #remove(member: Member, error: unknown): void {
    if (!this.#members.delete(member)) return;
    member.cancelIdleTimer?.();
    member.thread?.terminate();
    member.call?.reject(error);
    this.#dispatch();
  }
}

/** A thread's side of the pool. */
export function servePool(handle: (message: never) => Promise<unknown>): void {
  listenToParent((message, reply) => {
    handle(message as never)
      .then((value) => reply({ value }))
      .catch((error: unknown) => reply({ error: error instanceof Error ? error : new Error(String(error)) }));
  });
}
