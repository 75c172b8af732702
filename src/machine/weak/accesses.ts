// One step of a thread on weak memory: which messages it may use, and what it then does to them and to the heap.

import type { Heap } from '../../memory/heap.ts';
import { acquires, failureOf, isSeqCst, Order, releases, successOf } from '../../memory/orders.ts';
import { StepKind } from '../../memory/steps.ts';
import type { LocalState } from '../automaton.ts';
import { isPlain, valueAfter } from '../effects.ts';
import type { Fault } from '../violation.ts';
import type { Caveats } from './caveats.ts';
import { type Clock, isWithin, join } from './clocks.ts';
import { dropInto, dropOldest, isNews, oldestForAny } from './forgetting.ts';
import type { Location, Memory } from './memory.ts';
import type { Movers } from './movers.ts';
import { ATOMIC_READ, noteAccess, PLAIN, raceOf, WRITES } from './races.ts';
import { mayRead, mayWrite, oldestFor, read, write } from './rc11.ts';
import { keepAllForFences } from './seq-cst.ts';

const { load: LOAD, read: READ, store: STORE, write: WRITE, cas: CAS, wait: WAIT } = StepKind;

const ONLY_LATEST: readonly number[] = [0];

/**
 * The messages that the step may read, or write after, by how many later ones each has. The latest is always among
 * them, and comes first. A plain access that could use another has a race. A wait uses the latest, as a futex does.
 */
export function lagsFor(memory: Memory, thread: number, local: LocalState): readonly number[] {
  const location = local.kind < WAIT && !isPlain(local) ? memory.find(local.address) : undefined;
  if (!location || location.messages.length === 1) return ONLY_LATEST;
  const latest = location.messages.length - 1;
  const oldest = oldestFor(location, memory.views[thread].now);
  if (oldest === latest) return ONLY_LATEST;
  const lags = [0];
  for (let index = latest - 1; index >= oldest; index--) {
    const writes = writesAfter(local, location.messages[index].value);
    const order = orderOf(local, writes);
    const reads = local.kind !== STORE;
    if (reads && !mayRead(memory, thread, location, index, order)) continue;
    if (!writes || mayWrite(memory, thread, location, index, order, reads)) lags.push(latest - index);
  }
  return lags;
}

/** Whether the thread would learn nothing by taking the freed block. */
export function knowsOfFree(memory: Memory, thread: number, block: number): boolean {
  return !isNews(memory.find(lifeOf(block))?.messages[0].clock, memory.views[thread].now);
}

/** What the steps need from their machine. */
export interface Host {
  readonly heap: Heap;
  readonly maxMessages: number;
  /** The clocks of the threads that will take more steps. */
  liveClocks(memory: Memory): Clock[];
}

export class Accesses {
  /** The race that the latest step ran into. It then had no effect on the machine's words. */
  race: Fault | undefined = undefined;
  private readonly host: Host;
  private readonly heap: Heap;
  private readonly movers: Movers | undefined;
  private readonly caveats: Caveats | undefined;

  constructor(host: Host, movers: Movers | undefined, caveats: Caveats | undefined) {
    this.host = host;
    this.heap = host.heap;
    this.movers = movers;
    this.caveats = caveats;
  }

  /** A step up to `wait` on a live word. Gives the value of the message that it read or followed. */
  access(memory: Memory, thread: number, local: LocalState, lag: number, task: number): number {
    const { words } = this.heap;
    const { kind, address } = local;
    const location = memory.open(address, words.get(address));
    const index = location.messages.length - 1 - lag;
    const old = location.messages[index].value;
    const writes = writesAfter(local, old);
    const order = orderOf(local, writes);
    const reads = kind !== STORE && kind !== WRITE;
    if (!isPlain(local) && ((reads && !acquires(order)) || (writes && !releases(order))))
      this.caveats?.note('load-buffering');
    if (!isPlain(local) && isSeqCst(order)) this.movers?.noteSeqCstAccess();

    if (isPlain(local)) memory.tick(thread, address);
    else if (reads) read(memory, thread, location, index, order);
    // A write releases its own time, so a race is judged after it.
    if (writes && kind !== WRITE) this.store(memory, thread, local, location, index, task);
    this.checkRaces(memory, thread, local, location, (isPlain(local) ? PLAIN : 0) + (writes ? WRITES : 0));
    if (this.race || !writes) return old;
    if (kind === WRITE) overwrite(memory, thread, location, local.operand);
    words.set(address, location.messages[location.messages.length - 1].value);
    return old;
  }

