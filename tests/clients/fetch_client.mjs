// Reads a resource with openapi-fetch, patches it twice with one ETag, and prints the results.
import createClient from "openapi-fetch";

const [baseUrl, token, path] = process.argv.slice(2);
const client = createClient({ baseUrl, headers: { Authorization: `Bearer ${token}` } });
const route = "/api/repository/{path}";

const read = await client.GET(route, { params: { path: { path } } });
const params = { path: { path }, header: { "If-Match": read.response.headers.get("ETag") } };
const first = await client.PATCH(route, { params, body: { name: "First" } });
const second = await client.PATCH(route, { params, body: { name: "Second" } });
console.log(JSON.stringify([read.data.objectPath, first.data.name, second.error.code]));
