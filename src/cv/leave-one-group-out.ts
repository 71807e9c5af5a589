import { DataError } from '../core/errors.js';
import { builtIn } from '../core/registry.js';
import { count } from '../core/wording.js';
import { partition, Splitter, type Fold, type SplitInput } from './splitter.js';

/** One fold for each group, in sorted order. With runs as groups, this is the usual choice for fMRI. */
export class LeaveOneGroupOut extends Splitter<Record<string, never>> {
  static readonly savedAs: string = builtIn(this, 'LeaveOneGroupOut');
  /** @internal */
  override readonly usesGroups = true;

  constructor(options: Record<string, never> = {}) {
    super({}, options);
  }

  protected override makeFolds(input: SplitInput): Fold[] {
    const { classes, codes } = input.groups();
    if (classes.length < 2) {
      throw new DataError(
        `Leaving one group out needs 2 groups or more, but groups has ${count(classes.length, 'value')}. Use another cv, without groups.`,
      );
    }
    return partition(codes, classes.length);
  }
}
