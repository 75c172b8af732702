import { type Address, cas, type Instance, type Lab, load, type Steps, store } from 'linlab';
import { memoryOrders } from './memory-orders.ts';

/** One thread's handle on a memory reclamation scheme. A scheme does nothing in the methods that it does not need. */
export interface Reclaimer {
  /** Opens a section. Nodes may be reached and retired only inside one. */
  enter(): Steps;
  /** Closes the section, drops its guards, and reclaims what is due. */
  leave(): Steps;
  /** Announces that the thread is about to use `node`. The caller must then check that `node` is still linked. */
  guard(slot: number, node: Address): Steps;
  /** Loads a link and guards the node that it points to. Gives the whole word, marks included. */
  protect(slot: number, link: Address): Steps<number>;
  /** Keeps a guarded or unpublished node readable across inner sections, until `hold(NULL)` with the same `index`. */
  hold(node: Address, index?: number): Steps;
  /** Hands over a node that is no longer linked, to be freed once no thread can be using it. */
  retire(node: Address): Steps;
  /** `cas` on a link. If it succeeds, `replacement` must be a node that is not yet retired. */
  casLink(link: Address, expected: number, replacement: number): Steps<boolean>;
  /** `store` to a link that no other thread may write, of a node that cannot be freed meanwhile. */
  storeLink(link: Address, word: number, order?: 'relaxed' | 'release'): Steps;
  /** `storeLink`, in a node that is not yet published, of what another link holds. Gives the word. */
  copyLink(link: Address, from: Address): Steps<number>;
  /** Whether a node is safe to use when `protect` found it in the link of a removed node. */
  readonly followsRemovedLinks: boolean;
  /** RCU only: waits until every section that is open now has closed. Inside a section, that is a deadlock. */
  readonly synchronize?: () => Steps;
  /** RCU only: whether this thread has a section open. */
  readonly isInSection?: () => Steps<boolean>;
  /** What the container's background thread must run, if the scheme has one. */
  readonly background?: () => Steps;
  /** The scheme's promise, for the container to give as its own `garbage`. */
  readonly garbage?: Instance['garbage'];
  /** Frees all that any thread has retired. No call may be running. */
  destroy(): Steps;
}

/** Links are ordinary words to every scheme that does not count them. */
export function plainLinks(lab: Lab): Pick<Reclaimer, 'casLink' | 'storeLink' | 'copyLink'> {
  const { relaxed, acquire, release, acqRel } = memoryOrders(lab);
  return {
    *casLink(link, expected, replacement) {
      // The link may have changed and changed back, and the caller's result then follows those changes.
      return (yield cas(link, expected, replacement, acqRel, relaxed)) === 1;
    },
    *storeLink(link, word, order = release) {
      yield store(link, word, order);
    },
    *copyLink(link, from) {
      const word = yield load(from, acquire);
      yield store(link, word, relaxed);
      return word;
    },
  };
}
