// The rows of a series or of a matrix, before cleaning, for work that need not hold all of them: a few rows at a time, or
// only some columns.
import { dtypeOf, pick, range, type NumericArray } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import { Series } from '../image/series.js';
import { allocateMatrix, type MatrixData } from '../linalg/matrix.js';
import { copyFinite, gather, rowOf } from '../linalg/rearrange.js';
import { extractSignals, type SeriesPlan } from './extraction.js';
import { isVoxelwise } from './fit-masker.js';
import type { ExtractionSettings } from './options.js';
import { settingsOf, type Preprocessing, type Source } from './preprocessing.js';
import { transformSettingsOf } from './transform.js';

const VALUES_PER_BLOCK = 2 ** 21;
const MIN_ROWS_PER_BLOCK = 16;

export interface RowStream {
  readonly rows: number;
  readonly columns: number;
  /** All the rows in order, each block with the index of its first. `stage` is the name of the progress that it reports. */
  blocks(stage: string): AsyncIterable<[first: number, block: MatrixData]>;
  /** A copy of the ascending `columns` of all rows, which threads can read. */
  read(columns: Int32Array): Promise<MatrixData>;
}

async function* inBlocks(
  { rows, columns }: Pick<RowStream, 'rows' | 'columns'>,
  stage: string,
  monitor: Monitor,
  next: (first: number, length: number) => MatrixData | Promise<MatrixData>,
): AsyncGenerator<[number, MatrixData]> {
  const size = Math.max(MIN_ROWS_PER_BLOCK, Math.floor(VALUES_PER_BLOCK / columns));
  for (let first = 0; first < rows; first += size) {
    yield [first, await next(first, Math.min(size, rows - first))];
    await monitor.report(stage, Math.min(rows, first + size), rows);
  }
}

function matrixStream(matrix: MatrixData, monitor: Monitor): RowStream {
  const { rows, columns, data } = matrix;
  return {
    rows,
    columns,
    blocks: (stage) =>
      inBlocks(matrix, stage, monitor, (first, length) => {
        return { rows: length, columns, data: data.subarray(first * columns, (first + length) * columns) };
      }),
    async read(kept) {
      const part = allocateMatrix(rows, kept.length, dtypeOf(data), true);
      for (let row = 0; row < rows; row++) {
        gather(rowOf(matrix, row), kept, rowOf(part, row));
        await monitor.yieldToEventLoop();
      }
      return part;
    },
  };
}

function seriesStream(series: Series, plan: SeriesPlan, settings: ExtractionSettings, monitor: Monitor): RowStream {
  const { name, space, dtype, length: rows } = series;
  const { elements } = plan.regions;
  let hasWarned = false;

  async function extract(part: Series, kept: Int32Array, isShared: boolean): Promise<[MatrixData, missing: number]> {
    const regions = { kind: 'select', elements: kept, keepsMissing: true } as const;
    const reader = isShared ? monitor : monitor.quiet();
    const volumes = range(part.length);
    const { signals, missingValues } = await extractSignals(
      part,
      { ...plan, regions },
      settings,
      volumes,
      reader,
      isShared,
    );
    if (missingValues > 0) copyFinite(signals.data, signals.data);
    return [signals, missingValues];
  }

  async function* blocks(stage: string): AsyncGenerator<[number, MatrixData]> {
    // All blocks draw on one reading, since a compressed file can only be inflated from its start.
    const volumes = series.volumes();
    async function* frames({ length }: Int32Array): AsyncGenerator<NumericArray> {
      for (let left = length; left > 0; left--) yield ((await volumes.next()).value as [number, NumericArray])[1];
    }
    let missing = 0;
    try {
      yield* inBlocks({ rows, columns: elements.length }, stage, monitor, async (_, length) => {
        const part = new Series([{ name, space, dtype, length, isFlat: false, content: [], frames }]);
        const [block, found] = await extract(part, elements, false);
        missing += found;
        return block;
      });
      // A reader checks the end of its file, such as a checksum, when it is asked for more.
      await volumes.next();
    } finally {
      await volumes.return(null);
    }
    if (missing > 0 && !hasWarned)
      warn(
        'VOXLEARN_NON_FINITE',
        `${name} has ${count(missing, 'NaN or infinite value')} inside the mask, taken as 0.`,
      );
    hasWarned = true;
  }

  return {
    rows,
    columns: elements.length,
    blocks,
    read: async (kept) => (await extract(series, pick(elements, kept), true))[0],
  };
}

/** `null` unless each column is a column of the matrix, or one voxel or vertex of the series' own grid. */
export async function rowStreamOf(
  preprocessing: Preprocessing,
  source: Source,
  monitor: Monitor,
): Promise<RowStream | null> {
  const { masker } = preprocessing;
  if (!(source instanceof Series))
    return masker === null || masker.nElements_ === source.matrix.columns ? matrixStream(source.matrix, monitor) : null;
  if (masker === null || !isVoxelwise(masker)) return null;
  const [plan] = await masker.plansFor([source], monitor);
  if (!plan.space.equals(source.space)) return null;
  return seriesStream(source, plan, { ...transformSettingsOf(settingsOf(preprocessing)), memory: null }, monitor);
}
