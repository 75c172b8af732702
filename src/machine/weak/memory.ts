// The state of weak memory: the writes that threads can still read, and what each thread knows.

import { CLOCK_PARTS, type Clock, ELSEWHERE, type From, NEVER, type Upto, withTime } from './clocks.ts';

/** The writer of a value that every thread knew of when its word was last forgotten. */
export const NOBODY = -1;

/** A write, as a value that loads may be given. */
export class Message {
  readonly value: number;
  readonly writer: number;
  readonly time: number;
  /** What a thread learns if it acquires this. */
  clock: Clock | undefined = undefined;
  /** Whether a read-modify-write made it from the message before, so that nothing can come between the two. */
  isUpdate = false;
  /** Tells the step that made it from the other steps of the run, but not from itself in a loop. */
  origin = 0;
  /** Each thread's first access to it. A thread that knows of one may no longer use the messages before. */
  seen: From;

  // The rest is for the order on seq_cst events, and seq-cst.ts explains it.
  afterAccess: From;
  afterFence: From;
  fencesBeforeWrite: Upto;
  fencesBeforeReads: Upto;
  fencesForReaders: Upto;
  accessesBeforeWrite: Upto;
  accessesBeforeNext: Upto;

  constructor(value: number, writer: number, time: number, { none, never }: Shape) {
    this.value = value;
    this.writer = writer;
    this.time = time;
    this.seen = never;
    this.afterAccess = never;
    this.afterFence = never;
    this.fencesBeforeWrite = none;
    this.fencesBeforeReads = none;
    this.fencesForReaders = none;
    this.accessesBeforeWrite = none;
    this.accessesBeforeNext = none;
  }

  copy(shape: Shape): Message {
    const copy = new Message(this.value, this.writer, this.time, shape);
    copy.clock = this.clock;
    copy.isUpdate = this.isUpdate;
    copy.origin = this.origin;
    copy.seen = this.seen;
    copy.afterAccess = this.afterAccess;
    copy.afterFence = this.afterFence;
    copy.fencesBeforeWrite = this.fencesBeforeWrite;
    copy.fencesBeforeReads = this.fencesBeforeReads;
    copy.fencesForReaders = this.fencesForReaders;
    copy.accessesBeforeWrite = this.accessesBeforeWrite;
    copy.accessesBeforeNext = this.accessesBeforeNext;
    return copy;
  }
}

/** Atomic or plain, and a read or a write. */
export const ACCESS_KINDS = 4;

/** One word that the threads do not all agree about. */
export interface Location {
  readonly address: number;
  /** The number of the memory that may change it in place. */
  readonly owner: number;
  /** In modification order. The last is what the machine's word holds. */
  readonly messages: Message[];
  /** For each kind of access, and then each thread: the time of the latest, or 0. See races.ts. */
  accesses: readonly number[] | undefined;
  /** For each thread: its latest release write here, whose release sequence its later writes go on with. */
  heads: readonly (Clock | undefined)[] | undefined;
}

/** A thread's clocks. */
export class View {
  /** What happens before its next event. */
  now: Clock;
  /** What an acquire fence would add to that, and what its latest release fence gave out. */
  acquirable: Clock | undefined = undefined;
  released: Clock | undefined = undefined;
  /** What it will learn at the start of its next call, at its next light fence, and when it wakes. */
  atStart: Clock | undefined = undefined;
  atLightFence: Clock | undefined = undefined;
  atWake: Clock | undefined = undefined;
  /** What its latest light fence gives to a heavy one. */
  lightlyReleased: Clock | undefined = undefined;
  /** The word of its latest event. */
  address = 0;
  /** Its clock as it came to that word. The `ELSEWHERE` part reaches any access there by `sb≠loc; hb; sb≠loc`. */
  arrival: Clock;

  constructor(now: Clock, arrival: Clock) {
    this.now = now;
    this.arrival = arrival;
  }

