import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { getClustersTable, NiftiLabelsMasker, NiftiMapsMasker, writeTable } from '../../src/index.js';
import { image, temporaryFile, warnings } from '../support/index.js';

const line = (...values) => image([values.length, 1, 1], values);
const fit = (options, values = [0, 1, 2]) => new NiftiLabelsMasker({ labelsImg: line(...values), ...options }).fit();
const namesBy = async (file, text, values?) =>
  (await fit({ lut: temporaryFile(file, text) }, values)).getFeatureNamesOut();
const fsl = (type, first, [a, b]) =>
  `<?xml version="1.0" encoding="ISO-8859-1"?>\n<atlas version="1.0"><header><name>Test</name><type>${type}</type></header>\n<data>\n<label index="${first}" x="1" y="0" z="0">${a} </label>\n<label index="${first + 1}" x="2" y="0" z="0">${b}</label>\n</data></atlas>\n`;

/** Each format, as its file's name and a function of the names of the labels 1 and 2. */
const FORMATS = {
  "FSL's probabilistic XML": ['a.xml', (a, b) => fsl('Probabalistic', 0, [a, b])],
  "FSL's label XML": ['a.xml', (a, b) => fsl('Label', 1, [a, b])],
  "SPM's XML": [
    'a.xml',
    (a, b) =>
      `<atlas><data><label><index>2</index><name>${b}</name></label><label><index>1</index><name>${a}</name></label></data></atlas>`,
  ],
  Workbench: ['a.txt', (a, b) => `${b}\n2 120 18 132 255\n${a}\n1 120 18 131 255\n`],
  FreeSurfer: [
    'a.ctab',
    (a, b) =>
      `#No. Label Name:  R G B A\n\n0  Unknown  0 0 0 0\n1  ${a}  9 8 7 0\n#2 Gamma 10 20 30 0\n#2 was moved to another list\n  2  ${b}  220 216 20 0\n`,
  ],
  "Schaefer's order": ['a.txt', (a, b) => `1\t${a}\t120\t17\t128\t0\n2\t${b}\t120\t17\t129\t0\n`],
  "Schaefer's centroids": ['a.csv', (a, b) => `ROI Label,ROI Name,R,A,S\n1,${a},-8,2,4\n2,${b},8,2,4\n`],
  "Schaefer's older centroids": [
    'a.csv',
    (a, b) => `ROI Index,Label Name,R,A,S\n0,NONE,NA,NA,NA\n1,${a},-8,2,4\n2,${b},8,2,4\n`,
  ],
  BIDS: ['a_dseg.tsv', (a, b) => `index\tname\tcolor\n1\t${a}\t#ff0000\n2\t${b}\t#00ff00\n`],
  '.lut': ['a.lut', (a, b) => `1 0.4 0.1 0.5 ${a}\n2 0.1 0.2 0.5 ${b}\n3 0 1 1 Delta left side\n`],
  'ITK-SNAP': [
    'a.label',
    (a, b) =>
      `# IDX   -R-  -G-  -B-  -A--  VIS MSH  LABEL\n  0  0 0 0  0  0 0  "Clear Label"\n  1  255 0 0  1  1 1  "${a}"\n  2  0 255 0  0.5  1 1  "${b}"\n`,
  ],
  AAL: ['aal.nii.txt', (a, b) => `1 ${a} 2001\r\n2 ${b} 2002\r\n\r\n`],
  'a CSV without a header': ['a.csv', (a, b) => `1,${a}\n2,${b}\n`],
  'a list': ['a.txt', (a, b) => `${a}\n${b}\n`],
  'a list under a heading': ['a.csv', (a, b) => `name\nBackground\n"${a}"\n"${b}"\n`],
  'names and coordinates': ['a.csv', (a, b) => `x,y,z,name\n1.5,2,3,${a}\n4,5,6,${b}\n`],
};

