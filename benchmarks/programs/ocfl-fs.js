// ocfl-fs.js OBJECT SOURCE [LOGICAL_PATH]: add a folder, or one file, as the object's next version.
const ocfl = require("@ocfl/ocfl-fs");

const [root, source, path = ""] = process.argv.slice(2);
const object = ocfl.object({ root, id: "urn:benchmark:object", digestAlgorithm: "sha256" });
object.update((version) => version.import(source, path));
