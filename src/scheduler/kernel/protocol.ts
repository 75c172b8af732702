// What the kernel and its host agree on. Both compilers read this file, so it holds only integer constants.

/** A block is known by its slot, from 1. Its address is `HEAP_BASE + (slot << SLOT_BITS)`. */
export const HEAP_BASE = 65536;
export const SLOT_BITS = 7;
export const SLOTS = 64;
/** A thread's registers are the lanes of one vector. The last stands for no block, or for one that is new to it. */
export const SPARE_REGISTER = 15;

// What the kernel asks for when its tables lack something. Each request has up to two arguments.
/** A pattern's id, and an answer whose slot is replaced by its register plus one. */
export const NEED_EDGE = 1;
/** A task's id. */
export const NEED_ENTRY = 2;
/** A monitor state's number, and a task's id. */
export const NEED_CALL = 3;
/** A monitor state's number, and the id of a pattern that has returned. */
export const NEED_RETURN = 4;
/** A monitor state's number. */
export const NEED_MAY_BLOCK = 5;
/** A group, and a thread's bit. */
export const NOTE_READ = 6;
export const NOTE_WRITE = 7;
export const NOTE_STRAY_POINTER = 8;
/** In a proof: the number of a standing, whose calls are wanted. */
export const NEED_OFFERS = 9;
/** A monitor state's number. The answer is the most items that it allows. */
export const NEED_ITEMS = 10;
/** The id of a task that can sleep, or step for ever without returning. */
export const NOTE_STARVING = 11;
// The rest are never answered: the search starts again, or ends.
/** A static address that is about to change for the first time. */
export const NEED_CELL = 12;
/** A block's size. */
export const NEED_ROOM = 13;
/** What was wiped from a block may have mattered after all. */
export const NEED_CONTENTS = 14;
/** The run may be a violation. */
export const SUSPECT = 15;
/** The run is beyond one of the kernel's limits. */
export const TOO_LARGE = 16;

// The control words, as indices of 32-bit integers.
/** Set when a helper needs the leader. */
export const WANTED = 0;
export const CAPACITY = 1;
export const ENTRIES = 2;
export const STATES = 3;
export const LONGEST_CALL = 4;
export const MONITOR_STATES = 5;
export const HAS_PLAIN_STEPS = 6;
/** Set while helpers must stay out, and how many are in. */
export const CLOSED = 7;
export const INSIDE = 8;
/** Goes up whenever the search starts again, and with each level of a proof. */
export const ROUND = 9;
/** The most live blocks in any state that a proof has put off. */
export const MOST_BLOCKS = 10;
// These hold for a whole round.
export const THREADS = 16;
export const CELLS = 17;
export const BLOCK_WORDS = 18;
export const REUSES_MEMORY = 19;
export const CHECKS_LEAKS = 20;
export const HAS_DESTROY = 21;
export const ALLOWS_BLOCKED = 22;
export const FIRST_STAGE = 23;
export const TABLE = 24;
/** Where a proof's two queues begin, or 0 for a scenario. */
export const QUEUES = 25;
export const LEVEL = 26;
/** The bit of the thread whose starvation a proof is looking for, if any. */
export const WATCHED = 27;
/** The end of the queue that is being emptied. */
export const QUEUE_END = 28;
export const CALLERS = 29;
/** How many of the cells, from the first, may lead a thread to the contents of a block. */
export const STRONG_CELLS = 30;
export const HAS_HELPERS = 31;
// These change often, so they keep off the cache lines of the rest.
export const QUEUE_TAKEN = 32;
/** The bytes of the queue whose states have not been searched to the end. */
export const QUEUE_LEFT = 33;
export const QUEUE_FILLED = 48;
/** Each helper has `MAILBOX_WORDS` from here on: a request and its arguments. */
export const MAILBOXES = 64;
export const MAILBOX_WORDS = 4;
export const MAX_WORKERS = 32;

// The map of memory, in bytes.
/** The first values of the static words that change. */
export const FIRST_VALUES = 0x400;
export const MAX_CELLS = 256;
/** The record of `Sharing`. */
export const SHARING = 0x1000;
/** Hints of which states the workers have open. */
export const OPEN_HINTS = 0xa000;
export const OPEN_HINT_COUNT = 4096;
export const STATIC_ROWS = 0x10000;
export const MONITOR_ROWS = 0x110000;
export const MAX_MONITOR_STATES = 0x100000;
/** All other rows, in the order in which they are learned. */
export const ROWS = 0x2110000;
/** Each worker's own memory. Then come any queues, and last the table of finished states. */
export const WORKSPACES = 0x10000000;
export const QUEUE_BYTES = 0x20000000;
/** Probes do not wrap round, so the last homes need room after them. */
export const SLACK = 4096;
