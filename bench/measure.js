// Runs one job in the folder of its inputs, and prints its time and this process's peak memory as JSON.
import { JOBS } from './jobs.js';

const [name, folder, size] = process.argv.slice(2);
const { run, prepare = () => import('voxlearn') } = JOBS[name];
process.chdir(folder);

const prepared = await prepare();
const start = performance.now();
const result = await run(prepared, size === 'small');
const seconds = (performance.now() - start) / 1000;
const bytes = process.resourceUsage().maxRSS * 1024;

// Evenly spread values of the result, as peer.py takes them.
const stride = Math.floor((result.data?.length ?? 0) / 5000) | 1;
const sample = Array.from(result.data?.filter((_, index) => index % stride === 0) ?? []);
const explained = await JOBS[name].explainedVariance?.(result);
console.log(JSON.stringify({ seconds, bytes, sample, explained, note: await JOBS[name].note?.(seconds, result) }));
