// What the two WebAssembly runners share: the unix port's command line, and unbuffered output.
import fs from "node:fs";
import path from "node:path";

export function commandLine() {
  const [home, ...argv] = process.argv.slice(2);
  let heapBytes = 16 << 20;
  while (argv[0] === "-X") {
    const size = /^heapsize=(\d+)([km]?)$/i.exec(argv.splice(0, 2)[1]);
    if (size) heapBytes = size[1] * { "": 1, k: 1 << 10, m: 1 << 20 }[size[2].toLowerCase()];
  }
  if (!argv.length || !fs.existsSync(argv[0])) {
    console.error(`no script ${argv[0] ?? "given"}; usage: [-X OPTION] SCRIPT ARGUMENTS...`);
    process.exit(2);
  }
  const folders = (process.env.MICROPYPATH ?? process.env.PYTHONPATH ?? "").split(":");
  const searchPath = [path.dirname(argv[0]), ...folders.filter((f) => f && f !== ".frozen")];
  return { home, heapBytes, argv, searchPath: searchPath.map((folder) => path.resolve(folder)) };
}

export function write(descriptor, bytes) {
  for (let done = 0; done < bytes.length; ) {
    try {
      done += fs.writeSync(descriptor, bytes, done);
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
    }
  }
  return bytes.length;
}
