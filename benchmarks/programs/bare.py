"""One Starlette route that does nothing, on the API's server and HTTP parser. Prints its port."""

import socket

import uvicorn
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route


async def hello(request):
    return JSONResponse({"hello": "world"})


listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
app = Starlette(routes=[Route("/", hello)])
config = uvicorn.Config(
    app,
    http="h11",
    lifespan="off",
    ws="none",
    log_config=None,
    access_log=False,
    server_header=False,
)
uvicorn.Server(config).run([listener])
