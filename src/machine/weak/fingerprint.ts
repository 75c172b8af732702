// Hashes all of a memory that a later step could notice, with each time as its rank.

import { doubled } from '../../memory/words.ts';
import { type Hash, mix } from '../../support/hash.ts';
import {
  CLOCK_PARTS,
  type Clock,
  ELSEWHERE,
  FENCES,
  type From,
  isWithin,
  NEVER,
  overlaps,
  partOf,
  type Upto,
} from './clocks.ts';
import { type Horizon, isNews } from './forgetting.ts';
import type { Location, Memory, Message, View } from './memory.ts';
import { ABSENT, PAST, Ranks } from './ranks.ts';

/** Ends a list of numbers that are not negative. */
const END = -1;

export class Fingerprinter {
  private readonly threads: number;
  /** A scale for each thread's times in happens-before, and then one for its times in the order on seq_cst events. */
  private readonly ranks: Ranks;
  /** The times so far, as their places among the ranks. They are hashed last, once those are known. */
  private places: Int32Array = new Int32Array(256);
  private length = 0;
  private high = 0;
  private low = 0;
  private known: Clock = [];
  private reachable: From = [];
  /** Whether a cycle of seq_cst events could still close, and whether accesses could be among those. */
  private hasPaths = false;
  private hasAccessPaths = false;

  constructor(threads: number) {
    this.threads = threads;
    this.ranks = new Ranks(2 * threads);
  }

  /**
   * `active` has a bit for each thread whose own clocks can still matter. Without `hasSeqCstAccesses`, it assumes that
   * no access is or will be seq_cst, and leaves out what only such an access consults or adds to.
   */
  of(memory: Memory, { known, reachable }: Horizon, active: number, hasSeqCstAccesses: boolean): Hash {
    const { views, locations, precedences } = memory;
    this.length = 0;
    this.known = known;
    this.reachable = reachable;
    this.hasPaths = reachable !== memory.shape.never;
    this.hasAccessPaths = this.hasPaths && hasSeqCstAccesses;
    this.high = 0x243f6a88 + Number(this.hasPaths) + 2 * Number(hasSeqCstAccesses);
    this.low = 0x13198a2e;
    this.ranks.clear();
    // A clock that is no news is left out, and stands for this one.
    this.paths(known, known);
    for (let thread = 0; thread < this.threads; thread++) {
      this.clock(views[thread].lightlyReleased, known);
      if ((active >> thread) & 1) this.view(views[thread]);
    }
    this.number(locations.length);
    for (let i = 0; i < locations.length; i++) this.location(views, locations[i], active, hasSeqCstAccesses);
    for (const { address, thread, time, before } of precedences) {
      this.number(address);
      this.number(thread);
      this.event(thread, time);
      this.sources(before);
    }
    return this.hash();
  }

  private view(view: View): void {
    const { now } = view;
    this.clock(now, this.known);
    // These four will only ever be joined to `now`, or to a later clock.
    this.clock(view.acquirable, now);
    this.clock(view.atStart, now);
    this.clock(view.atLightFence, now);
    this.clock(view.atWake, now);
    this.clock(view.released, this.known);
    if (!this.hasAccessPaths) return;
    this.number(view.address);
    this.sources(partOf(view.arrival, ELSEWHERE));
  }

  private location(views: readonly View[], location: Location, active: number, hasSeqCstAccesses: boolean): void {
    const { threads, known } = this;
    const { address, messages, accesses, heads } = location;
    this.number(address);
    this.number(messages.length);
    for (let i = 0; i < messages.length; i++) {
      const message = messages[i];
      this.number(message.value);
      this.clock(message.clock, known);
      if (this.hasPaths) this.fencesBefore(message);
      if (this.hasAccessPaths) this.sources(message.accessesBeforeNext);
      if (i > 0) this.laterMessage(message, hasSeqCstAccesses);
    }
    for (let i = 0, thread = 0; accesses && i < accesses.length; i++) {
      if (accesses[i] > known[thread]) {
        this.number(i);
        this.event(thread, accesses[i]);
      }
      if (++thread === threads) thread = 0;
    }
    for (let thread = 0; heads && thread < threads; thread++) {
      const head = heads[thread];
      const { released } = views[thread];
      if (((active >> thread) & 1) === 0 || !isNews(head, known) || (released && isWithin(head, released))) continue;
      this.number(END - 1 - thread);
      this.clock(head, known);
    }
    this.number(END);
  }

