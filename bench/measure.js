// Runs one job in the folder of its inputs, and prints its time and this process's peak memory as JSON.
import { JOBS } from './jobs.js';

const [name, folder] = process.argv.slice(2);
const { run, prepare = () => import('voxlearn') } = JOBS[name];
process.chdir(folder);

const prepared = await prepare();
const start = performance.now();
const result = await run(prepared);
const seconds = (performance.now() - start) / 1000;
const bytes = process.resourceUsage().maxRSS * 1024;

const norm = result.data && Math.sqrt(result.data.reduce((total, value) => total + value * value, 0));
console.log(JSON.stringify({ seconds, bytes, norm, note: JOBS[name].note?.(seconds, result) }));