  /** An allocation is a plain write to its whole block. The free of that block happens before it, as in C. */
  allocate(memory: Memory, thread: number, block: number): void {
    const life = memory.open(lifeOf(block), 0);
    const view = memory.views[thread];
    memory.tick(thread, 0);
    view.now = join(view.now, life.messages[0].clock);
    life.messages[0].clock = undefined;
    noteAccess(memory, thread, life, PLAIN + WRITES);
  }

  /** So is a free. */
  free(memory: Memory, thread: number, block: number): void {
    const life = memory.open(lifeOf(block), 0);
    const end = block + this.heap.sizeOf(block);
    memory.tick(thread, 0);
    this.race = raceOf(memory, thread, life, PLAIN + WRITES);
    life.accesses = undefined;
    life.messages[0].clock = memory.views[thread].now;
    const isFreed = ({ address }: Location): boolean => address >= block && address < end;
    for (const location of memory.locations) if (isFreed(location)) keepAllForFences(memory, location);
    memory.keepOnly((location) => !isFreed(location));
  }

  private store(
    memory: Memory,
    thread: number,
    local: LocalState,
    location: Location,
    index: number,
    task: number,
  ): void {
    const { messages, heads } = location;
    const old = messages[index].value;
    const value = valueAfter(local, old);
    const order = successOf(local.order);
    const message = write(memory, thread, location, index, value, order, local.kind !== STORE);
    if (!releases(order) && heads?.[thread]) this.checkHead(memory, thread, heads[thread], location, index);
    if (value !== old && messages.length <= this.host.maxMessages) return;

    // What is dropped here must not depend on when the machine last forgot, or a schedule would not replay.
    dropOldest(memory, location, oldestForAny(location, this.host.liveClocks(memory)));
    if (value === old) {
      message.origin = local.sites.reduce((hash, site) => Math.imul(hash, 0x01000193) ^ site, task) >>> 3 || 1;
      for (let i = messages.indexOf(message) - 1; i > 0 && messages[i - 1].value === value; i--) {
        if (messages[i].value !== value) break;
        if (messages[i].origin !== message.origin) continue;
        dropInto(memory, location, i);
        this.caveats?.note('repeated-write');
        break;
      }
    }
    if (messages.length <= this.host.maxMessages) return;
    dropInto(memory, location, 0);
    this.caveats?.note('old-writes');
  }

  /** C++20 agrees with RC11 if a fence, or the message that an update read, gives out as much as the earlier release. */
  private checkHead(memory: Memory, thread: number, head: Clock, { messages }: Location, index: number): void {
    const isUpdate = messages[index + 1].isUpdate;
    const others = [memory.views[thread].released, isUpdate ? messages[index].clock : undefined];
    const isGivenAnyway = others.some((clock) => clock && isWithin(head, clock));
    if (!isGivenAnyway && this.host.liveClocks(memory).some((clock) => !isWithin(head, clock)))
      this.caveats?.note('release-sequence');
  }

  /** Every use of a block counts as an atomic read of its life, which only an allocation or a free writes. */
  private checkRaces(memory: Memory, thread: number, local: LocalState, location: Location, kind: number): void {
    const { movers } = this;
    const block = this.heap.blockOf(local.address);
    this.race = raceOf(memory, thread, location, kind);
    if (kind >= PLAIN || (movers?.mayRace(thread, local) ?? true)) noteAccess(memory, thread, location, kind);
    if (block === 0) return;
    this.race ??= raceOf(memory, thread, memory.find(lifeOf(block)), ATOMIC_READ);
    if (movers?.mayBeFreed(thread) ?? true) noteAccess(memory, thread, memory.open(lifeOf(block), 0), ATOMIC_READ);
  }
}

/** A word of the block's header, which no step can name. */
const lifeOf = (block: number): number => block - 1;

function writesAfter({ kind, operand }: LocalState, old: number): boolean {
  return kind === CAS ? old === operand : kind !== LOAD && kind !== READ && kind !== WAIT;
}

function orderOf({ kind, order }: LocalState, writes: boolean): number {
  return kind === CAS && !writes ? failureOf(order) : successOf(order);
}

/**
 * Any later step that could read an older message races with this plain write, so they can all go. It becomes the oldest
 * though no other thread has seen it, so it must order no fence. One that uses it comes after those fences anyway.
 */
function overwrite(memory: Memory, thread: number, location: Location, value: number): void {
  const latest = location.messages.length - 1;
  keepAllForFences(memory, location);
  const message = write(memory, thread, location, latest, value, Order.relaxed, false);
  message.clock = undefined;
  message.fencesBeforeWrite = memory.shape.none;
  dropOldest(memory, location, latest + 1);
}
