import { fit } from './analysis.js';
import { draw } from './drawing.js';

let threads = 0;
process.on('worker', () => threads++);

fit().then(async (fitted) => {
  const drawn = await draw().catch(({ message }) => message);
  console.log(JSON.stringify({ fitted, drawn, usedThreads: threads > 0 }));
});
