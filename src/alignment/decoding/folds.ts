// Which samples the alignment is fitted to and which are tested, and the check that no sample is in both sets.
import { isList, isRecord, range } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { checkLabels, type Label, type Labels, type LabelsLike } from '../../core/labels.js';
import { count, show, showList } from '../../core/wording.js';
import { validationFolds, warnOfSplitGroups, type Cv } from '../../cv/folds.js';
import { checkOneEach, encodeTargets } from '../../cv/targets.js';
import { plainMatrix, type MatrixData } from '../../linalg/matrix.js';
import { rowOf, takeRows } from '../../linalg/rearrange.js';
import { sha256 } from '../../platform/hash.js';
import {
  checkedSubjects,
  checkSameShape,
  checkVoxels,
  workingCopies,
  type InputMatrix,
  type SubjectMatrices,
  type SubjectMatrix,
} from '../inputs.js';

/** The class of each sample: one list for all subjects, or a list for each. */
export type SubjectLabels = LabelsLike | Readonly<Record<string, LabelsLike>> | readonly LabelsLike[];

export interface LabelledSubject extends SubjectMatrix {
  readonly y: Label[];
}

export interface AlignmentFold {
  /** The labelled samples that the alignment is fitted to; `null` if it is fitted to `alignOn`. */
  readonly train: Int32Array | null;
  /** For each subject, the data that the alignment is fitted to. They are copied on demand, to hold one fold at a time. */
  alignmentData(): InputMatrix[];
  /** The subject's samples that are decoded. */
  test(subject: LabelledSubject): Int32Array;
}

function inOrderOf<Value>(subjects: readonly SubjectMatrix[], name: string, entries: [string, Value][]): Value[] {
  const values = new Map(entries);
  if (values.size === subjects.length && subjects.every(({ key }) => values.has(key)))
    return subjects.map(({ key }) => values.get(key) as Value);
  throw new DataError(
    `${name} has the subjects ${showList(values.keys())}, but subjects has ${showList(subjects.map(({ key }) => key))}. Give the same ones.`,
  );
}

/** Checked copies of the subjects, each with its labels. */
export function labelledSubjects(matrices: SubjectMatrices, y: SubjectLabels): LabelledSubject[] {
  const subjects = checkedSubjects(matrices, 'subjects');
  if (subjects.length < 2)
    throw new DataError('Decoding between subjects needs at least 2, but there is 1 subject. Give more.');
  const isShared = !isRecord(y) && !(Array.isArray(y) && isList(y[0]));
  const lists = isShared ? subjects.map(() => y) : inOrderOf<unknown>(subjects, 'y', Object.entries(y));
  return workingCopies(subjects).map((subject, index) => {
    const { key } = subjects[index];
    const name = isShared ? 'y' : `y[${show(key)}]`;
    const labels = checkLabels(lists[index], name);
    checkVoxels(subject, subjects[0].columns, subjects[0].name);
    checkOneEach({ name: subject.name, length: subject.rows, item: 'sample' }, labels, name);
    return { ...subject, key, y: labels };
  });
}

/** Rounded to float32, so that a copy in the other precision is still recognised. `null` for a sample that is all 0. */
function hashOfRow(matrix: MatrixData, row: number): string | null {
  const values = new Float32Array(rowOf(matrix, row));
  return values.every((value) => value === 0) ? null : sha256().update(values).digest('base64');
}

function checkNoLeak(fold: AlignmentFold, subjects: readonly LabelledSubject[], cause: string): void {
  for (const [index, data] of fold.alignmentData().entries()) {
    const subject = subjects[index];
    const hashes = new Set(Array.from(range(data.rows), (row) => hashOfRow(data, row)));
    hashes.delete(null);
    const leaked = fold.test(subject).filter((row) => fold.train?.includes(row) || hashes.has(hashOfRow(subject, row)));
    if (leaked.length === 0) continue;
    throw new DataError(
      `${count(leaked.length, 'test sample')} of ${subject.name}, such as sample ${leaked[0]}, would also be used to fit the alignment (${cause}). An alignment fits even noise on its own samples, so the accuracy would mean nothing. Keep the two sets apart.`,
    );
  }
}

function foldOnOtherData(alignOn: SubjectMatrices, subjects: readonly LabelledSubject[]): AlignmentFold {
  const entries = checkedSubjects(alignOn, 'alignOn').map((subject): [string, SubjectMatrix] => [subject.key, subject]);
  const checked = inOrderOf(subjects, 'alignOn', entries);
  checkSameShape(checked);
  checkVoxels(checked[0], subjects[0].columns, subjects[0].name);
  const copies = workingCopies(checked);
  const fold: AlignmentFold = { train: null, alignmentData: () => copies, test: ({ rows }) => range(rows) };
  checkNoLeak(fold, subjects, 'they are in alignOn too');
  return fold;
}

function foldsOfCv(cv: Cv, groups: Labels | null, subjects: readonly LabelledSubject[]): AlignmentFold[] {
  const [first] = subjects;
  const other = subjects.find(
    ({ y }) => y.length !== first.y.length || y.some((label, sample) => label !== first.y[sample]),
  );
  if (other !== undefined) {
    throw new DataError(
      `${first.name} and ${other.name} differ in their labels, but an alignment needs the same samples in the same order. Sort them alike, or give other data to align on as alignOn.`,
    );
  }
  if (groups !== null) checkOneEach({ name: 'Each subject', length: first.rows, item: 'sample' }, groups, 'groups');
  const splits = validationFolds(cv, groups)(encodeTargets(first.y, 'classifier'));
  const folds = splits.map(({ train, test }) => ({
    train,
    alignmentData: () =>
      workingCopies(subjects.map((subject) => ({ ...plainMatrix(takeRows(subject, train)), name: subject.name }))),
    test: () => test,
  }));
  folds.forEach((fold, index) => checkNoLeak(fold, subjects, `fold ${index} of cv trains on them, or on copies`));
  warnOfSplitGroups(splits, groups);
  return folds;
}

export function alignmentFolds(
  subjects: readonly LabelledSubject[],
  { alignOn, cv, groups }: { alignOn: SubjectMatrices | null; cv: Cv; groups: Labels | null },
): AlignmentFold[] {
  if (alignOn === null) return foldsOfCv(cv, groups, subjects);
  if (cv === null && groups === null) return [foldOnOtherData(alignOn, subjects)];
  throw new OptionError(
    'alignOn gives the data to align on, so every labelled sample is tested, and there are no folds. Leave cv and groups out.',
  );
}
