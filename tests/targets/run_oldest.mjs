// MicroPython 1.10, in WebAssembly, behind the unix port's command line:
//     node run_oldest.mjs PACKAGE [-X OPTION] SCRIPT ARGUMENTS...
// The build has no files at all. run_oldest.py stands in for them by calling `host`, below.
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { commandLine, write } from "./run_arguments.mjs";

const MOST_HEAP_BYTES = 8 << 20; // the build's memory is fixed
const { home, heapBytes, argv, searchPath } = commandLine();
const names = (folder) => (fs.existsSync(folder) ? fs.readdirSync(folder) : []);

function* modulesIn(folder, prefix = "") {
  for (const name of names(folder)) {
    const file = path.join(folder, name);
    if (/^(?!__init__)\w+\.py$/.test(name)) {
      yield [prefix + name.slice(0, -3), file];
    } else if (fs.existsSync(path.join(file, "__init__.py"))) {
      yield [prefix + name, path.join(file, "__init__.py")];
      yield* modulesIn(file, `${prefix}${name}.`);
    }
  }
}

const bytes = (base64) => Buffer.from(base64, "base64");
const calls = {
  setting: () => [argv, searchPath, searchPath.flatMap((folder) => [...modulesIn(folder)])],
  getenv: (name) => process.env[name],
  getcwd: () => process.cwd(),
  exit: (status) => process.exit(status),
  open: fs.openSync,
  close: fs.closeSync,
  unlink: fs.unlinkSync,
  rename: fs.renameSync,
  mkdir: fs.mkdirSync,
  listdir: fs.readdirSync,
  write: (descriptor, data) => write(descriptor, bytes(data)),
  read(descriptor, size) {
    const buffer = Buffer.alloc(size);
    return buffer.toString("base64", 0, fs.readSync(descriptor, buffer));
  },
  stat(file) {
    const { mode, size } = fs.statSync(file);
    return [mode, 0, 0, 0, 0, 0, size, 0, 0, 0];
  },
  crc32(data, start) {
    let crc = ~start;
    for (const byte of bytes(data)) {
      crc ^= byte;
      for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    }
    return ~crc >>> 0;
  },
};

globalThis.host = ([name, given]) => {
  try {
    return JSON.stringify([0, calls[name](...given)]);
  } catch (error) {
    if (!error.errno) throw error;
    return JSON.stringify([-error.errno, null]);
  }
};
globalThis.mpjsPrintStdout = (data) => write(1, data);

// The package's loader is evaluated, not imported, so that it neither fetches nor logs, and so
// that its hook, which polls standard input between bytecodes, can be switched off.
const loader = path.join(home, "lib/micropython.js");
const source = fs.readFileSync(loader, "utf8").replace("function _mp_js_hook() {", "$& return;");
const scope = {
  require: createRequire(loader),
  __dirname: path.dirname(loader),
  module: {},
  fetch: undefined,
  console: { log() {}, warn: console.warn, error: console.error },
};
const build = new Function(...Object.keys(scope), source + "\nreturn Module;");
const emscripten = build(...Object.values(scope));
await new Promise((ready) => (emscripten.postRun = [ready]));
process.exitCode = 1; // unless run_oldest.py gets as far as `exit`
globalThis.mp_js_init(Math.min(heapBytes, MOST_HEAP_BYTES));
globalThis.mp_js_do_str(fs.readFileSync(new URL("run_oldest.py", import.meta.url), "utf8"));
