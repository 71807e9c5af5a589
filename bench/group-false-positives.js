// How often the tests across subjects err, on the cross-validated accuracies of seeded noise.
//   node bench/group-false-positives.js [STUDIES]
import { groupTest, prevalenceTest, Random } from 'voxlearn';

const STUDIES = Number(process.argv[2] ?? 1000);
const SUBJECTS = 12;
const REGIONS = 5;
const RUNS = 4;
const PERMUTATIONS = 15;
const random = new Random(0);
const list = (length, valueAt) => Array.from({ length }, (_, index) => valueAt(index));

/** The nearest mean of one feature, with four trials of each class in each run, and each run held out in turn. */
function accuracy(classes, effect) {
  const trials = list(RUNS, () => list(classes, (code) => list(4, () => random.normal() + effect * code)));
  const sums = trials.map((run) => run.map((values) => values.reduce((a, b) => a + b)));
  let right = 0;
  for (const [held, run] of trials.entries()) {
    const means = list(
      classes,
      (code) => sums.reduce((total, own) => total + own[code], -sums[held][code]) / (4 * (RUNS - 1)),
    );
    for (const [code, values] of run.entries())
      right += values.filter((value) =>
        means.every((mean) => Math.abs(value - mean) >= Math.abs(value - means[code])),
      ).length;
  }
  return right / (4 * RUNS * classes);
}

async function rateOf(test) {
  let rejected = 0;
  for (let study = 0; study < STUDIES; study++)
    if ((await test({ nPermutations: 199, randomState: study })).pValues.some((p) => p <= 0.05)) rejected++;
  return `${((100 * rejected) / STUDIES).toFixed(1)}%`;
}

/** Two subjects lack the last two regions. */
const scoresOf = (classes, share) =>
  list(SUBJECTS, (subject) => {
    const effect = random.uniform() < share ? 4 : 0;
    return list(REGIONS, (region) =>
      subject < 2 && region >= REGIONS - 2 ? NaN : accuracy(classes, region === 0 ? effect : 0),
    );
  });

const rows = [];
for (const classes of [2, 4]) {
  const pool = list(5000, () => accuracy(classes, 0));
  const shuffled = () =>
    list(SUBJECTS, () => list(PERMUTATIONS, () => list(REGIONS, () => pool[random.integer(pool.length)])));
  rows.push({
    classes,
    'mean, no effect': await rateOf((options) => groupTest(scoresOf(classes, 0), { chance: 1 / classes, ...options })),
    'any prevalence, no effect': await rateOf((options) =>
      prevalenceTest(scoresOf(classes, 0), shuffled(), { gamma: 0, ...options }),
    ),
    'over half, effect in half': await rateOf((options) => prevalenceTest(scoresOf(classes, 0.5), shuffled(), options)),
  });
}
console.log(`The share of ${STUDIES} studies with any corrected p of at most 5%:`);
console.table(rows);
