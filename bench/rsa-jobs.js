// Searchlights of representational similarity analysis, over a whole brain.

const CONDITIONS = 92;
const runsOf = (isSmall) => (isSmall ? 3 : 6);

/** A map of each of 92 conditions in each run. The first 48 share a pattern in one half of the brain. */
export async function saveConditionMaps(isSmall) {
  const { newImgLike, Random, saveImg, simulateStudy } = await import('voxlearn');
  const layout = { nSubjects: 1, nRuns: 1, volumesPerBlock: 1, voxelSize: isSmall ? 12 : 4 };
  const { mask } = await simulateStudy(layout);
  const random = new Random(0);
  const voxels = mask.data.length;
  const pattern = Float32Array.from(mask.data, (_, voxel) => (voxel < voxels / 2 ? random.normal() : 0));
  const data = new Float32Array(runsOf(isSmall) * CONDITIONS * voxels).map((_, index) => {
    const isAnimate = Math.floor(index / voxels) % CONDITIONS < 48;
    return mask.data[index % voxels] && random.normal() + Number(isAnimate) * pattern[index % voxels];
  });
  await saveImg(mask, 'conditions_mask.nii');
  await saveImg(await newImgLike(mask, data), 'conditions.nii');
}

function searchlight(options) {
  async function run(voxlearn, isSmall) {
    const samples = Array.from({ length: runsOf(isSmall) * CONDITIONS }, (_, sample) => sample);
    const conditions = samples.slice(0, CONDITIONS);
    const models = {
      animacy: voxlearn.categoricalRdm(conditions.map((condition) => condition < 48)),
      order: voxlearn.featureRdm(conditions),
    };
    const estimator = new voxlearn.RSA({ method: 'crossnobis', models, ...options });
    const light = new voxlearn.SearchLight({ maskImg: 'conditions_mask.nii', radius: isSmall ? 24 : 10, estimator });
    await light.fit(
      'conditions.nii',
      samples.map((sample) => sample % CONDITIONS),
      { groups: samples.map((sample) => Math.floor(sample / CONDITIONS)) },
    );
    return { data: light.maskedScores_ };
  }
  const note = (_, { data }) => {
    const megabytes = ((data.length / 2) * CONDITIONS * (CONDITIONS - 1) * 4) / 1e6;
    return `${data.length / 2} centres, whose RDMs would take ${Math.round(megabytes)} MB`;
  };
  return { inputs: 'conditions', hasPeer: false, run, note };
}

export const RSA_JOBS = {
  crossnobis_92: searchlight({ comparison: 'spearman' }),
  crossnobis_92_whitened: searchlight({ comparison: 'cosine_cov', noise: 'diag' }),
};
