"""One Quart route that answers with a fixed issue, on Hypercorn with trio like the simulator."""

import json
import socket
import sys

import trio
from hypercorn.config import Config
from hypercorn.trio import serve
from quart import Response
from quart_trio import QuartTrio

from bench import corpus

app = QuartTrio(__name__)
ISSUE = json.dumps(next(corpus.issues(1))).encode()


@app.get("/projects/bench/issues/<int:number>")
async def issue(number: int) -> Response:
    return Response(ISSUE, content_type="application/json")


def main() -> None:
    listener = socket.create_server(("127.0.0.1", int(sys.argv[-1].rpartition(":")[2])))
    print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    config = Config()
    config.bind = [f"fd://{listener.detach()}"]
    config.keep_alive_max_requests = 2**62
    trio.run(serve, app, config)


if __name__ == "__main__":
    main()
