// Serves web/dist to this computer alone.

import { type Server, createServer } from "node:http";
import { join } from "node:path";

import sirv from "sirv";

const port: number = Number(process.env.PORT ?? 8000);

export const address: string = `http://127.0.0.1:${port}/`;
export const server: Server = createServer(sirv(join(import.meta.dirname, "../dist"), { dev: true }));

server.listen(port, "127.0.0.1", () => console.log(`The site is at ${address}`));