  private fencesBefore({ fencesBeforeWrite, fencesBeforeReads, fencesForReaders }: Message): void {
    // Few messages have these. No set begins with `PAST`, so that marks them.
    if (overlaps(this.reachable, fencesForReaders)) {
      this.time(PAST);
      this.sources(fencesForReaders);
    }
    this.sources(fencesBeforeWrite);
    this.sources(fencesBeforeReads);
  }

  /** What matters only while a step can still stand before the message. */
  private laterMessage(message: Message, hasSeqCstAccesses: boolean): void {
    this.number(2 * message.origin + Number(message.isUpdate));
    for (let thread = 0; thread < this.threads; thread++) this.event(thread, message.seen[thread]);
    if (this.hasPaths) this.targets(message.afterFence);
    if (!hasSeqCstAccesses) return;
    this.number(message.writer);
    this.event(message.writer, message.time);
    if (this.hasPaths) this.sources(message.accessesBeforeWrite);
    if (this.hasPaths) this.targets(message.afterAccess);
  }

  /** Any thread that learns the clock knows `floor`, so that is added, and so is what all know. */
  private clock(clock: Clock | undefined, floor: Clock): void {
    if (!isNews(clock, floor)) {
      this.time(ABSENT);
      return;
    }
    const { threads, ranks, known } = this;
    for (let i = 0; i < threads; i++) this.time(ranks.end(i, Math.max(clock[i], floor[i], known[i])));
    this.paths(clock, floor);
  }

  /** A clock's times in the order on seq_cst events. With no such accesses, its fences say all that the rest does. */
  private paths(clock: Clock, floor: Clock): void {
    if (!this.hasPaths) return;
    const { threads, ranks, known, hasAccessPaths } = this;
    for (let part = hasAccessPaths ? 0 : FENCES; part < (hasAccessPaths ? CLOCK_PARTS : FENCES + 1); part++) {
      for (let i = 0, at = part * threads; i < threads; i++, at++)
        this.time(ranks.end(threads + i, Math.max(clock[at], floor[at], known[at])));
    }
  }

  /** An event that clocks are asked about. */
  private event(thread: number, time: number): void {
    this.time(time === NEVER ? ABSENT : time <= this.known[thread] ? PAST : this.ranks.start(thread, time));
  }

  private sources(set: Upto): void {
    const { threads, ranks } = this;
    if (!overlaps(this.reachable, set)) this.time(ABSENT);
    else for (let i = 0; i < threads; i++) this.time(ranks.end(threads + i, set[i]));
  }

  private targets(set: From): void {
    const { threads, ranks } = this;
    for (let i = 0; i < threads; i++) this.time(set[i] === NEVER ? ABSENT : ranks.start(threads + i, set[i]));
  }

  private time(place: number): void {
    if (this.length === this.places.length) this.places = doubled(this.places);
    this.places[this.length++] = place;
  }

  /** Each round is a bijection on all 64 bits, so the halves cannot collide separately. */
  private number(value: number): void {
    let high = Math.imul(this.high ^ value, 0x9e3779b1);
    high = (((high << 15) | (high >>> 17)) + this.low) | 0;
    const low = Math.imul(this.low ^ high, 0x85ebca77);
    this.high = high;
    this.low = low ^ (low >>> 13);
  }

  private hash(): Hash {
    this.ranks.rankAll();
    if (this.length & 1) this.time(ABSENT);
    const { places, length } = this;
    const { table } = this.ranks;
    // Ranks are small, so two fit in a round.
    for (let at = 0; at < length; at += 2) this.number(table[places[at]] ^ (table[places[at + 1]] << 16));
    const high = mix(this.high) ^ this.low;
    return { high, low: mix(this.low + high) };
  }
}
