export type WarningCode =
  | 'VOXLEARN_BATCH_STANDARDIZATION'
  | 'VOXLEARN_DAMAGED_CACHE'
  | 'VOXLEARN_DEPENDENT_MAPS'
  | 'VOXLEARN_EMPTY_RESULT'
  | 'VOXLEARN_FEW_FEATURES'
  | 'VOXLEARN_IGNORED_OPTION'
  | 'VOXLEARN_LEAKY_FOLD'
  | 'VOXLEARN_LOST_REGIONS'
  | 'VOXLEARN_NON_FINITE'
  | 'VOXLEARN_NOT_CONVERGED'
  | 'VOXLEARN_RESAMPLED'
  | 'VOXLEARN_ROUNDED_VALUES'
  | 'VOXLEARN_SINGLE_VOLUME'
  | 'VOXLEARN_SMALL_CLASS'
  | 'VOXLEARN_UNDEFINED_SCORE'
  | 'VOXLEARN_UNNAMED_REGIONS'
  | 'VOXLEARN_ZERO_MEAN';

export interface Warning {
  readonly code: WarningCode;
  readonly message: string;
}

let held: Warning[] | null = null;

export function warn(code: WarningCode, message: string): void {
  if (held === null) process.emitWarning(message, { type: 'VoxlearnWarning', code });
  else held.push({ code, message });
}

/** From now on this thread's warnings go to the returned list, for a worker to pass on to the user's process. */
export function holdWarnings(): Warning[] {
  return (held = []);
}
