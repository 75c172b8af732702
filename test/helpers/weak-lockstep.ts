// Takes one random run on three weak machines side by side: the reduced one that searches, the plain one that replays,
// and one that forgets nothing. A choice that only the first offers is a violation that will not replay, and one that
// only the last offers is a run that no search tries.

import { expect } from 'vitest';
import { openTarget, resolveContainer } from '../../src/explore/target.ts';
import { Models } from '../../src/machine/models.ts';
import { Sharing } from '../../src/machine/sharing.ts';
import { membersOf } from '../../src/machine/thread-sets.ts';
import { WeakMachine } from '../../src/machine/weak/weak-machine.ts';
import { parseScenario } from '../../src/spec/calls.ts';
import { Random } from '../../src/support/random.ts';
import { IMPORTS, moduleOf } from './lab.ts';

const RUNS = 40;

/** Plain writes go to a thread's own word, and a block is freed by its last user, so that no run ends in a race. */
function randomProgram(seed) {
  const random = new Random(seed);
  const pick = (...items) => items[random.below(items.length)];
  const word = () => pick('x', 'y', 'z');
  const reading = () => pick("'relaxed'", "'relaxed'", "'acquire'", seed % 3 ? "'relaxed'" : "'seq_cst'");
  const writing = () => pick("'relaxed'", "'relaxed'", "'release'", seed % 3 ? "'relaxed'" : "'seq_cst'");
  const common = [
    () => `yield load(${word()}, ${reading()});`,
    () => `yield store(${word()}, ++r, ${writing()});`,
    () => `yield store(${word()}, ++r, ${writing()}); yield fence();`,
    () => `yield fence(); yield load(${word()}, ${reading()});`,
    () => `yield fetchAdd(${word()}, 1, ${pick("'relaxed'", "'acq_rel'")});`,
    () => `yield ${pick('write(own, ++r)', `store(own, ++r, ${writing()})`)};`,
  ];
  const heap = [
    () =>
      `{ const n = yield alloc(Node); yield write(Node.v(n), 1); ${pick('', 'yield fence();')} const old = yield exchange(p, n, 'acq_rel'); if (old) { yield store(Node.v(old), 2, ${writing()}); yield free(old); } }`,
    () => 'yield free(yield alloc(Node));',
  ];
  const loops = [
    () =>
      `for (let i = 0; i < 3; i++) { yield store(${pick('own', word())}, 0, 'relaxed'); ${pick(...common)()} yield fence(); }`,
    () => `for (let i = 0; i < 18; i++) yield store(${pick('own', 'own', word())}, ++r, 'relaxed');`,
  ];
  const hasLoops = seed % 2 === 1;
  const some = (least, more) =>
    Array.from({ length: least + random.below(3) }, () => pick(...common, ...more)()).join('\n');
  // Store buffering through a block that thread 0 frees once all have left it, which may be before their last fences.
  const withBlock = () => `${some(0, heap)} yield store(${pick('x', 'y')}, ++r, 'relaxed'); yield fence();
    yield ${pick('load(Node.v(yield read(box))', 'store(Node.v(yield read(box)), ++r')}, 'relaxed');
    yield store(gone(lab.thread), 1, 'release');
    let all = lab.thread === 0;
    for (let t = 1; all && t < lab.threads; t++) all = yield load(gone(t), 'acquire');
    if (all) yield free(yield read(box));
    yield load(x, 'relaxed'); ${some(0, heap)} yield fence(); yield load(y, 'relaxed');`;
  const body = () => (hasLoops ? some(3, loops) : seed % 4 === 0 ? some(4, [...heap, ...heap]) : withBlock());
  const names = ['a', 'b', 'c'].slice(0, pick(2, 2, 3));
  const text = `${IMPORTS} const Node = struct('Node', { v: 'int' });
    export default container({ checkLeaks: false, create(lab) {
      const [x, y, z, p, box] = ['x', 'y', 'z', 'p', 'box'].map((name) => lab.word(name));
      const [own, gone] = [lab.perThread('own')(lab.thread), lab.perThread('gone')];
      return { *init() { yield write(box, yield alloc(Node)); }, operations: {
        ${names.map((name) => `*${name}() { let r = 0;\n${body()} }`).join(',\n')} } }; } });`;
  return { text, threads: names.map((name) => `${name}()`), hasLoops };
}

/** One more thread, which knows nothing, can still read every message. A freed block's words move out of reach. */
class HoardingMachine extends WeakMachine {
  constructor(model, scenario) {
    super(model, scenario);
    const { stepper, heap } = this;
    const free = stepper.free.bind(stepper);
    stepper.free = (memory, thread, block) => {
      const { locations } = memory;
      for (const [at, { address }] of [...locations.entries()]) {
        if (address < block || address >= block + heap.sizeOf(block)) continue;
        const [location] = locations.splice(at, 1);
        locations.unshift({ ...location, address: Math.min(locations[0]?.address ?? 0, 0) - 1 });
      }
      free(memory, thread, block);
    };
  }

  liveClocks(memory) {
    return [memory.views[0].now.map(() => 0)];
  }
}

/** Gives how many of the moves were stale, and how many reused a block. */
export async function compareInLockstep(seed) {
  const { text, threads, hasLoops } = randomProgram(seed);
  const models = new Models(await openTarget(resolveContainer(moduleOf(text))));
  const scenario = parseScenario({ threads });
  const model = models.learning(threads.length);
  const sharing = new Sharing();
  const reduced = new WeakMachine(model, scenario, { sharing, takesLongTurns: seed % 8 < 4 });
  const others = [new WeakMachine(models.plain(threads.length), scenario)];
  // What a loop's writes push out depends on what has been forgotten.
  if (!hasLoops) others.push(new HoardingMachine(models.plain(threads.length), scenario));
  const random = new Random(seed);
  const met = { stale: 0, reused: 0 };
  const offers = (machine, thread) => `${machine.choices(thread)} ${machine.lagsOf(thread)}`;

  for (let run = 0; run < RUNS; run++) {
    const { revisions } = sharing;
    const moves = [];
    for (reduced.restart(); reduced.enabled !== 0 && !reduced.fault; ) {
      const movable = membersOf(reduced.movable);
      const stays = movable.includes(moves.at(-1)?.thread) && random.below(3) > 0;
      const thread = stays ? moves.at(-1).thread : movable[random.below(movable.length)];
      const [offered, choice] = [offers(reduced, thread), random.below(reduced.choices(thread))];
      if (choice > 0) met[reduced.localOf(thread).layout ? 'reused' : 'stale']++;
      reduced.advance(thread, choice);
      moves.push({ thread, choice, offered }, ...Array(reduced.steps - 1).fill({ thread, choice: 0, offered: '1 0' }));
    }
    if (sharing.revisions !== revisions) continue;
    for (const [index, machine] of others.entries()) {
      const label = () => `seed ${seed}, run ${run}, ${index ? 'hoarding' : 'plain'}:\n${text.slice(IMPORTS.length)}`;
      machine.restart();
      for (const { thread, choice, offered } of moves) {
        if (machine.fault || offers(machine, thread) !== offered)
          expect(machine.fault ?? offers(machine, thread), label()).toBe(offered);
        machine.advance(thread, choice);
      }
      expect(machine.fault?.kind, label()).toBe(reduced.fault?.kind);
    }
  }
  return met;
}
