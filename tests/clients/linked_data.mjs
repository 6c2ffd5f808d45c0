// Compacts and frames a group with jsonld.js, and prints the results.
import jsonld from "jsonld";

const [url, token] = process.argv.slice(2);
const response = await fetch(url, { headers: { Authorization: `Bearer ${token}` } });
const group = await response.json();
const context = group["@context"];

const compacted = await jsonld.compact(await jsonld.expand(group), context);
const framed = await jsonld.frame(group, { "@context": context, type: "ArchivalGroup" });
console.log(JSON.stringify({ compacted, framed }));
