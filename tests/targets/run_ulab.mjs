// MicroPython with ulab, in WebAssembly, behind the unix port's command line:
//     node run_ulab.mjs PACKAGE [-X OPTION] SCRIPT ARGUMENTS...
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { commandLine, write } from "./run_arguments.mjs";

const { home, heapBytes, argv, searchPath } = commandLine();
const { loadMicroPython } = await import(pathToFileURL(path.join(home, "micropython.mjs")));
const python = await loadMicroPython({
  url: path.join(home, "micropython-ulab.wasm"),
  heapsize: heapBytes,
});
const { FS } = python;

// The build has no NODEFS, so this is one. Its errno numbers are WASI's.
const ERRNO = { EACCES: 2, EEXIST: 20, EISDIR: 31, ENOENT: 44, ENOSPC: 51, ENOTDIR: 54, ENOTEMPTY: 55 };
const EIO = 29;
const withErrno = (operations) =>
  Object.fromEntries(
    Object.entries(operations).map(([name, operation]) => [
      name,
      (...given) => {
        try {
          return operation(...given);
        } catch (error) {
          throw new FS.ErrnoError(ERRNO[error.code] ?? EIO);
        }
      },
    ]),
  );
const real = (node, name = "") => path.join(FS.getPath(node), name);

function hostNode(parent, name, file) {
  const node = FS.createNode(parent, name, fs.statSync(file).mode, 0);
  return Object.assign(node, { node_ops: nodeOperations, stream_ops: streamOperations });
}

const nodeOperations = withErrno({
  getattr: (node) => fs.statSync(real(node)),
  setattr(node, { size }) {
    if (size !== undefined) fs.truncateSync(real(node), size);
  },
  lookup: (parent, name) => hostNode(parent, name, real(parent, name)),
  mknod(parent, name, mode) {
    if (FS.isDir(mode)) fs.mkdirSync(real(parent, name));
    else fs.writeFileSync(real(parent, name), "");
    return hostNode(parent, name, real(parent, name));
  },
  rename(node, parent, name) {
    fs.renameSync(real(node), real(parent, name));
    for (let other of FS.nameTable) {
      for (; other; other = other.name_next) {
        if (other.parent === parent && other.name === name) FS.hashRemoveNode(other);
      }
    }
    node.name = name;
  },
  unlink: (parent, name) => fs.unlinkSync(real(parent, name)),
  rmdir: (parent, name) => fs.rmdirSync(real(parent, name)),
  readdir: (node) => fs.readdirSync(real(node)),
});

const streamOperations = withErrno({
  open(stream) {
    stream.host = fs.openSync(real(stream.node), stream.flags & 3);
  },
  close: (stream) => fs.closeSync(stream.host),
  read: (stream, ...span) => fs.readSync(stream.host, ...span.slice(0, 4)),
  write: (stream, ...span) => fs.writeSync(stream.host, ...span.slice(0, 4)),
  llseek: (stream, offset, whence) =>
    offset + [0, stream.position, fs.fstatSync(stream.host).size][whence],
});

for (const name of fs.readdirSync("/")) {
  const folder = "/" + name;
  if (["dev", "proc"].includes(name)) continue;
  if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) continue;
  FS.mkdirTree(folder);
  FS.mount({ mount: () => hostNode(null, "/", folder) }, {}, folder);
}
FS.chdir(process.cwd());

for (const descriptor of [1, 2]) {
  const stream = FS.getStream(descriptor);
  stream.stream_ops = {
    ...stream.stream_ops,
    write: (_, heap, start, length) => write(descriptor, heap.subarray(start, start + length)),
  };
}

python.globals.set("given", JSON.stringify([argv, searchPath, process.env]));
python.runPython(`
import json, os, sys

argv, search_path, environment = json.loads(given)
sys.argv[:] = argv
sys.path[:] = search_path + [".frozen"]


class Os:
    getenv = environment.get

    def __getattr__(self, name):
        return getattr(os, name)


sys.modules["os"] = sys.modules["uos"] = Os()
status = 0
try:
    with open(argv[0]) as script:
        code = compile(script.read(), argv[0], "exec")
    exec(code, {"__name__": "__main__", "__file__": argv[0]})
except SystemExit as stop:
    status = stop.args[0] if stop.args and stop.args[0] is not None else 0
    if not isinstance(status, int):
        print(status, file=sys.stderr)
        status = 1
except BaseException as error:
    sys.print_exception(error, sys.stderr)
    status = 1
`);
process.exit(python.globals.get("status"));
