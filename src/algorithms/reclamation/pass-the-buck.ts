// Herlihy, Luchangco and Moir, "The repeat offender problem", 2002.

import { type Address, cas, fence, free, type Lab, load, NULL, pointerOf, type Steps, stamped, stampOf } from 'linlab';
import { garbagePromise } from './garbage-promise.ts';
import { fixedGuards, type GuardCounts, type ScanPolicy, scanning } from './guards.ts';
import { memoryOrders } from './memory-orders.ts';
import type { Reclaimer } from './reclaimer.ts';

/** The next value of a hand-off word. Its version is one bit, so that a proof's states repeat. Safety never rests on it. */
const successorOf = (word: number, node: Address): number => stamped(node, 1 - stampOf(word));

export function passTheBuck(lab: Lab, counts: GuardCounts, policy: ScanPolicy): Reclaimer {
  const { threads } = lab;
  const { relaxed, acquire, acqRel, needsFences } = memoryOrders(lab);
  const guards = fixedGuards(lab, counts);
  const posts = counts.slots + counts.holds;
  const handOffs = lab.perThread('handOff', 'retired', posts);

  /** Takes `nodes` past one guard: leaves it the node that it guards, and picks up one that it guards no longer. */
  function* pass(post: Address, handOff: Address, nodes: Address[]): Steps<Address> {
    let left = yield load(handOff, acquire);
    // Others infer from a change to the hand-off that its maker looked at the guard after they did.
    if (needsFences) yield fence('seq_cst');
    const guarded = yield load(post, acquire);
    if (!nodes.includes(guarded)) {
      if (pointerOf(left) === NULL || pointerOf(left) === guarded) return NULL;
      return (yield cas(handOff, left, successorOf(left, NULL), acqRel)) ? pointerOf(left) : NULL;
    }
    for (let attempts = 1; ; attempts++) {
      if (yield cas(handOff, left, successorOf(left, guarded), acqRel)) {
        nodes.splice(nodes.indexOf(guarded), 1);
        return pointerOf(left);
      }
      if (attempts === 3) break;
      left = yield load(handOff, acquire);
      if (attempts === 2 && pointerOf(left) !== NULL) break;
      if (needsFences) yield fence('seq_cst');
      if ((yield load(post, acquire)) !== guarded) return NULL;
    }
    // The paper infers here that the guard has moved, which takes versions that never wrap. Treat the node as picked up.
    nodes.splice(nodes.indexOf(guarded), 1);
    return guarded;
  }

  function* liberate(nodes: Address[]): Steps<Address[]> {
    const kept: Address[] = [];
    if (needsFences) yield fence('seq_cst');
    for (let owner = 0; owner < threads; owner++) {
      for (const [slot, post] of (yield* guards.wordsOf(owner)).entries()) {
        const pickedUp = yield* pass(post, handOffs(owner, slot), nodes);
        if (pickedUp === NULL) continue;
        // The paper's version numbers never wrap. These do, so look at the guard once more.
        if ((yield load(post, acquire)) === pickedUp) kept.push(pickedUp);
        else nodes.push(pickedUp);
      }
    }
    for (const node of nodes) yield free(node);
    return kept;
  }

  const scheme = scanning(lab, guards, policy, liberate);
  return {
    ...scheme,
    garbage: garbagePromise({
      *retired() {
        const nodes = yield* scheme.garbage.retired();
        for (let post = 0; post < threads * posts; post++) {
          const node = pointerOf(yield load(handOffs(Math.floor(post / posts), post % posts), relaxed));
          if (node !== NULL) nodes.push(node);
        }
        return nodes;
      },
      atMost: (scheme.garbage.atMost as number) + threads * posts,
      collect: scheme.garbage.collect,
    }),
    *destroy() {
      yield* scheme.destroy();
      for (let owner = 0; owner < threads; owner++) {
        for (let slot = 0; slot < posts; slot++) {
          const node = pointerOf(yield load(handOffs(owner, slot), relaxed));
          if (node !== NULL) yield free(node);
        }
      }
    },
  };
}
