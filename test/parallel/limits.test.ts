// The built package under the limits that schedulers set, in processes of its own.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, it } from 'vitest';
import { Decoder, load, saveImg } from '../../src/index.js';
import { COMMAND, tsv } from '../cli/support.js';
import { noiseMatrix, study, temporaryFolder } from '../support/index.js';

const NO_GUARDS = '--disable-wasm-trap-handler';
const capped = (gibibytes) => `-v ${gibibytes * 2 ** 20}`;
const under = (limit, args) => ['-c', `ulimit ${limit}; exec "$0" "$@"`, process.execPath, ...args];

const node = (limit, args, cwd?) =>
  new Promise((resolve) => {
    execFile('bash', under(limit, args), { cwd }, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    );
  });

const X = noiseMatrix(20, 6).to2DArray();
const y = X.map((_, sample) => sample % 2);
const urlOf = (path) => JSON.stringify(pathToFileURL(path).href);

/** Runs some lines of a program, and gives what they passed to `say`: a value, or the name and message of an error. */
async function program(limit, flags, lines) {
  const source = `import * as voxlearn from ${urlOf('dist/index.js')};
    const executor = voxlearn.threadExecutor();
    const say = (work) => work.catch(String).then((value) => console.log(JSON.stringify(value)));
    const fit = () => new voxlearn.Decoder({ cv: 2, executor }).fit(...${JSON.stringify([X, y])}).then(({ coef_ }) => coef_.to2DArray());
    ${lines}`;
  const { status, stdout, stderr } = await node(limit, [...flags, '--input-type=module', '-e', source]);
  if (status !== 0) throw new Error(stderr);
  return {
    said: stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
    stderr,
  };
}

const weights = async () => (await new Decoder({ cv: 2 }).fit(X, y)).coef_.to2DArray();
const CAN_CAP = process.platform === 'linux' && process.allowedNodeEnvironmentFlags.has(NO_GUARDS);
// Later versions of Node may drop the guard regions by themselves.
const KEEPS_GUARDS = process.arch === 'x64' && parseInt(process.versions.node) <= 22;

describe.skipIf(!CAN_CAP).concurrent('under a limit', () => {
  it('the command decodes in 8 GiB of address space, to the same bits', async ({ expect, onTestFinished }) => {
    const folder = temporaryFolder(onTestFinished);
    const { bold, mask, y: labels, groups } = study();
    await saveImg(bold, join(folder, 'bold.nii'));
    await saveImg(mask, join(folder, 'mask.nii'));
    writeFileSync(
      join(folder, 'labels.tsv'),
      tsv([['label', 'run'], ...labels.map((label, row) => [label, groups[row]])]),
    );
    const line = 'decode bold.nii --mask mask.nii --labels labels.tsv --out out --json';
    const { status, stdout } = await node(capped(8), [COMMAND, ...line.split(' ')], folder);
    expect(status, stdout).toBe(0);
    const model = await load(
      join(
        folder,
        'out',
        JSON.parse(stdout).files.find((name) => name.endsWith('.vxl')),
      ),
    );
    const here = await model.clone().setParams({ mask }).fit(join(folder, 'bold.nii'), labels, { groups });
    expect(model.coef_.data).toEqual(here.coef_.data);
  });

  it.for(['itself', 'its group'])('the command ends in order on a signal to %s', async (target, context) => {
    const folder = temporaryFolder(context.onTestFinished);
    // The command waits in this module until it is told to stop.
    const waits =
      "console.log('ready'); await new Promise((go) => process.once('SIGINT', () => setTimeout(go, 400)) && setTimeout(go, 50_000));";
    writeFileSync(join(folder, 'waits.mjs'), waits);
    const args = [COMMAND, 'report', 'model.vxl', '--import', './waits.mjs'];
    const child = spawn('bash', under(capped(8), args), { cwd: folder, detached: true });
    let stderr = '';
    child.stderr.on('data', (text) => (stderr += text));
    await once(child.stdout, 'data');
    process.kill(target === 'itself' ? child.pid : -child.pid, 'SIGINT');
    context.expect(await once(child, 'close')).toEqual([130, null]);
    context.expect(stderr).toContain('Interrupted');
  });

  it.skipIf(!KEEPS_GUARDS)('a program with no room for guard regions is told the flag', async ({ expect }) => {
    const fonts = JSON.stringify(['dist/assets/Arimo-Bold.ttf']);
    const lines = `await say(fit()); await say((await voxlearn.plotBars([1])).toPng({ fonts: ${fonts} }));`;
    const told = expect.stringMatching(/^DataError: .*capped at 8 GiB.*with --disable-wasm-trap-handler/);
    expect((await program(capped(8), [], lines)).said).toEqual([told, told]);
  });

  it.skipIf(!KEEPS_GUARDS)('a program with no room for threads works without them', async ({ expect }) => {
    expect((await program(capped(16), [], 'await say(fit());')).said).toEqual([await weights()]);
  });

  it('a thread reserves little, and more when a task needs it', async ({ expect }) => {
    const { said, stderr } = await program(
      capped(8),
      [NO_GUARDS],
      `import { readFileSync } from 'node:fs';
      import { largeWorkspaceTask } from ${urlOf('test/parallel/large-workspace.js')};
      const take = (mebibytes) => voxlearn.runTasks(largeWorkspaceTask, {}, [mebibytes], { executor });
      await say(fit());
      console.log(/VmPeak:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1] / 2 ** 20);
      await say(take(900));
      const taken = new ArrayBuffer(2 ** 31);
      await say(take(4000).finally(() => taken.byteLength));`,
    );
    expect(said[0]).toEqual(await weights());
    expect(said[1]).toBeLessThan(4);
    expect(said[2]).toEqual([{ isMainThread: false, last: 7 }]);
    expect(said[3]).toMatch(/^DataError: This step needs 3.9 GiB of working memory.*Raise the cap/);
    expect(stderr).not.toContain('--disable-wasm');
  });

  it('too few file handles for a thread are named, however many are left', async ({ expect }) => {
    const { said } = await program(
      '-n 200',
      [],
      `import { closeSync, openSync } from 'node:fs';
      const held = [];
      try { for (;;) held.push(openSync('/dev/null')); } catch {}
      for (const more of [0, 2, 3, 3, 4, 4, 100]) {
        for (const handle of held.splice(0, more)) closeSync(handle);
        await say(fit());
      }`,
    );
    const refusals = said.filter((outcome) => typeof outcome === 'string');
    expect(refusals.length).toBeGreaterThan(1);
    for (const refusal of refusals) expect(refusal).toMatch(/^(Voxlearn|File)Error: .*ulimit -n/);
    expect(said.at(-1)).toEqual(await weights());
  });

  it('the command says so when it has too few file handles to load', async ({ expect }) => {
    const { status, stderr } = await node('-n 24', [COMMAND, 'report', 'model.vxl']);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^Error: .*ulimit -n/)]);
  });
});
