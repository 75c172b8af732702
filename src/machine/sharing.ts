import { GROUPS } from '../memory/heap.ts';

const READERS = 0;
const WRITERS = GROUPS;
const REVISIONS = 2 * GROUPS;
const DISTRUSTS_POINTERS = REVISIONS + 1;
const SHORTENS_TURNS = REVISIONS + 2;
const HAS_SEQ_CST_ACCESSES = REVISIONS + 3;

/**
 * Which threads read and write each group of words. The reduction assumes that this record is complete, and fuses the
 * steps that it shows no other thread can observe. The search checks the assumption as it goes, and starts again when
 * it proves wrong. That is sound, because the first access to break it is reachable without relying on it: see Stoller
 * and Cohen, "Optimistic synchronization-based state-space reduction".
 */
export class Sharing {
  /** Shared memory, so that all the workers of one search hold the same assumptions. */
  readonly record: Int32Array;

  constructor(record: Int32Array = new Int32Array(new SharedArrayBuffer(4 * (2 * GROUPS + 4)))) {
    this.record = record;
  }

  /** Goes up whenever a step that was fused turns out to be observable. */
  get revisions(): number {
    return Atomics.load(this.record, REVISIONS);
  }

  /** Whether a thread can reach only the blocks that visible pointers lead it to. */
  get trustsPointers(): boolean {
    return this.record[DISTRUSTS_POINTERS] === 0;
  }

  /** Under weak memory: whether a thread may run on past steps that others can observe. See weak/movers.ts. */
  get allowsLongTurns(): boolean {
    return this.record[SHORTENS_TURNS] === 0;
  }

  shortenTurns(): void {
    this.raise(SHORTENS_TURNS);
  }

  /** Under weak memory: whether any access to a shared word is seq_cst. Until one is, states are told apart by less. */
  get hasSeqCstAccesses(): boolean {
    return this.record[HAS_SEQ_CST_ACCESSES] !== 0;
  }

  noteSeqCstAccess(): void {
    if (!this.hasSeqCstAccesses) this.raise(HAS_SEQ_CST_ACCESSES);
  }

  clear(): void {
    this.record.fill(0);
  }

  /** Notes a read, and says whether another thread may write there. */
  readConflicts(group: number, self: number): boolean {
    const { record } = this;
    if ((record[READERS + group] & self) === 0) this.note(READERS, group, self);
    return (record[WRITERS + group] & ~self) !== 0;
  }

  /** Notes a write, and says whether another thread may read or write there. */
  writeConflicts(group: number, self: number): boolean {
    const { record } = this;
    if ((record[WRITERS + group] & self) === 0) this.note(WRITERS, group, self);
    return ((record[READERS + group] | record[WRITERS + group]) & ~self) !== 0;
  }

  /** Whether the group is written at all, and another thread uses it. */
  isShared(group: number, self: number): boolean {
    const writers = this.record[WRITERS + group];
    return writers !== 0 && ((writers | this.record[READERS + group]) & ~self) !== 0;
  }

  /** For a group that has been written. */
  hasOneWriter(group: number): boolean {
    const writers = this.record[WRITERS + group];
    return (writers & (writers - 1)) === 0;
  }

  /** A thread reached a block that nothing seemed to lead to: by a stale pointer, or by one in disguise. */
  distrustPointers(): void {
    this.raise(DISTRUSTS_POINTERS);
  }

  private raise(flag: number): void {
    if (Atomics.exchange(this.record, flag, 1) === 0) Atomics.add(this.record, REVISIONS, 1);
  }

  private note(role: number, group: number, self: number): void {
    const { record } = this;
    const before = Atomics.or(record, role + group, self);
    const others = Atomics.load(record, (role === READERS ? WRITERS : READERS) + group);
    const readers = role === READERS ? before : others;
    const writers = role === READERS ? others : before;
    // A new writer matters to a thread that knew of no other writer; a new reader, to a writer that was quite alone.
    const known = role === READERS ? readers | writers : writers;
    const users = (role === READERS ? writers : readers | writers) & ~self;
    const wasAlone = known === 0 ? users !== 0 : (known & (known - 1)) === 0 && (known & users) !== 0;
    if (wasAlone) Atomics.add(record, REVISIONS, 1);
  }
}