  copy(): View {
    const copy = new View(this.now, this.arrival);
    copy.acquirable = this.acquirable;
    copy.released = this.released;
    copy.atStart = this.atStart;
    copy.atLightFence = this.atLightFence;
    copy.atWake = this.atWake;
    copy.lightlyReleased = this.lightlyReleased;
    copy.address = this.address;
    return copy;
  }
}

/** A seq_cst read of `address`, or a seq_cst fence if that is 0, comes after `before` if the event happens before it. */
export interface Precedence {
  readonly address: number;
  readonly thread: number;
  readonly time: number;
  readonly before: Upto;
}

/** The empty sets, for a number of threads. */
export interface Shape {
  readonly threads: number;
  readonly none: Upto;
  readonly never: From;
  readonly noHeads: readonly (Clock | undefined)[];
  readonly noAccesses: readonly number[];
}

/** Several times faster than `splice`, on lists as short as these. */
export function insertAt<T>(list: T[], index: number, item: T): void {
  for (let at = list.push(item) - 1; at > index; at--) list[at] = list[at - 1];
  list[index] = item;
}

let memories = 0;

/** Copy it, and change only the copy: a search comes back to the original. */
export class Memory {
  readonly shape: Shape;
  readonly views: View[];
  /** By address. */
  readonly locations: Location[];
  precedences: readonly Precedence[];
  private readonly number = ++memories;

  private constructor(shape: Shape, views: View[], locations: Location[], precedences: readonly Precedence[]) {
    this.shape = shape;
    this.views = views;
    this.locations = locations;
    this.precedences = precedences;
  }

  static empty(threads: number): Memory {
    const filled = (length: number, time: number): number[] => [...new Array(length)].map(() => time);
    const none = filled(threads, 0);
    const noHeads = none.map(() => undefined);
    const shape = {
      threads,
      none,
      never: filled(threads, NEVER),
      noHeads,
      noAccesses: filled(ACCESS_KINDS * threads, 0),
    };
    const start = filled(CLOCK_PARTS * threads, 0);
    const views = none.map(() => new View(start, start));
    return new Memory(shape, views, [], []);
  }

  copy(): Memory {
    const views = this.views.slice();
    for (let thread = 0; thread < views.length; thread++) views[thread] = views[thread].copy();
    return new Memory(this.shape, views, this.locations.slice(), this.precedences);
  }

  find(address: number): Location | undefined {
    const { locations } = this;
    for (let i = 0; i < locations.length; i++) if (locations[i].address === address) return locations[i];
    return undefined;
  }

  /** The location, to be changed. `value` is what its word holds. */
  open(address: number, value: number): Location {
    const { locations } = this;
    let index = 0;
    while (index < locations.length && locations[index].address < address) index++;
    if (index < locations.length && locations[index].address === address) return this.edit(index);
    const messages = [new Message(value, NOBODY, 0, this.shape)];
    const location = { address, owner: this.number, messages, accesses: undefined, heads: undefined };
    insertAt(locations, index, location);
    return location;
  }

  edit(index: number): Location {
    const { address, owner, messages, accesses, heads } = this.locations[index];
    if (owner !== this.number) {
      const copies = messages.slice();
      for (let i = 0; i < copies.length; i++) copies[i] = messages[i].copy(this.shape);
      this.locations[index] = { address, owner: this.number, messages: copies, accesses, heads };
    }
    return this.locations[index];
  }

  keepOnly(isKept: (location: Location) => boolean): void {
    const { locations } = this;
    let kept = 0;
    for (let at = 0; at < locations.length; at++) if (isKept(locations[at])) locations[kept++] = locations[at];
    while (locations.length > kept) locations.pop();
  }

  /** Begins the thread's next event, which is at no word if `address` is 0, and gives its time. */
  tick(thread: number, address: number): number {
    const view = this.views[thread];
    const now = withTime(view.now, thread, view.now[thread] + 1) as number[];
    if (address !== view.address || address === 0) {
      view.arrival = view.now;
      view.address = address;
      now[ELSEWHERE * this.shape.threads + thread] = now[thread] - 1;
    }
    view.now = now;
    return now[thread];
  }
}
