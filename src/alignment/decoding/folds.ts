// Which samples learn the alignment and which are tested, and the proof that no sample does both.
import { createHash } from 'node:crypto';
import { isList, isRecord, range } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { checkLabels, type Label, type Labels } from '../../core/labels.js';
import { count, show, showList } from '../../core/wording.js';
import { validationFolds, warnOfSplitGroups, type Cv } from '../../cv/folds.js';
import { checkOneEach, encodeTargets } from '../../cv/targets.js';
import { plainMatrix, type MatrixData } from '../../linalg/matrix.js';
import { rowOf, takeRows } from '../../linalg/rearrange.js';
import {
  checkedSubjects,
  checkSameShape,
  checkVoxels,
  workingCopies,
  type InputMatrix,
  type SubjectMatrix,
  type SubjectMatrices,
} from '../inputs.js';

/** The class of each sample: one list for all subjects, or a list for each. */
export type SubjectLabels = Labels | Readonly<Record<string, Labels>> | readonly Labels[];

export interface Participant extends SubjectMatrix {
  readonly y: Label[];
}

export interface Trial {
  /** Where `learning` is among the labelled samples, unless it is other data. */
  readonly train: Int32Array | null;
  /** Each subject's samples that learn the alignment. */
  learning(): InputMatrix[];
  tested(subject: Participant): Int32Array;
}

function byKey<Value>(name: string, entries: [string, Value][], subjects: readonly SubjectMatrix[]): Value[] {
  const values = new Map(entries);
  if (values.size === subjects.length && subjects.every(({ key }) => values.has(key)))
    return subjects.map(({ key }) => values.get(key) as Value);
  throw new DataError(
    `${name} has the subjects ${showList(values.keys())}, but subjects has ${showList(subjects.map(({ key }) => key))}. Give the same ones.`,
  );
}

export function checkedParticipants(given: SubjectMatrices, y: SubjectLabels): Participant[] {
  const subjects = checkedSubjects(given, 'subjects');
  if (subjects.length < 2)
    throw new DataError('Decoding between subjects needs at least 2, but there is 1 subject. Give more.');
  const isShared = !isRecord(y) && !(Array.isArray(y) && isList(y[0]));
  const lists = isShared ? subjects.map(() => y) : byKey<unknown>('y', Object.entries(y), subjects);
  return workingCopies(subjects).map((subject, index) => {
    const { key } = subjects[index];
    const name = isShared ? 'y' : `y[${show(subjects[index].key)}]`;
    const labels = checkLabels(lists[index], name);
    checkVoxels(subject, subjects[0].columns, subjects[0].name);
    checkOneEach({ name: subject.name, length: subject.rows, item: 'sample' }, labels, name);
    return { ...subject, key, y: labels };
  });
}

/** Rounded to float32, so that a copy in the other precision is still recognised. `null` for a sample that is all 0. */
function fingerprint(matrix: MatrixData, row: number): string | null {
  const values = new Float32Array(rowOf(matrix, row));
  return values.every((value) => value === 0) ? null : createHash('sha1').update(values).digest('base64');
}

function refuseLeaks(trial: Trial, subjects: readonly Participant[], where: string): void {
  for (const [index, learning] of trial.learning().entries()) {
    const subject = subjects[index];
    const used = new Set(Array.from(range(learning.rows), (row) => fingerprint(learning, row)));
    used.delete(null);
    const leaked = trial
      .tested(subject)
      .filter((row) => trial.train?.includes(row) || used.has(fingerprint(subject, row)));
    if (leaked.length === 0) continue;
    throw new DataError(
      `${count(leaked.length, 'test sample')} of ${subject.name}, such as sample ${leaked[0]}, would also learn the alignment (${where}). An alignment fits even noise on its own samples, so the accuracy would mean nothing. Keep the two sets apart.`,
    );
  }
}

function onOtherData(alignOn: SubjectMatrices, subjects: readonly Participant[]): Trial {
  const entries = checkedSubjects(alignOn, 'alignOn').map((subject): [string, SubjectMatrix] => [subject.key, subject]);
  const checked = byKey('alignOn', entries, subjects);
  checkSameShape(checked);
  checkVoxels(checked[0], subjects[0].columns, subjects[0].name);
  const copies = workingCopies(checked);
  const trial = { train: null, learning: () => copies, tested: ({ rows }: Participant) => range(rows) };
  refuseLeaks(trial, subjects, 'they are in alignOn too');
  return trial;
}

function onFolds(cv: Cv, groups: Labels | null, subjects: readonly Participant[]): Trial[] {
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
  const folds = validationFolds(cv, groups)(encodeTargets(first.y, 'classifier'));
  const trials = folds.map(({ train, test }) => ({
    train,
    learning: () =>
      workingCopies(subjects.map((subject) => ({ ...plainMatrix(takeRows(subject, train)), name: subject.name }))),
    tested: () => test,
  }));
  trials.forEach((trial, index) => refuseLeaks(trial, subjects, `fold ${index} of cv trains on them, or on copies`));
  warnOfSplitGroups(folds, groups);
  return trials;
}

export function trialsOf(
  subjects: readonly Participant[],
  { alignOn, cv, groups }: { alignOn: SubjectMatrices | null; cv: Cv; groups: Labels | null },
): Trial[] {
  if (alignOn === null) return onFolds(cv, groups, subjects);
  if (cv === null && groups === null) return [onOtherData(alignOn, subjects)];
  throw new OptionError(
    'alignOn gives the data to align on, so every labelled sample is tested, and there are no folds. Leave cv and groups out.',
  );
}
