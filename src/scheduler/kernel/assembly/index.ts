// The kernel's exports. This folder is AssemblyScript, which scripts/kernel.mjs compiles to WebAssembly.

export * from './constants';
export { countStricter } from './finished';
export { fetched, growTable, join, openCount, search, start, transitions, walk } from './search';
export {
  addEdge,
  addMonitorEdge,
  addMonitorState,
  addPattern,
  addStage,
  addTask,
  beginWith,
  forgetRows,
  markTask,
  openStage,
  reserve,
  setAddress,
  setEntry,
  setItems,
  setMayBlock,
  setOffers,
  setOperand,
  setReplacement,
  setStaticWord,
} from './tables';
