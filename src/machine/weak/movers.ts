import { GROUP_BITS, GROUPS, type Heap } from '../../memory/heap.ts';
import { Order } from '../../memory/orders.ts';
import { StepKind } from '../../memory/steps.ts';
import type { LocalState } from '../automaton.ts';
import { isPlain } from '../effects.ts';
import type { Model } from '../models.ts';
import type { Sharing } from '../sharing.ts';

/** What keeps a step from changing places with the steps of other threads. It is a sum of these. */
export const FREE_TO_MOVE = 0;
/** It may depend on what others did before it, so it can be put off, but not brought forward. */
export const TAKES = 1;
/** Others may depend on it, so it can be brought forward, but not put off. */
export const GIVES = 2;
export const FIXED = TAKES | GIVES;

/** Facts that `Sharing` keeps as if they were groups. Two that share a number are merely reduced less. */
const FREES = GROUPS - 1;
const HEAVY_FENCES = GROUPS - 2;
const plainAccessesTo = (group: number): number => GROUPS / 2 + ((2 * group) % (GROUPS / 2 - 3));
const waitsOn = (group: number): number => plainAccessesTo(group) + 1;

/**
 * The reduction for weak memory, after Lipton, "Reduction: a method of proving properties of parallel programs". A load
 * that is put off can still read the same message, and a store that is brought forward can take the same place. So
 * every run can be rearranged into turns in which a thread first takes and then gives, with the same reads, races and
 * results. Fences and plain accesses move both ways, since races are judged by happens-before. A free that is brought
 * forward past an access turns a race into a use after free, and so does an allocation that is put off past one.
 *
 * Starts and returns conflict only with each other. A return that a start may yet follow begins a turn, so that the
 * others can see it coming. A start can then be put off until its thread's first step or another's return, so it ends
 * its turn only if a return is next. A return that no start can follow may be brought forward, so it goes first.
 *
 * Rearranging does not keep a load the latest, nor leave a thread paused between two stores, and progress is judged by
 * both. Each such cycle still shows as some cycle, and the machine then makes every step that takes or gives a turn of
 * its own. Which threads use which words is learned and checked as under sequential consistency.
 */
export class Movers {
  private readonly heap: Heap;
  private readonly sharing: Sharing;
  private readonly reusesMemory: boolean;

  constructor({ heap, program }: Model, sharing: Sharing) {
    this.heap = heap;
    this.sharing = sharing;
    this.reusesMemory = program.assembly.reuseMemory;
  }

  classify(thread: number, local: LocalState): number {
    const { sharing } = this;
    const { kind, order } = local;
    const self = 1 << thread;
    if (kind === StepKind.choose) return FREE_TO_MOVE;
    if (kind === StepKind.alloc) return this.reusesMemory ? TAKES : FREE_TO_MOVE;
    if (kind === StepKind.free) {
      sharing.writeConflicts(FREES, self);
      return GIVES;
    }
    if (kind === StepKind.fence) {
      if (order === Order.heavy) return sharing.writeConflicts(HEAVY_FENCES, self) ? FIXED : FREE_TO_MOVE;
      return order === Order.light && sharing.readConflicts(HEAVY_FENCES, self) ? FIXED : FREE_TO_MOVE;
    }

    const group = this.groupOf(local);
    const conflicts = kind <= StepKind.read ? sharing.readConflicts(group, self) : sharing.writeConflicts(group, self);
    if (isPlain(local)) sharing.writeConflicts(plainAccessesTo(group), self);
    if (kind === StepKind.wait) sharing.writeConflicts(waitsOn(group), self);
    if (kind >= StepKind.wait) return FIXED;
    if (!conflicts || isPlain(local)) return FREE_TO_MOVE;
    if (kind === StepKind.load) return TAKES;
    // A wait compares with the latest write, so it matters on which side of one a store falls.
    return kind === StepKind.store && !sharing.readConflicts(waitsOn(group), self) ? GIVES : FIXED;
  }

  /** Whether the access, once classified, is to a static word that nobody writes, or that no other thread uses. */
  isPrivate(thread: number, local: LocalState): boolean {
    return (
      this.heap.tagAt(local.address) >> GROUP_BITS === 0 && !this.sharing.isShared(this.groupOf(local), 1 << thread)
    );
  }

  /** Call for each seq_cst access that is not private. */
  noteSeqCstAccess(): void {
    this.sharing.noteSeqCstAccess();
  }

  /** Whether another thread may make a plain access to the word. */
  mayRace(thread: number, local: LocalState): boolean {
    return this.sharing.readConflicts(plainAccessesTo(this.groupOf(local)), 1 << thread);
  }

  /** Whether another thread may free a block. */
  mayBeFreed(thread: number): boolean {
    return this.sharing.readConflicts(FREES, 1 << thread);
  }

  private groupOf({ address }: LocalState): number {
    return this.heap.tagAt(address) & (GROUPS - 1);
  }
}
