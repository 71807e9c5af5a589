import { AsyncLocalStorage } from 'node:async_hooks';

export type WarningCode =
  | 'VOXLEARN_AMBIGUOUS_CONTRAST'
  | 'VOXLEARN_BATCH_STANDARDIZATION'
  | 'VOXLEARN_BLAS'
  | 'VOXLEARN_CORRELATED_SAMPLES'
  | 'VOXLEARN_DAMAGED_CACHE'
  | 'VOXLEARN_DEPENDENT_MAPS'
  | 'VOXLEARN_DOUBTFUL_DESIGN'
  | 'VOXLEARN_DOUBTFUL_TABLE'
  | 'VOXLEARN_DROPPED_EVENTS'
  | 'VOXLEARN_EMPTY_PARCEL'
  | 'VOXLEARN_EMPTY_RESULT'
  | 'VOXLEARN_ERODED_MASK'
  | 'VOXLEARN_FEW_FEATURES'
  | 'VOXLEARN_HEADER_MISMATCH'
  | 'VOXLEARN_IGNORED_OPTION'
  | 'VOXLEARN_LEAKY_FOLD'
  | 'VOXLEARN_LOST_REGIONS'
  | 'VOXLEARN_MANY_FITS'
  | 'VOXLEARN_MERGED_REGIONS'
  | 'VOXLEARN_MISLEADING_SCORE'
  | 'VOXLEARN_MISSING_GLYPHS'
  | 'VOXLEARN_NON_FINITE'
  | 'VOXLEARN_NOT_CONVERGED'
  | 'VOXLEARN_NO_WORKERS'
  | 'VOXLEARN_OFF_TEMPLATE'
  | 'VOXLEARN_PARTIAL_COVERAGE'
  | 'VOXLEARN_QUEUE_INTERRUPTED'
  | 'VOXLEARN_RESAMPLED'
  | 'VOXLEARN_REVERSED_MAP'
  | 'VOXLEARN_ROUNDED_VALUES'
  | 'VOXLEARN_SINGLE_VOLUME'
  | 'VOXLEARN_SKIPPED_RUNS'
  | 'VOXLEARN_SMALL_CLASS'
  | 'VOXLEARN_SUBJECT_ORDER'
  | 'VOXLEARN_UNDEFINED_SCORE'
  | 'VOXLEARN_UNKNOWN_SPACE'
  | 'VOXLEARN_UNLABELLED'
  | 'VOXLEARN_UNLISTED_FEATURES'
  | 'VOXLEARN_UNNAMED_REGIONS'
  | 'VOXLEARN_UNSCALED_SERIES'
  | 'VOXLEARN_ZERO_MEAN';

export interface Warning {
  readonly code: WarningCode;
  readonly message: string;
}

let held: Warning[] | null = null;
/** The messages of the repetitive call that is under way. Calls that overlap in time must not silence one another. */
const said = new AsyncLocalStorage<Set<string>>();
let repetitiveCalls = 0;

/** The warnings of each call that is under way and of the calls around it, so that concurrent fits stay apart. */
const logs = new AsyncLocalStorage<Warning[][]>();
let loggedCalls = 0;

/** These tell how the work went, and nothing of its result, so no model keeps them. */
const PASSING: readonly WarningCode[] = ['VOXLEARN_DAMAGED_CACHE', 'VOXLEARN_NO_WORKERS', 'VOXLEARN_QUEUE_INTERRUPTED'];

export function warn(code: WarningCode, message: string): void {
  if (!PASSING.includes(code)) for (const log of logs.getStore() ?? []) log.push({ code, message });
  if (said.getStore()?.has(message)) return;
  said.getStore()?.add(message);
  if (held === null) process.emitWarning(message, { type: 'VoxlearnWarning', code });
  else held.push({ code, message });
}

/** Runs a call, within which `warningsSoFar` lists what it has warned of. */
export async function loggingWarnings<Result>(work: () => Promise<Result>): Promise<Result> {
  loggedCalls++;
  try {
    return await logs.run([...(logs.getStore() ?? []), []], work);
  } finally {
    // While it is on, every promise of the process is a little slower.
    if (--loggedCalls === 0) logs.disable();
  }
}

const MAX_LOGGED = 100;

/** Those of the innermost call, after some earlier ones, and each once. */
export function warningsSoFar(earlier: readonly Warning[] = []): Warning[] {
  const all = [...earlier, ...(logs.getStore()?.at(-1) ?? [])];
  return [...new Map(all.map((warning) => [warning.message, warning])).values()].slice(0, MAX_LOGGED);
}

/** From now on this thread's warnings go to the returned list, for a worker to pass on to the user's process. */
export function holdWarnings(): Warning[] {
  return (held = []);
}

/** Runs work that repeats its steps, such as a cross-validation. Until it ends, no message is given twice. */
export async function warningOnce<Result>(work: () => Promise<Result>): Promise<Result> {
  repetitiveCalls++;
  try {
    return await said.run(said.getStore() ?? new Set(), work);
  } finally {
    if (--repetitiveCalls === 0) said.disable();
  }
}