describe('a label file', () => {
  it.each(Object.entries(FORMATS))('gives its names as they are written: %s', async (_, [file, write]) => {
    for (const names of [
      ['Alpha one', 'Beta'],
      ['NA', '01'],
      ['1.10', 'null'],
      ['Area 17', 'Area 18'],
    ])
      expect(await namesBy(file, write(...names))).toEqual(names);
    expect(warnings()).toEqual([]);
  });

  it.each([
    ['Gyrus, anterior\nGyrus, posterior\n', ['Gyrus, anterior', 'Gyrus, posterior']],
    ['Insula 2\nFrontal Pole 1\n', ['Frontal Pole', 'Insula']],
    ['Area 17\nBroca 44\n', ['Area 17', 'Broca 44']],
    ['Insula,,\nPole,,\n', ['Insula', 'Pole']],
    ['2: Frontal Pole\n1: Insula\n', ['Insula', 'Frontal Pole']],
    ['1 = Insula #ff0000\n2 = Pole #00ff00\n', ['Insula', 'Pole']],
    ['Index Name\n1 Frontal Pole\n2 Insula\n', ['Frontal Pole', 'Insula']],
    ['An atlas\n\n1\tInsula\n2\tPole\n', ['Insula', 'Pole']],
    ['1\tInsula\tVis\n2\tPole\tVis\n', ['Insula', 'Pole']],
    ['1\tInsula\tL\n2\tInsula\tR\n', ['Insula L', 'Insula R']],
    ['#index name network\n1 Insula Vis\n2 Pole Vis\n', ['Insula', 'Pole']],
    ['index\tname\n1\tInsula\n#2\tOld\n2\tPole\n', ['Insula', 'Pole']],
    [gzipSync('1 Insula\n2 Pole\n'), ['Insula', 'Pole']],
  ])('may be laid out otherwise %#', async (text, names) => expect(await namesBy('a.txt', text)).toEqual(names));

  it("names AAL's images by whichever of its numbers they hold", async () => {
    for (const text of [
      '1 Precentral_L 2001\n2 Precentral_R 2002\n',
      'FAG\tPrecentral_L\t2001\nFAD\tPrecentral_R\t2002\n',
    ])
      expect(await namesBy('a.txt', text, [0, 2001, 2002])).toEqual(['Precentral_L', 'Precentral_R']);
  });

  it.each([[['index', 'name']], [['name']]])('may be what writeTable makes of the columns %j', async (columns) => {
    const names = ['-CS', '01', 'NA'];
    const lut = temporaryFile('a.tsv');
    await writeTable(
      names.map((name, row) => (columns.includes('index') ? { index: row + 1, name } : { name })),
      lut,
    );
    expect((await fit({ lut }, [1, 2, 3])).getFeatureNamesOut()).toEqual(names);
  });

  it('gives its colours', async () => {
    const { lut_ } = await fit({ lut: temporaryFile('a.txt', '1 A 255 0 16 0\n2 B 0 1 2 0 # new\n') }, [1, 2]);
    expect(lut_.map(({ color }) => color)).toEqual(['#ff0010', '#000102']);
  });

  it('serves as labels, and names clusters and maps', async () => {
    const path = temporaryFile('a.xml', fsl('Probabilistic', 0, ['A', 'B &amp; C']));
    expect((await fit({ labels: path })).getFeatureNamesOut()).toEqual(['A', 'B & C']);
    const clusters = await getClustersTable(line(0, 0, 5), 3, { atlas: line(0, 1, 2), lut: path });
    expect(Object.values(clusters[0])).toContain('B & C');
    const mapsImg = image([2, 1, 1, 2], [1, 0, 0, 1]);
    const fromZero = [
      { index: 1, name: 'B & C' },
      { index: 0, name: 'A' },
    ];
    for (const source of [{ lut: path }, { lut: fromZero }, { labels: ['Background', 'A', 'B & C'] }]) {
      const masker = new NiftiMapsMasker({ mapsImg, maskImg: line(0, 1), ...source });
      expect((await masker.fitTransform(line(3, 4))).names).toEqual(['B & C']);
    }
    await expect(new NiftiMapsMasker({ mapsImg, labels: ['A'] }).fit()).rejects.toThrow('1 name, but there are 2 maps');
  });

  it.each([
    ['A\n1 0 0 0 255\nB\n', "breaks off at 'B'"],
    ['Nr,Struktur\n1,A\n2,B\n', 'needs a column index'],
    ['intensity,name\n2,B\n1,A\n', 'needs a column index'],
    ['1 A\n1 B\n', 'the index 1 twice'],
    ['1 A 1 2 3 0\n2 B 1 2\n', "has the line '2 B 1 2'"],
    ['# nothing\n', 'names no region'],
    ['A\nB\nC\n', 'a.txt has 3 names, but the atlas has 2'],
    ['<atlas><data></data></atlas>', 'has no label'],
    ['<atlas><data><label index="x">A</label></data></atlas>', "'x', which is no whole number"],
  ])('is refused, not guessed at: %j', (text, message) => expect(namesBy('a.txt', text)).rejects.toThrow(message));
});

describe('a table that counts from 0', () => {
  const text = 'index\tname\n0\tAlpha\n1\tBeta\n2\tGamma\n';

  it('is moved, with a warning, if only that fits the atlas', async () => {
    expect(await namesBy('a.tsv', text, [0, 1, 3])).toEqual(['Alpha', 'Gamma']);
    expect(warnings('VOXLEARN_DOUBTFUL_TABLE')).toEqual([expect.stringContaining("label 1 is taken to be 'Alpha'")]);
  });

  it('is followed, with a warning, if both readings fit', async () => {
    expect(await namesBy('a.tsv', text)).toEqual(['Beta', 'Gamma']);
    expect(warnings('VOXLEARN_DOUBTFUL_TABLE')).toEqual([expect.stringContaining('add 1 to each index')]);
  });

  it('is sound if 0 is a region, or is painted as the background', async () => {
    const masker = await fit({ lut: temporaryFile('a.tsv', text), backgroundLabel: -1 }, [-1, 0, 2]);
    expect(masker.getFeatureNamesOut()).toEqual(['Alpha', 'Gamma']);
    expect(await namesBy('a.txt', '0 Nichts 0 0 0 0\n1 A 1 1 1 0\n2 B 2 2 2 0\n')).toEqual(['A', 'B']);
    expect(warnings()).toEqual([]);
  });
});
