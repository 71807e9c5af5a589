// A simulated cohort at rest, for the gallery: scanner and thermal noise, and three networks of four nodes that each share a signal.
import { type NiftiImage, Random, simulateStudy } from 'voxlearn';

const RIGHT_NODES = [
  { name: 'visual 1', network: 0, centre: [20, -84, 6] },
  { name: 'visual 2', network: 0, centre: [42, -60, -6] },
  { name: 'motor 1', network: 1, centre: [38, -20, 50] },
  { name: 'motor 2', network: 1, centre: [52, -10, 18] },
  { name: 'frontal 1', network: 2, centre: [20, 48, 8] },
  { name: 'frontal 2', network: 2, centre: [34, 22, 36] },
];
const NODES = RIGHT_NODES.flatMap(({ name, network, centre: [x, y, z] }) => [
  { name: `L ${name}`, network, centre: [-x, y, z] },
  { name: `R ${name}`, network, centre: [x, y, z] },
]);
const MOTOR = 1;
const NODE_RADIUS_MM = 16;

/** The indices of the voxels within a node's radius of a point. */
function voxelsNear({ shape: [nx, ny], affine, data }: NiftiImage, centre: number[]): number[] {
  return [...data.keys()].filter((voxel) => {
    const i = voxel % nx;
    const j = Math.floor(voxel / nx) % ny;
    const k = Math.floor(voxel / nx / ny);
    const offsets = centre.map(
      (mm, axis) => affine[axis][0] * i + affine[axis][1] * j + affine[axis][2] * k + affine[axis][3] - mm,
    );
    return Math.hypot(...offsets) <= NODE_RADIUS_MM;
  });
}

/** One run of 80 volumes for each subject. The motor network's shared signal weakens with age. */
export async function simulateRest(nSubjects: number, voxelSize: number) {
  const { mask, subjects } = await simulateStudy({
    nSubjects,
    nRuns: 1,
    volumesPerBlock: 40,
    voxelSize,
    effectSize: 0,
  });
  const random = new Random(0);
  const ages = subjects.map(() => 20 + random.integer(60));
  const brain = [...mask.data.keys()].filter((voxel) => mask.data[voxel]);
  const voxelsOf = NODES.map(({ centre }) => voxelsNear(mask, centre).filter((voxel) => mask.data[voxel]));
  for (const [subject, { bold }] of subjects.entries()) {
    for (let start = 0; start < bold.data.length; start += mask.data.length) {
      for (const voxel of brain) bold.data[start + voxel] += 60 * random.normal();
      const shared = [0, 1, 2].map(
        (network) => random.normal() * (network === MOTOR ? 1.5 * (90 - ages[subject]) : 60),
      );
      for (const [node, { network }] of NODES.entries()) {
        const value = shared[network] + 30 * random.normal();
        for (const voxel of voxelsOf[node]) bold.data[start + voxel] += value;
      }
    }
  }
  const runs = subjects.map(({ bold }) => bold);
  return { mask, runs, ages, seeds: NODES.map(({ centre }) => centre), names: NODES.map(({ name }) => name) };
}
